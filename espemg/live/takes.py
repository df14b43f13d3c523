"""A folder of takes, with the table that egs/custom reads. No recording in it is ever replaced."""

import csv
import io
import re
from itertools import count
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.core.files import write_file
from espemg.data.own.importing import SIMULATED
from espemg.formats.emg_files import ReadOptions, read_emg
from espemg.formats.sheets import read_sheet
from espemg.formats.signals import Signal, write_array, write_audio

TABLE = "recordings.csv"

_COLUMNS = ["emg", "audio", "text", "speaker", "session", "mode", "rate", "channels", "emg_offset", "audio_offset"]
_MAX_TABLE_BYTES = 64 << 20
_FORMULA = ("=", "+", "-", "@", "'")  # a spreadsheet would compute such a cell, unless an apostrophe leads

Row = dict[str, str]


class TakeFolder:
    """The takes of one speaker and session. The table may list others too, and have columns that were added by hand."""

    def __init__(self, folder: Path, speaker: str, session: str, rate: float, channels: int, simulated: bool) -> None:
        for flag, name in (("--speaker", speaker), ("--session", session)):
            if not re.fullmatch(r"\w[\w-]{0,59}", name):
                raise EspemgError(f"{flag} '{name}' will name a folder. Use up to 60 letters, digits and hyphens.")
        self.folder, self._simulated, self._names = folder, simulated, {"speaker": speaker, "session": session}
        self.speaker, self.name = speaker, f"{speaker}-{session}"
        self._shape = {"rate": f"{rate:.12g}", "channels": f"1-{channels}"}
        self._rows = self._read()
        if self._rows and simulated != (folder / SIMULATED).exists():
            raise EspemgError(f"{folder}: simulated and real takes cannot share it. Name another folder.")
        for row in self.rows:
            if self._shape.items() <= row.items():
                continue
            raise EspemgError(
                f"{folder / TABLE}: the session '{session}' has the channels {row['channels']} at {row['rate']} Hz, "
                f"but the source has {channels} at {rate:g} Hz. Give another --session."
            )

    @property
    def rows(self) -> list[Row]:
        return [row for row in self._rows if self._names.items() <= row.items()]

    @property
    def earlier_rows(self) -> list[Row]:
        """The takes of the speaker's other sessions that have the same channels and rate."""
        alike = (self._shape | {"speaker": self._names["speaker"]}).items()
        return [row for row in self._rows if alike <= row.items() and row["session"] != self._names["session"]]

    def load(self, row: Row) -> Signal:
        return read_emg(self.folder / row["emg"], ReadOptions.parse(self._shape))

    def add(
        self, text: str, mode: str, emg: Signal, audio: Signal | None, offset: float = 0.0, replaces: Row | None = None
    ) -> Row:
        """Store a take and list it in the table, in place of the row that it `replaces`, if any.

        `offset` is how many seconds later a moment lies in the audio than in the EMG.
        """
        stems = (f"{self.name}/{mode}/{mode[0]}{n:04d}" for n in count(1))
        stem = next(
            stem for stem in stems if not any(Path(self.folder, stem + end).exists() for end in (".npy", ".wav"))
        )
        row = {"emg": f"{stem}.npy", "text": text, "mode": mode, **self._names, **self._shape}
        write_array(self.folder / row["emg"], emg.samples)
        if audio:
            row |= {"audio": f"{stem}.wav", "emg_offset": f"{max(0, -offset):g}", "audio_offset": f"{max(0, offset):g}"}
            write_audio(self.folder / row["audio"], audio)
        if self._simulated:
            write_file(self.folder / SIMULATED, "These takes come from espemg's simulator.\n")
        rows = [old for old in self._read() if not replaces or old["emg"] != replaces["emg"]]
        self._write([*rows, row])
        self._rows = [*rows, row]
        return row

    def remove(self, row: Row) -> None:
        """Take the row out of the table. Its files stay."""
        rows = [other for other in self._read() if other["emg"] != row["emg"]]
        self._write(rows)
        self._rows = rows

    def _read(self) -> list[Row]:
        if not (path := self.folder / TABLE).exists():
            return []
        header, *rows = [cells for _, cells in read_sheet(path, _MAX_TABLE_BYTES)] or [[]]
        header = [name.lower() if name.lower() in _COLUMNS else name for name in header]
        if not set(_COLUMNS) <= set(header):
            raise EspemgError(f"{path}: lacks the columns that `espemg record` writes. Name another folder.")
        padded = ([*cells, *[""] * len(header)] for cells in rows)
        return [{name: cell.removeprefix("'") for name, cell in zip(header, cells, strict=False)} for cells in padded]

    def _write(self, rows: list[Row]) -> None:
        text = io.StringIO()
        table = csv.DictWriter(text, list(dict.fromkeys([*_COLUMNS, *(name for row in rows for name in row)])))
        table.writeheader()
        table.writerows({name: _as_plain_cell(cell) for name, cell in row.items()} for row in rows)
        write_file(self.folder / TABLE, "\ufeff" + text.getvalue())  # the byte order mark tells Excel that it is UTF-8


def _as_plain_cell(cell: str) -> str:
    return f"'{cell}" if cell.startswith(_FORMULA) else cell
