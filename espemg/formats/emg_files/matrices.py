"""Signals saved as arrays: NumPy, MATLAB, raw binary and sound files."""

import io
import math
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from espemg.core.errors import EspemgError, list_briefly, suggest
from espemg.formats.emg_files.base import EmgFile, ReadOptions, from_matrix, is_other, is_time
from espemg.formats.signals import MAX_CHANNELS, MAX_SIGNAL_BYTES, decode_sound
from espemg.formats.text import read_bytes

_RATE_NAME = re.compile(r"fs|sr|s?rate|sfreq|freq(uency)?|sampl(e|ing)_?(rate|freq(uency)?)", re.IGNORECASE)
_RAW_TYPES = ("int8", "uint8", "int16", "uint16", "int32", "float32", "float64")
_SHORTEST_SECONDS = 0.1


def read_sound(path: Path, options: ReadOptions) -> EmgFile:
    signal = decode_sound(read_bytes(path, MAX_SIGNAL_BYTES), path)
    return replace(from_matrix(path, signal.samples, options), rate=signal.rate)


def read_binary(path: Path, options: ReadOptions) -> EmgFile:
    layout = re.fullmatch(rf"({'|'.join(_RAW_TYPES)})(be|le)?x([1-9]\d{{0,2}})", (options.raw or "").lower())
    if not layout:
        raise EspemgError(
            f"{path}: raw binary does not state its layout. Give it with --raw, as in int16x7 for seven interleaved "
            f"columns, or int16bex7 if big-endian. The types are {list_briefly(_RAW_TYPES)}."
        )
    kind, columns = np.dtype(layout[1]).newbyteorder(">" if layout[2] == "be" else "<"), int(layout[3])
    return from_matrix(path, raw_samples(path, kind, columns), options)


def raw_samples(path: Path, kind: np.dtype, columns: int) -> np.ndarray:
    data = read_bytes(path, MAX_SIGNAL_BYTES)
    if not data or len(data) % (kind.itemsize * columns):
        raise EspemgError(
            f"{path}: truncated: {len(data)} bytes are not a whole number of {columns}-channel {8 * kind.itemsize}-bit "
            "samples. Copy the file again from its source."
        )
    return np.frombuffer(data, kind).reshape(-1, columns)


def read_numpy(path: Path, options: ReadOptions) -> EmgFile:
    data = io.BytesIO(read_bytes(path, MAX_SIGNAL_BYTES))
    try:
        if path.suffix.lower() == ".npz":
            _check_size(path, sum(entry.file_size for entry in zipfile.ZipFile(data).infolist()))
            data.seek(0)
        loaded = np.load(data, allow_pickle=False)
        variables = {"array": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except (ValueError, EOFError, TypeError, MemoryError, zipfile.BadZipFile, zlib.error):
        raise EspemgError(f"{path}: truncated, or not an array of numbers. Save it with numpy.save.") from None
    return _from_variables(path, variables, replace(options, variable=None) if "array" in variables else options)


def read_matlab(path: Path, options: ReadOptions) -> EmgFile:
    import h5py
    import scipy.io

    data = io.BytesIO(read_bytes(path, MAX_SIGNAL_BYTES))
    try:
        if h5py.is_hdf5(path):
            with h5py.File(data) as stored:
                found: dict[str, Any] = {}
                stored.visititems(
                    lambda name, item: found.update({name: item} if isinstance(item, h5py.Dataset) else {})
                )
                found = {
                    n: item for n, item in found.items() if n[0] != "#" and item.attrs.get("MATLAB_class") != b"char"
                }
                _check_size(path, sum(item.nbytes for item in found.values()))
                variables = {name.replace("/", "."): np.asarray(item[()]).T for name, item in found.items()}
        else:
            _check_size(path, sum(4 * math.prod(shape) for _, shape, _ in scipy.io.whosmat(data)))
            variables = dict(_flattened("", scipy.io.loadmat(data, simplify_cells=True)))
    except (ValueError, OSError, TypeError, IndexError, zlib.error, NotImplementedError, scipy.io.matlab.MatReadError):
        raise EspemgError(f"{path}: truncated, or not a MATLAB file. Save it again with -v7 or -v7.3.") from None
    return _from_variables(path, variables, options)


def _flattened(prefix: str, struct: dict[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flattened(f"{prefix}{name}.", value)
        elif isinstance(value, np.ndarray | int | float):
            yield prefix + name, np.asarray(value)


def _check_size(path: Path, size: int) -> None:
    if size > MAX_SIGNAL_BYTES:
        raise EspemgError(f"{path}: unpacks to more than the limit of {MAX_SIGNAL_BYTES >> 20} MB. Use a smaller file.")


def _from_variables(path: Path, variables: dict[str, np.ndarray], options: ReadOptions) -> EmgFile:
    numeric = {name: value for name, value in variables.items() if value.dtype.kind in "iuf"}
    short = {name: name.rpartition(".")[2] for name in numeric}
    rates = {float(v.item()) for name, v in numeric.items() if v.size == 1 and _RATE_NAME.fullmatch(short[name])}
    arrays = [name for name, value in numeric.items() if value.size > 1]
    if not arrays:
        raise EspemgError(f"{path}: holds no samples, or no array of numbers. Export the recording again.")
    plain = [name for name in arrays if not is_other(short[name])] or arrays
    likely = [name for name in plain if "emg" in name.lower()] or plain
    if options.variable:
        likely = [name for name in arrays if options.variable.lower() in (name.lower(), short[name].lower())]
    if len(likely) != 1:
        raise EspemgError(
            f"{path}: name the array that holds the EMG with --variable. {suggest(options.variable, arrays)}"
        )
    rate = rates.pop() if len(rates) == 1 else None
    matrix = _upright(path, numeric[likely[0]], options, rate or options.rate or options.default_rate or 100)
    found = replace(from_matrix(path, matrix, options), rate=rate)
    clocks = [numeric[name].ravel() for name in arrays if is_time(short[name]) and numeric[name].size == len(matrix)]
    return replace(found, times=clocks[0].astype(np.float64)) if clocks and (clocks[0] % 1).any() else found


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
