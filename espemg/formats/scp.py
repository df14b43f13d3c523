"""Entries of Kaldi's scp tables that point into an archive, as in `feats.ark:12[0:99]`."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from espemg.core.errors import EspemgError
from espemg.formats.ark import read_matrix

_ENTRY = re.compile(r"(.+):(\d+)(?:\[([^\]]*)\])?")
# Kaldi lets a range of rows end this far past the number of rows, since ranges are worked out from rounded times.
_ROW_TOLERANCE = 2


class ArchiveEntry(NamedTuple):
    path: Path
    offset: int
    ranges: str = ""  # of rows and then of columns, each with its last

    @classmethod
    def parse(cls, entry: str) -> "ArchiveEntry | None":
        match = _ENTRY.fullmatch(entry)
        return cls(Path(match[1]), int(match[2]), match[3] or "") if match else None

    def matrix(self) -> np.ndarray:
        return read_matrix(self.path, self.offset)

    def sound(self) -> bytes | None:
        """The WAV file that lies there, if one does."""
        try:
            with self.path.open("rb") as handle:
                handle.seek(self.offset)
                start = handle.read(8)
                return start + handle.read(int.from_bytes(start[4:], "little")) if start[:4] == b"RIFF" else None
        except (OSError, OverflowError):
            return None

    def cut(self, samples: np.ndarray) -> np.ndarray:
        for axis, text in enumerate(self.ranges.split(",") if self.ranges else ()):
            if axis >= samples.ndim:
                raise self._bad_range(samples)
            if text.strip() in ("", ":"):
                continue
            span = re.fullmatch(r"(\d{1,12}):(\d{1,12})", text.strip())
            if not span:
                raise self._bad_range(samples)
            first, last, size = int(span[1]), int(span[2]), samples.shape[axis]
            last_allowed = size + _ROW_TOLERANCE if axis == 0 else size - 1
            if first >= size or not first <= last <= last_allowed:
                raise self._bad_range(samples)
            samples = samples.take(range(first, min(last + 1, size)), axis)
        return samples

    def _bad_range(self, samples: np.ndarray) -> EspemgError:
        return EspemgError(
            f"{self.path}: has no range [{self.ranges}] in the {samples.shape} values at byte {self.offset}. "
            "Write first:last, from 0."
        )
