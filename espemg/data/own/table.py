"""The recordings table: a row for each utterance."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path

from espemg.core.errors import EspemgError, list_briefly
from espemg.data.datadir import group_by
from espemg.data.own.entries import Entry, parse_mode, parse_split
from espemg.data.own.folder import corpus_files, is_sound, is_transcript, shared_name
from espemg.formats.emg_files import ReadOptions, is_emg_file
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
_EMPTY = ("", "-", "n/a", "na", "nan", "null", "none", "#n/a")
_TITLE_ROWS, _FEW_SHEETS, _MAX_NAME_BYTES = 20, 3, 255
# Headings after a trailing s, _name or _id is taken off. They stand for the text where no surer one does.
_MAYBE_TEXT = re.compile(
    r"cl|class?|category|phrase|target|gesture|stimulus?|said|\w+_(text|label|word)|文本|内容|标签"
)
_TABLE_NAME = re.compile(r"meta|table|label|index|list|recordings|transcript|manifest|utterances", re.IGNORECASE)


def read_table(path: Path) -> tuple[list[Entry], list[str]]:
    """Return the table's entries, and the names of the columns that mean nothing here."""
    rows = read_sheet(path, MAX_TABLE_BYTES)
    first = list(islice(rows, _TITLE_ROWS))
    if not (header := _header(path, first)):
        raise EspemgError(
            f"{path}: has no header row with a column 'emg' or 'id'. Use the headings {list_briefly(_COLUMNS[:8])}."
        )
    start, headings, columns = header
    unused = {heading: n for n, heading in enumerate(headings) if heading and n not in columns.values()}
    by_id = {} if "emg" in columns else files_by_name(path)
    entries, problems = [], []
    for line, cells in chain(first[start + 1 :], rows):
        try:
            if any(cells[len(headings) :]):
                raise EspemgError("has more cells than the header. Put quotes around text that holds the delimiter.")
            if cells != headings and not cells[0].startswith("#"):
                row, rest = (
                    {name: cells[n] for name, n in positions.items() if n < len(cells)}
                    for positions in (columns, unused)
                )
                row = row if "emg" in columns else _files_of(path, row.get("id", ""), by_id) | row
                entries.append(replace(_entry(path, line, row), unused=rest))
        except EspemgError as error:
            problems.append(f"{path}, line {line}: {error}")
    if problems or not entries:
        raise EspemgError(
            list_briefly(problems, 20, "\n") or f"{path}: has no rows under its header. Add one for each utterance."
        )
    return entries, list(unused)


def table_in(folder: Path) -> Path | None:
    """The table that a folder of recordings keeps at its top, if it has one."""
    sheets = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in (".csv", ".tsv", ".xlsx")]
    tables = []
    for path in (path for path in sheets if len(sheets) <= _FEW_SHEETS or _TABLE_NAME.search(path.stem)):
        with suppress(EspemgError):
            first = list(islice(read_sheet(path, MAX_TABLE_BYTES), _TITLE_ROWS + 1))
            if (header := _header(path, first)) and len(first) > header[0] + 1:
                cells, columns = first[header[0] + 1][1], header[2]
                cell = [*cells, *[""] * len(header[1])][columns.get("emg", columns.get("id", 0))]
                is_table = is_emg_file(Path(cell)) if "emg" in columns else _folded(cell) in files_by_name(path)
                if is_table:
                    tables.append(path)
    if len(tables) > 1:
        raise EspemgError(
            f"{folder}: holds several tables of recordings ({list_briefly(tables)}). Give one to --corpus."
        )
    return tables[0] if tables else None


def files_by_name(table: Path) -> dict[str, list[Path]]:
    """The recordings and sounds in and below a table's folder, by their names without a suffix or a role."""
    files = (path for path in corpus_files(table.parent) if path != table and not is_transcript(path))
    return group_by(files, lambda path: _folded(shared_name(path)))


def _files_of(table: Path, name: str, files: dict[str, list[Path]]) -> dict[str, str]:
    namesakes = files.get(_folded(name), [])
    signals, sounds = [path for path in namesakes if not is_sound(path)], list(filter(is_sound, namesakes))
    signals, sounds = (signals, sounds) if signals else (sounds, [])
    if len(signals) != 1 or len(sounds) > 1:
        fault = f"several files: {list_briefly(namesakes)}" if namesakes else "no file beside the table or below it"
        raise EspemgError(f"the id '{name}' names {fault}. Add a column 'emg' with each utterance's file.")
    return {
        role: str(path.relative_to(table.parent))
        for role, path in zip(("emg", "audio"), signals + sounds, strict=False)
    }


