"""A text file whose layout is known, to its EMG, times and labels."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from espemg.core.errors import EspemgError
from espemg.formats.emg_files.base import Column, EmgFile, LabelRun, ReadOptions, cut_short
from espemg.formats.emg_files.column_names import Selection, by_name, choose_columns, plain, words_of
from espemg.formats.emg_files.column_values import add_timing, check_width, from_signals, judge_values, only_rises
from espemg.formats.emg_files.rates import RATE_NAME
from espemg.formats.emg_files.text.body import Body
from espemg.formats.emg_files.text.layout import Layout, cells_of, is_numeric
from espemg.formats.emg_files.text.source import Source
from espemg.formats.emg_files.timing import past_midnight, time_of_day
from espemg.formats.sheets import parse_number
from espemg.formats.signals import Signal

_EXACT_IN_FLOAT32 = 1 << 22


def read_table(source: Source, layout: Layout, options: ReadOptions) -> EmgFile:
    path = source.path
    check_width(path, layout.width)
    numeric = {n for n in range(layout.width) if is_numeric(layout.rows[:20], n)}
    selection = _select(path, layout, numeric, options)
    clock, labels = _clock(selection, numeric), selection.with_role("label")[:1]
    wanted = {*selection.order, *(n for n in clock + selection.with_role("counter")[:2] if n in numeric)}
    wanted |= {n for n in numeric if not layout.names and only_rises(_first_values(layout, n))}
    signals = [n for n in dict.fromkeys(selection.order) if not _is_large(layout, n)]
    markers = selection.with_role("marker")
    texts = [n for n in labels + clock if n not in wanted or n in labels] + markers
    body = Body(source, layout, signals, sorted(wanted.difference(signals)), texts)
    values = {n: body.column(n, whole=n in selection.order) for n in sorted(wanted)}
    values |= {n: _seconds(body.runs[n]) for n in clock if n not in wanted}
    rates = [layout.rates.get(n, layout.rate) for n in selection.order]
    if len(set(rates)) > 1 and None not in rates:
        pairs = zip(selection.order, rates, strict=True)
        emg_file = from_signals(path, [Signal(values[n].astype(np.float64), rate or 0) for n, rate in pairs], selection)
        emg_file.notes += layout.notes + body.notes
        emg_file.label_runs, emg_file.marker_runs = (_runs_of(emg_file, body, columns) for columns in (labels, markers))
        emg_file.expect_samples(layout.lengths.get(selection.order[rates.index(emg_file.rate)]))
        return emg_file
    has_count_row = _starts_with_counts([values[n] for n in selection.order])
    values = {n: column[has_count_row:] for n, column in values.items()}
    judge_values(path, selection, values, options, bool(layout.names))
    emg_file = _stacked(path, selection, values, body.matrix[has_count_row:] if selection.order == signals else None)
    emg_file.rate, emg_file.notes = rates[0] or _rate_column(layout), layout.notes + body.notes
    if has_count_row:
        emg_file.notes.append("The first row of numbers holds the number of samples, and was left out.")
    add_timing(emg_file, selection, values)
    emg_file.time_unit = next((1.0 if n not in numeric else layout.time_units.get(n) for n in clock), None)
    if emg_file.times is not None and not emg_file.time_unit and (np.diff(emg_file.times[:5000]) == 1).all():
        emg_file.times = None  # it counts the samples
    emg_file.label_runs, emg_file.marker_runs = (
        _runs_of(emg_file, body, kind, has_count_row) for kind in (labels, markers)
    )
    emg_file.expect_samples(layout.lengths.get(selection.order[0]))
    return emg_file


def _runs_of(recording: EmgFile, body: Body, columns: list[int], skipped_rows: int = 0) -> list[LabelRun]:
    """The runs of labels in the first of `columns`, in samples of the EMG.

    A column that states no rate is taken to keep step with the fastest.
    """
    if not columns:
        return []
    rate = body.layout.rates.get(columns[0])
    step = recording.rate / rate if recording.rate and rate else 1
    runs = []
    for run in body.runs[columns[0]]:
        start, end = (min(max(0, round((row - skipped_rows) * step)), len(recording.samples)) for row in run[:2])
        if start < end:
            runs.append(LabelRun(start, end, run.label))
    return runs


def _select(path: Path, layout: Layout, numeric: set[int], options: ReadOptions) -> Selection:
    """Where there are no headings, the numeric columns are named by their numbers among themselves."""
    ranks = {n: str(rank) for rank, n in enumerate(sorted(numeric), 1)}
    names = layout.names or [ranks.get(n, f"text in column {n + 1}") for n in range(layout.width)]
    stated = {}
    for n in range(layout.width):
        if column := _by_cells(layout, n, names[n], n in numeric, options):
            stated[n] = column
    if not layout.names and options.channels:  # a range counts the numeric columns alone
        among = choose_columns(path, list(ranks.values()), replace(options, marker_column=None)).names
        options = replace(options, channels=tuple(among))
    first_values = partial(_first_values, layout)
    return choose_columns(path, names, options, stated | layout.stated, not layout.is_ordered, first_values)


def _by_cells(layout: Layout, column: int, name: str, has_numbers: bool, options: ReadOptions) -> Column | None:
    """What the first cells show, where that overrules the heading."""
    cells, named = cells_of(layout.rows, column), by_name(name, options)
    filled = [n for n, cell in enumerate(cells) if cell]
    if named.role == "label" and layout.names:
        return None
    if not has_numbers:
        if filled and time_of_day(cells[filled[0]]) is not None:
            return Column(name, "time", "it holds times of day", True)
        return Column(name or f"column {column + 1}", "other", "it holds text" if filled else "it is empty", True)
    if not name:
        return Column(f"column {column + 1}", "counter", "it has no heading, as a spreadsheet's index has none", True)
    if options.version < 2:
        return None
    if named.role == "emg" and 2 * len(filled) < len(cells) and filled != list(range(len(filled))):
        return Column(name, "other", "most of its cells are empty", True)
    if named.role == "time" and words_of(name) in (["t"], ["x"]):
        values = _first_values(layout, column)
        judged = len(values) if options.version > 2 else len(cells)
        return plain(name) if (np.diff(values) < 0).sum() > judged / 10 else None
    return Column(name, "time", "named as a time", True) if words_of(name)[:1] in (["min"], ["elapsed"]) else None


def _first_values(layout: Layout, column: int) -> np.ndarray:
    return np.array(
        [value for cell in cells_of(layout.rows[:200], column) if (value := parse_number(cell)) is not None]
    )


def _is_large(layout: Layout, column: int) -> bool:
    """Whether it may be a clock, whose steps single precision would blur."""
    first = _first_values(layout, column)
    return bool((np.diff(first) >= 0).all() or np.abs(first).max() > _EXACT_IN_FLOAT32)


def _clock(selection: Selection, numeric: set[int]) -> list[int]:
    """Where each sensor has its own, the EMG's stands before it. One of numbers is preferred."""
    clocks = selection.with_role("time")
    clocks = [n for n in clocks if n in numeric] or clocks
    is_repeated = any(n > selection.order[0] for n in clocks)
    return [n for n in clocks if n < selection.order[0] and is_repeated][-1:] or clocks[:1]


