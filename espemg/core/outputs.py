"""Files that a command writes where the user says. They replace only what espemg itself wrote there."""

import filecmp
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.core.files import atomic, content_digest, link_or_copy

# An extended attribute with the checksum of what was written. Where it is lost, a file counts as the user's.
_MARK = "user.espemg.checksum"


@contextmanager
def user_output(path: Path, precious: bool = False) -> Iterator[Path]:
    """Yield a temporary name that becomes `path`. A file in the way is moved aside, and standard error says where.

    An earlier, unedited output is simply replaced, unless it is `precious`, as models are.
    """
    if path.is_dir():
        raise EspemgError(f"{path}: is a folder. Name a file.")
    with atomic(path) as temporary:
        yield temporary
        if not precious:
            with suppress(OSError, AttributeError):
                os.setxattr(temporary, _MARK, content_digest(temporary).encode())
        if path.exists() and not _is_ours(path) and not filecmp.cmp(temporary, path, shallow=False):
            print(f"espemg: moved the existing {path} to {keep_backup(path)}", file=sys.stderr)


def keep_backup(path: Path) -> Path:
    """Keep the file's content as `<name>.1.bak`, or under the next free number. The file itself stays in place."""
    backups = (Path(f"{path}.{number}.bak") for number in count(1))
    backup = next(backup for backup in backups if not os.path.lexists(backup))
    with atomic(backup) as temporary:
        link_or_copy(path, temporary, follow_symlinks=False)
    return backup


def write_output(path: Path, text: str) -> None:
    with user_output(path) as temporary:
        temporary.write_text(text, "utf-8", "surrogateescape")


def _is_ours(path: Path) -> bool:
    try:
        return os.getxattr(path, _MARK) == content_digest(path).encode()
    except (OSError, AttributeError):
        return False
