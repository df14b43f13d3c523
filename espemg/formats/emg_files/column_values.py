"""Tells EMG from counters, clocks, markers and accelerometers by its values, where no header does."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from espemg.core.errors import EspemgError, list_briefly
from espemg.formats.emg_files.base import Column, EmgFile, ReadOptions
from espemg.formats.emg_files.column_names import Selection, choose_columns, stem
from espemg.formats.emg_files.timing import counter_step, lost_by_counter
from espemg.formats.signals import MAX_CHANNELS, Signal

_JUDGED = 5000  # samples
_MAX_GROWTH = 20  # of the longest channel, by resampling
_GRAVITY = (1.0, 9.81, 1000.0, 8192.0, 16384.0)  # in the units that accelerometers use


def from_matrix(path: Path, matrix: np.ndarray, options: ReadOptions, names: Sequence[str] = ()) -> EmgFile:
    check_width(path, matrix.shape[1])
    values = dict(enumerate(matrix.T))
    selection = choose_columns(path, names or [str(n + 1) for n in values], options, values_of=values.__getitem__)
    judge_values(path, selection, values, options, bool(names))
    emg_file = EmgFile(matrix[:, selection.order], selection.names, columns=selection.columns)
    add_timing(emg_file, selection, values)
    return emg_file


def from_signals(path: Path, signals: Sequence[Signal], selection: Selection) -> EmgFile:
    """Channels at lower rates are resampled to the highest."""
    rate = max(signal.rate for signal in signals)
    if max(signal.seconds for signal in signals) * rate > _MAX_GROWTH * max(len(signal.samples) for signal in signals):
        rates = list_briefly(sorted({f"{signal.rate:g}" for signal in signals}))
        raise EspemgError(f"{path}: its channels' lengths do not fit their rates ({rates} Hz). Export it again.")
    columns = [signal.resampled(rate).samples for signal in signals]
    samples = np.column_stack([column[: min(map(len, columns))] for column in columns])
    emg_file = EmgFile(samples, selection.names, rate, columns=selection.columns)
    if lower := sorted({f"{signal.rate:g}" for signal in signals if signal.rate != rate}):
        emg_file.notes.append(f"Channels at {list_briefly(lower)} Hz were resampled to {rate:g} Hz.")
    return emg_file


def check_width(path: Path, columns: int) -> None:
    if columns > MAX_CHANNELS:
        raise EspemgError(
            f"{path}: has {columns} columns, past the limit of {MAX_CHANNELS}. Save a row for each sample or, for an "
            "array, check --time-axis."
        )


def judge_values(
    path: Path, selection: Selection, values: Mapping[int, np.ndarray], options: ReadOptions, has_names: bool
) -> None:
    """Leave out the columns whose values are no EMG."""
    if options.channels:
        for n in (n for n in selection.with_role("other") if not has_names and n in values and only_rises(values[n])):
            selection.columns[n] = _rising(selection.columns[n].name, values[n])
        return
    for n in list(selection.order):
        if only_rises(values[n]) or (options.version > 1 and _goes_round(values[n])):
            selection.leave_out(n, *_rising(selection.columns[n].name, values[n])[1:3])
    doubtful = [n for n in selection.order if not selection.columns[n].is_sure]
    if options.version > 1:
        _leave_out_other_inputs(selection, values, doubtful, has_names)
    if not selection.order:
        raise EspemgError(
            f"{path}: holds only counters, times or markers. Check the file, or name its EMG with --channels."
        )
    if not has_names and (stepped := [n for n in doubtful if n in selection.order and _steps_rarely(values[n])]):
        names = list_briefly(selection.columns[n].name for n in stepped)
        raise EspemgError(f"{path}: column {names} looks like labels or markers. Name the EMG with --channels.")


def add_timing(emg_file: EmgFile, selection: Selection, values: Mapping[int, np.ndarray]) -> None:
    """Set the times and the dropped samples, from the first clock and counter that span the whole recording."""
    length = len(emg_file.samples)
    clocks, counters = (
        [values[n][:length] for n in selection.with_role(role) if len(values.get(n, ())) >= length]
        for role in ("time", "counter")
    )
    emg_file.times = clocks[0].astype(np.float64, copy=False) if clocks else None
    emg_file.dropped = next((lost for lost in map(lost_by_counter, counters) if lost is not None), 0)


def only_rises(values: np.ndarray) -> bool:
    steps = np.diff(values[:_JUDGED].astype(np.float64))
    return len(steps) >= 9 and bool((steps == 1).mean() > 0.9 or ((steps >= 0).all() and _are_many(values)))


def _rising(name: str, values: np.ndarray) -> Column:
    """Whole numbers without a name could count samples as well as milliseconds."""
    if (values[:_JUDGED] % 1).any():
        return Column(name, "time", "its values only rise, as a clock's do")
    return Column(name, "counter", "its values count up")


def _goes_round(values: np.ndarray) -> bool:
    """A counter or a clock that starts again."""
    steps = np.diff(values[:_JUDGED].astype(np.float64))
    if len(steps) < 20:
        return False
    return bool(counter_step(values) or ((steps < 0).mean() < 0.01 < 0.3 < (steps > 0).mean() and _are_many(values)))


def _are_many(values: np.ndarray) -> bool:
    return len(np.unique(values[:_JUDGED])) > (len(values[:_JUDGED]) - 1) / 20 + 5


def _leave_out_other_inputs(
    selection: Selection, values: Mapping[int, np.ndarray], doubtful: list[int], has_names: bool
) -> None:
    stems = [stem(selection.columns[n].name) for n in doubtful]
    # Channels that are named alike are one amplifier's, whatever happened to one of them.
    lone = [
        n for n, stem in zip(doubtful, stems, strict=True) if stems.count(stem) == 1 or stem.strip() in ("", "column")
    ]
    for n in doubtful:
        if np.isin(values[n][:_JUDGED], (0, 1)).all() and np.unique(values[n]).tolist() == [0, 1]:
            selection.leave_out(n, "other", "it is only ever 0 or 1, as a digital pin is")
        elif has_names and n in lone and _steps_rarely(values[n]) and len(selection.order) > 1:
            selection.leave_out(n, "other", "it seldom changes, as a marker does")
    for first in lone:
        three = [n for n in range(first, first + 3) if n in lone and n in selection.order]
        if not len(three) == 3 < len(selection.order):
            continue
        axes, others = ([values[n][:_JUDGED] for n in group] for group in (three, set(selection.order) - set(three)))
        if _is_gravity(axes) and not _are_alike(axes, others):
            for n in three:
                selection.leave_out(n, "other", "three columns add up to gravity, as an accelerometer's do")


def _is_gravity(axes: Sequence[np.ndarray]) -> bool:
    """Rows of zeros lie between the readings of a slower sensor. Channels with one offset are no such thing."""
    rows = np.column_stack([axis[: min(map(len, axes))] for axis in axes]).astype(np.float64)
    rows = rows[rows.any(axis=1)]
    if len(rows) < 5 or not np.ptp(rows, axis=0).all():
        return False
    low, middle, high = np.percentile(np.linalg.norm(rows, axis=1), [10, 50, 90])
    is_steady = high - low < 0.2 * middle and np.ptp(np.median(rows, axis=0)) > 0.3 * middle
    return bool(is_steady and any(abs(middle / unit - 1) < 0.08 for unit in _GRAVITY))


def _are_alike(columns: Sequence[np.ndarray], others: Sequence[np.ndarray]) -> bool:
    """The channels of an amplifier that passes DC all have offsets, and three of those can add up to anything."""
    steps, other_steps = (
        np.median([np.diff(column.astype(float)).std() for column in group]) for group in (columns, others)
    )
    offset, other_offset = (max(abs(np.median(column)) for column in group) for group in (columns, others))
    return bool(steps / 8 < other_steps < 8 * steps and other_offset > offset / 10)


def _steps_rarely(values: np.ndarray) -> bool:
    return bool(0 < np.count_nonzero(values[1:] != values[:-1]) < 0.02 * len(values))
