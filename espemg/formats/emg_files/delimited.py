"""Signals saved as text: plain CSV and TSV, and the exports of the OpenBCI GUI, BrainFlow and Delsys."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from espemg.core.errors import EspemgError
from espemg.formats.emg_files.base import (
    EmgFile,
    ReadOptions,
    choose_columns,
    from_matrix,
    from_signals,
    is_time,
    rate_of,
)
from espemg.formats.sheets import Row, may_be_thousands, parse_number, read_sheet
from espemg.formats.signals import Signal

_HEAD_ROWS, _CHUNK_ROWS = 1000, 20000
_RATE = (
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs|\bsrate)\s*(?:\(hz\)|\[hz\])?[\s:=]+(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)\s*(k?)"
)
_UNIT = re.compile(r"[(\[]?([mµuμ]?[vs]|g|hz|deg/s|°/s|counts?|[\d.,]+ ?(hz|s)|-|)[)\]]?", re.IGNORECASE)
_POINTED = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+")
_LABELS = ("label", "class", "command", "word")
_UNIX_TIMES = (1e9, 1e10)
# By column count: the channels and rates of the Ganglion, the Cyton, and the Cyton with Daisy, from BrainFlow 5.24.
_BRAINFLOW_BOARDS = {15: (4, (200.0,)), 25: (4, (1600.0,)), 24: (8, (250.0, 1000.0)), 32: (16, (125.0, 250.0, 1000.0))}


def read(path: Path, options: ReadOptions) -> EmgFile:
    rows = read_sheet(path, spaces=True)
    head = list(islice(rows, _HEAD_ROWS))
    start = _first_sample(path, head)
    above, width = [cells for _, cells in head[:start]], max(_width(cells) for _, cells in head[start : start + 2])
    if above and width < _width(above[-1]) <= len(head[start][1]):  # the last columns are empty
        width = _width(above[-1])
    names, data = _header(path, above, width), chain(head[start:], rows)
    numeric = [n for n in range(width) if _is_numeric(head[start : start + 20], n)]
    if not names:
        values = _whole(path, _columns(path, data, numeric, width))
        found = _brainflow(path, values, options) or from_matrix(path, values, options)
        return replace(found, rate=found.rate or _stated_rate(above))
    # A nameless column beside named ones is a spreadsheet's row index.
    known = [name if name and n in numeric else f"other ({name})" for n, name in enumerate(names)]
    chosen = choose_columns(path, names if options.channels else known, options.channels)
    clock = [n for n in numeric if is_time(names[n])][:1]
    columns = _columns(path, data, chosen + clock, width)
    rates = [_stated_rate(above, names[n], n) for n in chosen]
    if len(set(rates)) > 1 and None not in rates:
        signals = [Signal(column, rate or 0) for column, rate in zip(columns, rates, strict=False)]
        return from_signals(path, signals, [names[n] for n in chosen])
    every = replace(options, channels=(f"1-{len(chosen)}",) if options.channels else ())
    found = from_matrix(path, _whole(path, columns[: len(chosen)]), every, [names[n] for n in chosen])
    if clock and len(columns[-1]) >= len(found.samples):
        is_count = not re.search(r"ms|milli", names[clock[0]].lower()) and (np.diff(columns[-1]) == 1).all()
        found.times = None if is_count else columns[-1][: len(found.samples)]
    labelled = [n for n, name in enumerate(names) if name.lower() in _LABELS]
    labels = {cells[n] for _, cells in head[start:] for n in labelled[:1] if n < len(cells)}
    return replace(found, rate=rates[0], label=labels.pop() if len(labels) == 1 else None)


def _width(cells: list[str]) -> int:
    return max(n for n, cell in enumerate(cells, 1) if cell)


def _is_numeric(rows: Sequence[Row], column: int) -> bool:
    cells = [cells[column] for _, cells in rows if column < len(cells) and cells[column]]
    return 2 * sum(parse_number(cell) is not None or cell.lower() == "nan" for cell in cells) > len(cells)


def _is_comment(cells: list[str]) -> bool:
    """A spreadsheet's #DIV/0! or #N/A starts like one."""
    return cells[0].startswith(("%", "#")) and not re.fullmatch(r"#[A-Z/0]+[!?]?", cells[0])


