"""The record that a finished task leaves in its folder: what it was made from, by which code, and what it holds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from espemg.core.checksums import FileRecord, record_file
from espemg.core.errors import EspemgError
from espemg.core.files import digest, fingerprint, read_json, write_json
from espemg.core.provenance import Code

STAMP = "stamp.json"

Records = dict[str, Any]  # a FileRecord for each name


@dataclass(frozen=True)
class Stamp:
    """The first release's stamps know their files by time alone: they have a `fingerprint`, and no `files`."""

    key: str
    inputs: dict[str, Any]
    outputs: list[str]  # the names in the folder
    files: Records | None = None  # by their paths from the folder or, for those elsewhere, by their number
    code: dict[str, str] | None = None
    made: float = 0.0  # seconds since 1970
    fingerprint: str | None = None

    @classmethod
    def read(cls, folder: Path) -> "Stamp | None":
        """Return the stamp in `folder`, or None if it is missing or damaged."""
        try:
            return cls(**read_json(folder / STAMP))
        except (OSError, EspemgError, TypeError):
            return None

    @property
    def made_by(self) -> Code:
        return Code.restore(self.code)

    def write(self, folder: Path) -> None:
        write_json(folder / STAMP, {name: value for name, value in vars(self).items() if value is not None})

    def with_files(self, folder: Path, files: Iterable[Path], elsewhere: Sequence[Path]) -> "Stamp":
        named = {str(path.relative_to(folder)): path for path in files} | _numbered(elsewhere)
        known = self.files or {}
        return replace(self, files={name: record_file(path, known.get(name)) for name, path in named.items()})

    def changed_files(self, folder: Path, elsewhere: Sequence[Path] = ()) -> list[Path]:
        """The files that are missing, or whose content has changed since the stamp was written."""
        if self.files is None:
            return [path for path in (*(folder / name for name in self.outputs), *elsewhere) if not path.exists()]
        outside, changed = _numbered(elsewhere), []
        for name, known in self.files.items():
            path = outside.get(name) or folder / name
            current = record_file(path, known)
            if not (current and known and current.checksum == FileRecord(*known).checksum):
                changed.append(path)
        return changed

    def has_its_times(self, folder: Path, elsewhere: Sequence[Path] = ()) -> bool:
        """For a stamp of the first release: whether its files have not been copied or touched since."""
        paths = (*(folder / name for name in self.outputs), *elsewhere)
        return self.fingerprint == digest([fingerprint(path) for path in paths])


def _numbered(elsewhere: Sequence[Path]) -> dict[str, Path]:
    return {f"/{n}": path for n, path in enumerate(elsewhere)}
