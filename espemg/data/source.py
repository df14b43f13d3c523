"""Finds a corpus in what the user names: its folder, the folder above it, or its archive."""

import gzip
import lzma
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from espemg.core.errors import EspemgError, list_briefly

MAX_UNPACKED_BYTES = 200 << 30


def find_root(source: Path, marker: str) -> Path:
    """The folder, at most two levels down, that holds the file `marker`. An archive is returned as it is."""
    if source.is_file():
        return source
    if not source.is_dir():
        raise EspemgError(f"{source}: no such folder or archive. Check --corpus.")
    for depth in ("", "*/", "*/*/"):
        roots = sorted(path.parents[marker.count("/")] for path in source.glob(depth + marker))
        if len(roots) > 1:
            raise EspemgError(f"{source}: holds several corpora ({list_briefly(roots)}). Name one with --corpus.")
        if roots:
            return roots[0]
    raise EspemgError(f"{source}: holds no corpus: '{marker}' is not in or below it. Check --corpus.")


@contextmanager
def opened(source: Path, marker: str, scratch: Path) -> Iterator[Path]:
    """The corpus folder. An archive is unpacked into `scratch` for the length of the block."""
    if source.is_dir():
        yield find_root(source, marker)
        return
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir(parents=True)
    try:
        _unpack(source, scratch)
        try:
            root = find_root(scratch, marker)
        except EspemgError:
            raise EspemgError(f"{source}: does not hold one corpus with '{marker}'. Check --corpus.") from None
        yield root
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _unpack(archive: Path, target: Path) -> None:
    room = min(MAX_UNPACKED_BYTES, shutil.disk_usage(target).free)
    too_large = EspemgError(f"{archive}: unpacks to over {room >> 30} GB. Unpack it yourself where it fits.")
    try:
        if zipfile.is_zipfile(archive):
            with zipfile.ZipFile(archive) as zipped:
                if sum(entry.file_size for entry in zipped.infolist()) > room:
                    raise too_large
                zipped.extractall(target)
            return
        with tarfile.open(archive) as tar:
            for member in tar:
                room -= member.size
                if room < 0:
                    raise too_large
                tar.extract(member, target, filter="data")
    except (
        tarfile.TarError,
        zipfile.BadZipFile,
        gzip.BadGzipFile,
        EOFError,
        zlib.error,
        lzma.LZMAError,
    ) as error:
        reason = str(error).splitlines()[0].rstrip(":")
        raise EspemgError(
            f"{archive}: not a whole zip or tar archive ({reason}). Download it again, or name the unpacked folder."
        ) from None
