"""Finds the EMG, its rate and its times among a file's named arrays."""

import re
from pathlib import Path

import numpy as np

from espemg.core.errors import EspemgError, suggest
from espemg.formats.emg_files.base import EmgFile, ReadOptions
from espemg.formats.emg_files.column_names import by_name, is_time, stem
from espemg.formats.emg_files.column_values import from_matrix
from espemg.formats.emg_files.rates import RATE_NAME
from espemg.formats.emg_files.timing import unit_in
from espemg.formats.signals import MAX_CHANNELS

Variables = dict[str, np.ndarray]  # a struct's or a group's members are named after it and a dot

_INTERVAL_NAME = re.compile(r"dt|isi|(sampl(e|ing)_?)?(interval|period)", re.IGNORECASE)
_CHANNEL_NAMES = ("labels", "names", "channels", "channel_names", "ch_names")
_SHORTEST_SECONDS = 0.1


def from_variables(path: Path, variables: Variables, options: ReadOptions) -> EmgFile:
    numeric = {name: value for name, value in variables.items() if value.dtype.kind in "iuf"}
    arrays = [name for name, value in numeric.items() if value.size > 1]
    if not arrays:
        raise EspemgError(f"{path}: holds no samples, or no array of numbers. Export the recording again.")
    chosen = _likely_arrays(arrays, options)
    is_series = len({(stem(name), numeric[name].size, numeric[name].squeeze().ndim) for name in chosen}) == 1
    if not (len(chosen) == 1 or (is_series and numeric[chosen[0]].squeeze().ndim == 1)):
        raise EspemgError(
            f"{path}: name the array that holds the EMG with --variable. {suggest(options.variable, arrays)}"
        )
    rate = _scalar(numeric, RATE_NAME, chosen[0])
    if len(chosen) > 1:
        matrix, names = np.column_stack([numeric[name].ravel() for name in chosen]), list(map(_last, chosen))
    else:
        matrix = _upright(path, numeric[chosen[0]], options, rate or options.rate or options.default_rate or 100)
        names = _channel_names(variables, matrix.shape[1]) if options.version > 1 else []
    emg_file = from_matrix(path, matrix, options, names)
    emg_file.rate = rate
    if len(chosen) == 1 and len(arrays) > 1:
        emg_file.notes.append(f"The samples are from the array {chosen[0]}.")
    clocks = [name for name in arrays if is_time(_last(name)) and numeric[name].size == len(matrix)]
    clocks = [name for name in clocks if name not in chosen]  # T1 and T2 are electrodes
    if clocks and ((numeric[clocks[0]] % 1).any() or unit_in(_last(clocks[0]))):
        emg_file.times, emg_file.time_unit = numeric[clocks[0]].ravel().astype(np.float64), unit_in(_last(clocks[0]))
    elif emg_file.times is None and (interval := _scalar(numeric, _INTERVAL_NAME, chosen[0])):
        emg_file.times, emg_file.time_unit = (
            interval * np.arange(len(matrix)),
            unit_in(str(variables.get("isi_units", ""))),
        )
    return emg_file


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _likely_arrays(arrays: list[str], options: ReadOptions) -> list[str]:
    """--variable may name an array, or the group that holds an array for each channel."""
    wanted = (options.variable or "").lower().strip("/").replace("/", ".")
    if wanted and (exact := [name for name in arrays if wanted in (name.lower(), _last(name).lower())]):
        return exact
    inside = [name for name in arrays if f".{wanted}." in f".{name.lower()}" or not wanted]
    signals = [name for name in inside if by_name(_last(name), options).role == "emg"] or inside
    return (
        [name for name in signals if "emg" in name.lower()] or [name for name in signals if ".raw." in name] or signals
    )


def _scalar(numeric: Variables, pattern: re.Pattern[str], array: str) -> float | None:
    """The one value of such variables or, where they differ, of those in the array's own groups."""
    scalars = {
        name: float(variable.item())
        for name, variable in numeric.items()
        if variable.size == 1 and pattern.fullmatch(_last(name))
    }
    near = {value for name, value in scalars.items() if f"{array}.".startswith(name.removesuffix(_last(name)))}
    return next((values.pop() for values in (set(scalars.values()), near) if len(values) == 1), None)


def _channel_names(variables: Variables, count: int) -> list[str]:
    lists = (value.ravel().tolist() for name, value in variables.items() if _last(name).lower() in _CHANNEL_NAMES)
    texts = ([item.decode(errors="replace") if isinstance(item, bytes) else item for item in names] for names in lists)
    return next(
        (
            [n.strip() for n in candidate]
            for candidate in texts
            if len(candidate) == count and {*map(type, candidate)} == {str}
        ),
        [],
    )


def _upright(path: Path, array: np.ndarray, options: ReadOptions, rate: float) -> np.ndarray:
    """Time can run only along an axis that is long enough for a recording, and that leaves few enough channels."""
    if array.ndim > 2:
        raise EspemgError(f"{path}: has the shape {array.shape}. Save each recording as samples by channels.")
    array = array.reshape(len(array), -1)
    views = {"rows": array, "columns": array.T}
    if options.time_axis:
        return views[options.time_axis]
    possible = [
        view for view in views.values() if len(view) >= _SHORTEST_SECONDS * rate and view.shape[1] <= MAX_CHANNELS
    ]
    if len(possible) != 1 and min(array.shape) > 1:
        raise EspemgError(
            f"{path}: in an array of {array.shape[0]} by {array.shape[1]}, it is unclear which way time runs. Give "
            "--time-axis rows or --time-axis columns."
        )
    return possible[0] if len(possible) == 1 else array.reshape(-1, 1)
