"""The recordings table: a row for each utterance."""

import re
import unicodedata
from functools import lru_cache
from itertools import islice
from pathlib import Path

from espemg.core.errors import EspemgError, list_briefly, suggest
from espemg.data.corpus import Split
from espemg.data.datadir import MODES
from espemg.data.own.entries import Entry, mode_named
from espemg.formats.emg_files import is_emg_file
from espemg.formats.read_flags import FLAGS
from espemg.formats.sheets import Row, may_be_thousands, parse_number, read_sheet

MAX_TABLE_BYTES = 64 << 20

_TIMES = ("start", "end", "emg_offset", "audio_offset")
_COLUMNS = ("emg", "audio", "text", "id", "speaker", "session", "mode", "split", *_TIMES, *FLAGS)
_SYNONYMS = {
    "emg": "file path signal recording",
    "audio": "wav sound",
    "text": "transcript transcription sentence label command word prompt",
    "id": "utterance utt",
    "speaker": "subject participant",
    "split": "set subset partition",
    "start": "begin onset",
    "end": "stop",
    "rate": "fs sampling_rate sample_rate",
}
_SPLITS: dict[str, Split] = {
    **dict.fromkeys(("train", "training"), "train"),
    **dict.fromkeys(("dev", "development", "val", "valid", "validation"), "dev"),
    **dict.fromkeys(("test", "testing", "eval", "evaluation"), "test"),
}
_EMPTY = ("", "-", "n/a", "na", "nan", "null", "none", "#n/a")
_TITLE_ROWS = 20


def read_table(path: Path) -> tuple[list[Entry], list[str]]:
    """Its entries, and the columns that mean nothing here."""
    rows = read_sheet(path, MAX_TABLE_BYTES)
    headings, columns = _header(path, islice(rows, _TITLE_ROWS))
    entries, problems = [], []
    for line, cells in rows:
        try:
            if any(cells[len(headings) :]):
                raise EspemgError("has more cells than the header. Put quotes around text that holds the delimiter.")
            if cells != headings and not cells[0].startswith("#"):
                entries.append(_entry(path, line, {name: cells[n] for name, n in columns.items() if n < len(cells)}))
        except EspemgError as error:
            problems.append(f"{path}, line {line}: {error}")
    if problems or not entries:
        raise EspemgError(
            list_briefly(problems, 20, "\n") or f"{path}: has no rows under its header. Add one for each utterance."
        )
    return entries, [heading for n, heading in enumerate(headings) if heading and n not in columns.values()]


def _header(path: Path, rows: "islice[Row]") -> tuple[list[str], dict[str, int]]:
    for line, cells in rows:
        keys = [re.sub(r"\(.*\)|\[.*\]", "", unicodedata.normalize("NFKC", cell)).lower() for cell in cells]
        keys = ["_".join(re.findall(r"[^\W_]+", key)) for key in keys]
        keys = [
            key if key in _COLUMNS else re.sub(r"_?(file_?name|file|path|name|id|time|s|hz)$", "", key) or key
            for key in keys
        ]
        columns: dict[str, int] = {}
        for name in _COLUMNS:
            found = [n for n, key in enumerate(keys) if key == name]
            found = found or [n for n, key in enumerate(keys) if key in _SYNONYMS.get(name, "").split()]
            if len(found) > 1:
                raise EspemgError(
                    f"{path}, line {line}: {list_briefly(cells[n] for n in found)} could each be '{name}'. Rename one."
                )
            columns |= {name: found[0]} if found else {}
        if "emg" in columns and len(columns) > (len(list(filter(None, cells))) > 1):
            if units := [
                cells[columns[name]] for name in _TIMES if re.search(r"\bms\b|samples", cells[columns.get(name, 0)])
            ]:
                raise EspemgError(f"{path}, line {line}: '{units[0]}' is not in seconds. Convert it.")
            return cells, columns
    raise EspemgError(
        f"{path}: has no header row with a column 'emg'. Head the columns with {list_briefly(_COLUMNS[:8])}."
    )


def _entry(path: Path, line: int, row: dict[str, str]) -> Entry:
    text = row.get("text") or None
    row = {name: " ".join(cell.split("\xa0")) for name, cell in row.items() if cell.lower() not in _EMPTY}
    if "emg" not in row:
        raise EspemgError("names no EMG file. Fill it in, or remove the row.")
    if not is_emg_file(Path(row["emg"].strip('"'))):
        raise EspemgError(f"'{row['emg']}' has no suffix of an EMG file. Give the whole name, or remove the row.")
    if ("start" in row) != ("end" in row):
        raise EspemgError("has only one of start and end. Give both, or neither.")
    if "rate" in row and not may_be_thousands(row["rate"]) and (rate := parse_number(row["rate"])):
        row["rate"] = f"{rate:.12g}"
    mode, split = row.get("mode"), row.get("split")
    if mode and not mode_named(mode):
        raise EspemgError(f"there is no mode '{mode}'. {suggest(mode, MODES)}")
    if split and split.lower() not in _SPLITS:
        raise EspemgError(f"there is no split '{split}'. {suggest(split, ('train', 'dev', 'test'))}")
    emg, (start, end, emg_offset, audio_offset) = _file(path, row["emg"]), (_seconds(n, row.get(n)) for n in _TIMES)
    return Entry(
        f"{path}, line {line}",
        row.get("id") or emg.stem + (f"-{round(1000 * start):09d}" if start is not None else ""),
        emg,
        _file(path, row["audio"]) if "audio" in row else None,
        text,
        row.get("speaker"),
        row.get("session"),
        mode_named(mode) if mode else None,
        _SPLITS[split.lower()] if split else None,
        start,
        end,
        emg_offset,
        audio_offset,
        {name: row[name] for name in FLAGS if name in row},
    )


def _seconds(name: str, cell: str | None) -> float | None:
    """Also as minutes:seconds or hours:minutes:seconds."""
    if cell is None:
        return None
    if may_be_thousands(cell):
        raise EspemgError(f"the comma in the {name} '{cell}' could mark decimals or thousands. Write a point, or none.")
    parts = [parse_number(part) for part in cell.removesuffix("s").strip().split(":")]
    if len(parts) > 3 or not all(part is not None and 0 <= part < 1e7 for part in parts):
        raise EspemgError(f"the {name} '{cell}' is not a time. Write it in seconds, as in 12.5.")
    return sum((part or 0) * 60**n for n, part in enumerate(reversed(parts)))


def _file(table: Path, cell: str) -> Path:
    """Relative to the table. As on Windows and macOS, a backslash separates folders and letter case is ignored."""
    path = table.parent / Path(cell.strip('"')).expanduser()
    if path.exists():
        return path
    path = table.parent
    for part in Path(cell.strip('"').replace("\\", "/")).parts:
        path = path / (part if (path / part).exists() else _names(path).get(_folded(part), part))
    return path


@lru_cache(64)
def _names(folder: Path) -> dict[str, str]:
    names = [path.name for path in folder.iterdir()] if folder.is_dir() else []
    folded = list(map(_folded, names))
    return dict(zip(folded, names, strict=True)) if len(set(folded)) == len(folded) else {}


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
