"""Files by their content. A file is read again only when its size or modification time has changed."""

import os
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from espemg.core.files import content_digest


class FileRecord(NamedTuple):
    size: int
    modified: int  # in nanoseconds
    checksum: str


def record_file(path: Path | str, known: Sequence[Any] | None = None) -> FileRecord | None:
    """None if there is no such file. `known` is an earlier record of it."""
    try:
        status = os.stat(path)
        if known and (status.st_size, status.st_mtime_ns) == tuple(known[:2]):
            return FileRecord(*known)
        checksum = _checksum(str(path), status.st_size, status.st_mtime_ns, status.st_ino)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return None
    return FileRecord(status.st_size, status.st_mtime_ns, checksum)


def files_below(folder: Path) -> Iterator[Path]:
    """Yield the files below a folder in order, leaving out hidden files and folders."""
    for parent, folders, names in os.walk(folder, followlinks=True):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))


@lru_cache(1 << 17)
def _checksum(path: str, *state: int) -> str:
    return content_digest(Path(path))