def _first_sample(path: Path, head: list[Row]) -> int:
    """The first of two rows that have numbers in half of the places where later rows have them."""
    later = head[(2 * len(head)) // 3 :][:20]
    numeric = [n for n in range(max((len(cells) for _, cells in later), default=0)) if _is_numeric(later, n)]

    def is_sample(cells: list[str]) -> bool:
        numbers = sum(n < len(cells) and parse_number(cells[n]) is not None for n in numeric)
        return 2 * numbers >= len(numeric) and not _is_comment(cells) and not _stated_rate([cells])

    for start, (_, cells) in enumerate(head if numeric else ()):
        # pandas heads unnamed columns with 0, 1, 2.
        counts_columns = not start and list(filter(None, cells)) == list(map(str, range(max(2, sum(map(bool, cells))))))
        if not counts_columns and all(is_sample(row) for _, row in head[start : start + 2]):
            return start
    raise EspemgError(f"{path}: holds no rows of numbers. Save a row for each sample and a column for each channel.")


def _header(path: Path, above: list[list[str]], width: int) -> list[str]:
    """The last full row above the samples that is not one of units. Empty where there is no such row."""
    for cells in reversed(above):
        if 2 * sum(map(bool, cells)) >= width == _width(cells) and not all(map(_UNIT.fullmatch, cells)):
            names = [cell.lstrip("#% ") for cell in cells[:width]]
            return [f"column {name}" if name.isdecimal() else name for name in names]
        if not all(map(_UNIT.fullmatch, cells)) and not cells[0].startswith(("%", "#")):
            if width > 1 and _width(cells) > 1 and not _stated_rate([cells]):
                raise EspemgError(
                    f"{path}: the header has {_width(cells)} columns and the samples have {width}. If commas are both "
                    "decimal marks and delimiters, save it with semicolons."
                )
            if width == 2 and re.search(r"emg|ch", cells[0].lower()) and len(above) == 1:
                raise EspemgError(f"{path}: has one heading over two columns, or decimal commas. Use decimal points.")
    return []


def _stated_rate(above: list[list[str]], name: str = "", column: int = -1) -> float | None:
    """From a line about this column, a row of rates, or the one rate that the preamble names."""
    lines = [re.sub(r"(?<=\d) (?=\d+e[-+])", ".", " ".join(cells)).lower() for cells in above]
    lines = [re.sub(r"(?<![\d.])(\d\d?)[ ,.](\d{3})(?= ?hz|$)", r"\1\2", line) for line in lines]  # 1,000 Hz
    own = [line for line in lines if name and f"{name.lower()} sampling" in line]
    for cells in above:
        if 0 <= column < len(cells) and cells[column] and all(re.fullmatch(r"(?i)[\d.,]+ ?hz|", c) for c in cells):
            return parse_number(cells[column][:-2].strip()) or None
    found = {
        (parse_number(m[1]) or 0) * (1000 if m[2] else 1) for line in own or lines if (m := re.search(_RATE, line))
    }
    return found.pop() or None if len(found) == 1 else None


def _columns(path: Path, rows: Iterator[Row], wanted: list[int], width: int) -> list[np.ndarray]:
    """Each column down to its last value."""
    parts: list[list[np.ndarray]] = [[] for _ in wanted]
    lines: list[np.ndarray] = []
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        chunk = [row for row in chunk if not _is_comment(row[1])]
        if long := [line for line, cells in chunk if any(cells[width:]) and parse_number(cells[-1]) is not None]:
            raise EspemgError(f"{path}, line {long[0]}: has more cells than the rows above it. Correct or remove it.")
        lines.append(np.array([line for line, _ in chunk]))
        # Where commas mark the decimals, points can only group thousands.
        grouping = any(
            re.fullmatch(r"[-+]?[\d.]+,(\d\d?|\d{4,})|-?0,\d+", cell) for _, cells in chunk[:50] for cell in cells
        )
        for part, n in zip(parts, wanted, strict=True):
            own = [cells[n] if n < len(cells) else "" for _, cells in chunk]
            own = [cell.replace(".", "") if _POINTED.fullmatch(cell) else cell for cell in own] if grouping else own
            part.append(_numbers(path, own, lines[-1], grouping))
    columns = []
    for n, part in zip(wanted, parts, strict=True):
        values = np.concatenate(part)
        values = values[: np.flatnonzero(np.isfinite(values)).max(initial=-1) + 1]
        if not len(values) or not np.isfinite(values).all():
            line = np.concatenate(lines)[np.isfinite(values).argmin() if len(values) else 0]
            raise EspemgError(
                f"{path}, line {line}: column {n + 1} has no value. Interpolate over the gap, or cut it out."
            )
        columns.append(values)
    return columns


def _numbers(path: Path, cells: list[str], lines: np.ndarray, decimal_commas: bool) -> np.ndarray:
    try:
        return np.array(cells, np.float64)
    except ValueError:
        values = [np.nan if cell.lower() in ("", "nan") else parse_number(cell) for cell in cells]
    if None in values:
        n = values.index(None)
        raise EspemgError(
            f"{path}, line {lines[n]}: '{cells[n][:40]}' is not a number. Correct it, or remove the line."
        )
    with_commas = [cell for cell in cells if "," in cell]
    if with_commas and not decimal_commas and all(map(may_be_thousands, with_commas)):
        raise EspemgError(
            f"{path}: the comma in '{with_commas[0]}' could mark decimals or thousands. Save the numbers with decimal "
            "points and without grouping."
        )
    return np.array(values, np.float64)


def _whole(path: Path, columns: list[np.ndarray]) -> np.ndarray:
    """A recorder that was stopped may have left its last row unfinished."""
    lengths = list(map(len, columns))
    if max(lengths) > min(lengths) + 1:
        raise EspemgError(
            f"{path}: its columns have {min(lengths)} to {max(lengths)} values. Name the EMG with --channels."
        )
    return np.column_stack([column[: min(lengths)] for column in columns])


def _brainflow(path: Path, values: np.ndarray, options: ReadOptions) -> EmgFile | None:
    """BrainFlow's files name no board. The column count, the place of the clock and its pace tell which it was."""
    clocks = [n for n in range(4, values.shape[1]) if _UNIX_TIMES[0] < values[0, n] < _UNIX_TIMES[1]]
    if not clocks or options.channels:
        return None
    width, pace = values.shape[1], options.rate or rate_of(values[:, clocks[0]]) or 1.0
    channels, rates = _BRAINFLOW_BOARDS.get(width, (0, ())) if clocks[0] == width - 2 else (0, ())
    rate = options.rate or next((rate for rate in rates if abs(rate / pace - 1) < 0.15), None)
    if channels and rate:
        return EmgFile(values[:, 1 : 1 + channels], [str(n + 2) for n in range(channels)], rate)
    if clocks[0] < width - 1:
        raise EspemgError(f"{path}: looks like BrainFlow's, but not of an OpenBCI board. Give --channels and --rate.")
    return None
