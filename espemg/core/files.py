"""Atomic writes, versioned JSON, locks and fingerprints."""

import fcntl
import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from espemg.core.errors import EspemgError

FORMAT_VERSION = 1


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary name that becomes `path` when the block ends without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        yield temporary
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def write_file(path: Path, content: bytes | str) -> None:
    """Write atomically. A file that already has this content keeps its modification time."""
    data = content.encode("utf-8", "surrogateescape") if isinstance(content, str) else content
    if path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data:
        return
    with atomic(path) as temporary:
        temporary.write_bytes(data)


def link_or_copy(source: Path | str, target: Path | str, follow_symlinks: bool = True) -> None:
    """Make a hard link where that is possible. It is as good as a copy of a file that is only replaced by renaming."""
    try:
        os.link(source, target, follow_symlinks=follow_symlinks)
    except OSError:
        shutil.copy2(source, target)


def require_new_folder(path: Path) -> None:
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise EspemgError(f"{path}: already exists, and is never overwritten. Name a new or empty folder.")


def protect_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    for path in {path.resolve() for path in outputs} & {path.resolve() for path in inputs}:
        raise EspemgError(f"{path}: is an input, and is never overwritten. Choose another output.")


def write_json(path: Path, content: dict[str, Any]) -> None:
    versioned = {"format_version": FORMAT_VERSION, **content}
    write_file(path, json.dumps(versioned, indent=1, ensure_ascii=False, default=str) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except ValueError as error:
        raise EspemgError(f"{path}: damaged ({error}). Restore it, or delete it and run the recipe again.") from None
    return check_version(content, path)


def check_version(content: Any, path: Path) -> dict[str, Any]:
    """The content without its version, if this release can read it."""
    version = content.pop("format_version", None) if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise EspemgError(f"{path}: names no format version, so espemg did not write it. Check the path.")
    if version > FORMAT_VERSION:
        raise EspemgError(f"{path}: has format version {version}, newer than this release. Upgrade espemg.")
    return dict(content)


@contextmanager
def locked(path: Path, busy: str | None = None) -> Iterator[None]:
    """Hold a lock that ends with the process. Wait for it or, if `busy` is given, refuse with that."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as handle:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | (fcntl.LOCK_NB if busy else 0))
        except BlockingIOError:
            raise EspemgError(busy) from None
        yield


def digest(value: object) -> str:
    """A short hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:16]


def content_digest(path: Path) -> str:
    with path.open("rb") as handle:
        return hashlib.file_digest(handle, "sha256").hexdigest()[:16]


def fingerprint(path: Path | str) -> str:
    """Changes when the file, or any file below the folder, changes in size or modification time."""
    if os.path.isdir(path):
        names = sorted(
            os.path.join(folder, name) for folder, _, files in os.walk(path, followlinks=True) for name in files
        )
        return digest([(name.removeprefix(str(path)), fingerprint(name)) for name in names])
    try:
        status = os.stat(path)
    except OSError:
        return "missing"
    return f"{status.st_size}:{status.st_mtime_ns}"
