"""Files that lie beside the recordings, and that nothing reads. A misnamed one would otherwise be lost unsaid."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from espemg.core.errors import list_briefly
from espemg.data.own.folder import visible_files
from espemg.formats.emg_files import companion_files, is_emg_file

_NEVER_DATA = re.compile(r"(readme|license|licence)(\.(md|txt|rst))?|thumbs\.db|desktop\.ini", re.IGNORECASE)
_LISTED = 20


def unused_below(root: Path, used: Iterable[Path]) -> list[Path]:
    """The unused files in the folder and in all its subfolders."""
    return _unused(visible_files(root), used)


def unused_beside(used: Iterable[Path]) -> list[Path]:
    """The unused files in those folders that hold a used one.

    Subfolders are not searched, because a table may lie in a folder that has much else below it.
    """
    used = [path for path in used if path.is_file()]
    return _unused(_files_in(sorted({path.parent for path in used})), used)


def describe_unused(root: Path, files: list[Path]) -> str:
    """Describe the unused files, beginning with those that could be recordings."""
    kinds = Counter(path.suffix.lower() or "without a suffix" for path in files)
    counts = list_briefly((f"{count} {kind}" for kind, count in kinds.most_common()), 5)
    ordered = sorted(files, key=lambda path: not is_emg_file(path))
    names = list_briefly((path.relative_to(root) if path.is_relative_to(root) else path for path in ordered), _LISTED)
    return f"{len(files)} file(s) beside the recordings are not used ({counts}): {names}."


def _files_in(folders: Iterable[Path]) -> Iterator[Path]:
    for folder in folders:
        yield from (path for path in sorted(folder.iterdir()) if path.is_file() and not path.name.startswith("."))


def _unused(files: Iterable[Path], used: Iterable[Path]) -> list[Path]:
    known = {part.resolve() for path in set(used) for part in (path, *companion_files(path))}
    unused = {path.resolve(): path for path in files if not _NEVER_DATA.fullmatch(path.name)}
    return [path for resolved, path in unused.items() if resolved not in known]