def _header(path: Path, rows: list[Row]) -> tuple[int, list[str], dict[str, int]] | None:
    """Its place among `rows`, its cells, and the number of each known column. A title may have one known word too."""
    candidates = []
    for n, (line, cells) in enumerate(rows):
        columns = _known_columns(path, line, cells)
        if "emg" in columns and len(columns) > (len(list(filter(None, cells))) > 1):
            return n, cells, columns
        candidates.append((n, cells, columns))
    return next(
        (
            candidate
            for candidate in candidates
            if candidate[2].keys() & {"emg", "id"} and len(list(filter(None, candidate[1]))) > 1
        ),
        None,
    )


def _known_columns(path: Path, line: int, cells: list[str]) -> dict[str, int]:
    keys = [re.sub(r"\(.*\)|\[.*\]", "", unicodedata.normalize("NFKC", cell[:200])).lower() for cell in cells]
    keys = ["_".join(re.findall(r"[^\W_]+", key)) for key in keys]
    keys = [
        key if key in _COLUMNS else re.sub(r"_?(file_?name|file|path|name|id|time|s|hz)$", "", key) or key
        for key in keys
    ]
    columns: dict[str, int] = {}
    for name in _COLUMNS:
        positions = [n for n, key in enumerate(keys) if key == name]
        positions = positions or [n for n, key in enumerate(keys) if key in _SYNONYMS.get(name, "").split()]
        if len(positions) > 1:
            raise EspemgError(
                f"{path}, line {line}: {list_briefly(cells[n] for n in positions)} could each be '{name}'. Rename one."
            )
        columns |= {name: positions[0]} if positions else {}
    if "text" not in columns and len(texts := [n for n, key in enumerate(keys) if _MAYBE_TEXT.fullmatch(key)]) == 1:
        columns["text"] = texts[0]
    times = (cells[columns[name]] for name in _TIMES if name in columns and columns.keys() & {"emg", "id"})
    if units := [heading for heading in times if re.search(r"\bms\b|samples", heading)]:
        raise EspemgError(f"{path}, line {line}: '{units[0]}' is not in seconds. Convert it.")
    return columns


def _entry(path: Path, line: int, row: dict[str, str]) -> Entry:
    text = row.get("text") or None
    row = {name: " ".join(cell.split("\xa0")) for name, cell in row.items() if cell.lower() not in _EMPTY}
    if "emg" not in row:
        raise EspemgError("names no EMG file. Fill it in, or remove the row.")
    if not is_emg_file(Path(row["emg"].strip('"'))):
        raise EspemgError(f"'{row['emg']}' has no suffix of an EMG file. Give the whole name, or remove the row.")
    if any(len(part.encode()) > _MAX_NAME_BYTES for name in ("emg", "audio") for part in Path(row.get(name, "")).parts):
        raise EspemgError("has a file name that is too long to be one. Check the quotation marks of the row.")
    if ("start" in row) != ("end" in row):
        raise EspemgError("has only one of start and end. Give both, or neither.")
    if "rate" in row and not may_be_thousands(row["rate"]) and (rate := parse_number(row["rate"])):
        row["rate"] = f"{rate:.12g}"
    flags = {name: row[name] for name in FLAGS if name in row}
    try:
        ReadOptions.parse(flags)
    except EspemgError as error:
        raise EspemgError(f"has a cell that cannot be read. {error}") from None
    mode, split = parse_mode(row.get("mode")), parse_split(row.get("split"))
    emg, (start, end, emg_offset, audio_offset) = _file(path, row["emg"]), (_seconds(n, row.get(n)) for n in _TIMES)
    return Entry(
        f"{path}, line {line}",
        row.get("id") or emg.stem + (f"-{round(1000 * start):09d}" if start is not None else ""),
        emg,
        _file(path, row["audio"]) if "audio" in row else None,
        text,
        row.get("speaker"),
        row.get("session"),
        mode,
        split,
        start,
        end,
        emg_offset,
        audio_offset,
        flags,
    )


def _seconds(name: str, cell: str | None) -> float | None:
    """Read a time in seconds, which may also be written as minutes:seconds or hours:minutes:seconds."""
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