def _seconds(runs: list[LabelRun]) -> np.ndarray:
    """Empty unless every cell is a time of day."""
    seconds = np.array([time_of_day(run.label) for run in runs], np.float64)
    if np.isnan(seconds).any():
        return np.zeros(0)
    return np.repeat(past_midnight(seconds), [run.end - run.start for run in runs])


def _starts_with_counts(columns: list[np.ndarray]) -> bool:
    counts = all(len(column) > 20 and column[0] == len(column) - 1 for column in columns)
    return counts and (len(columns) > 1 or bool(np.abs(columns[0][1:]).max() < columns[0][0] / 2))


def _rate_column(layout: Layout) -> float | None:
    names = (" ".join(name.split()) for name in layout.names)
    columns = (set(cells_of(layout.rows, n)) - {""} for n, name in enumerate(names) if RATE_NAME.fullmatch(name))
    rate = next((parse_number(re.sub(r"(?i) ?hz", "", cells.pop())) for cells in columns if len(cells) == 1), None)
    return rate if rate and rate >= 100 else None


def _stacked(path: Path, selection: Selection, values: dict[int, np.ndarray], matrix: np.ndarray | None) -> EmgFile:
    """`matrix` is given where the EMG lies side by side already. The last row may be unfinished."""
    lengths = [len(values[n]) for n in selection.order]
    if max(lengths) > min(lengths) + 1:
        raise EspemgError(
            f"{path}: its columns have {min(lengths)} to {max(lengths)} values. Name the EMG with --channels."
        )
    samples = np.column_stack([values[n][: min(lengths)] for n in selection.order]) if matrix is None else matrix
    faults = [cut_short("its last row is unfinished")] if max(lengths) > min(lengths) else []
    return EmgFile(samples[: min(lengths)], selection.names, columns=selection.columns, faults=faults)
