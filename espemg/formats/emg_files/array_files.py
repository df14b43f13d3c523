"""Files of named arrays: NumPy, MATLAB and HDF5."""

import io
import math
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from espemg.core.errors import EspemgError
from espemg.formats.emg_files import labchart_mat
from espemg.formats.emg_files.base import EmgFile, ReadOptions
from espemg.formats.emg_files.rates import RATE_NAME
from espemg.formats.emg_files.variables import Variables, from_variables
from espemg.formats.signals import MAX_SIGNAL_BYTES, check_unpacked_size
from espemg.formats.text import read_bytes


def read_numpy(path: Path, options: ReadOptions) -> EmgFile:
    data = read_bytes(path, MAX_SIGNAL_BYTES)
    try:
        if data.startswith(b"PK"):
            entries = zipfile.ZipFile(io.BytesIO(data)).infolist()
            check_unpacked_size(path, sum(entry.file_size for entry in entries), len(data))
        loaded = np.load(io.BytesIO(data), allow_pickle=False)
        arrays = {"array": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
        variables = {name: values for key, array in arrays.items() for name, values in _fields(key, np.asarray(array))}
    except (ValueError, EOFError, TypeError, MemoryError, zipfile.BadZipFile, zlib.error):
        raise EspemgError(f"{path}: truncated, or not an array of numbers. Save it with numpy.save.") from None
    return from_variables(path, variables, replace(options, variable=None) if "array" in variables else options)


def read_matlab(path: Path, options: ReadOptions) -> EmgFile:
    import h5py
    import scipy.io

    data = read_bytes(path, MAX_SIGNAL_BYTES)
    try:
        if h5py.is_hdf5(path):
            variables = {name: array.T for name, array in _hdf5_variables(path, data).items()}
        else:
            shapes = (shape for _, shape, _ in scipy.io.whosmat(io.BytesIO(data)))
            check_unpacked_size(path, sum(4 * math.prod(shape) for shape in shapes), len(data))
            variables = dict(_flattened("", scipy.io.loadmat(io.BytesIO(data), simplify_cells=True)))
    except (ValueError, OSError, TypeError, IndexError, zlib.error, NotImplementedError, scipy.io.matlab.MatReadError):
        raise EspemgError(f"{path}: truncated, or not a MATLAB file. Save it again with -v7 or -v7.3.") from None
    if options.version > 1 and variables.keys() >= labchart_mat.VARIABLES:
        return labchart_mat.unpack(path, variables, options)
    return from_variables(path, variables, options)


def read_hdf5(path: Path, options: ReadOptions) -> EmgFile:
    try:
        variables = _hdf5_variables(path, read_bytes(path, MAX_SIGNAL_BYTES))
    except (ValueError, OSError, TypeError, KeyError, RuntimeError):
        raise EspemgError(f"{path}: truncated, or not an HDF5 file. Copy it again.") from None
    return from_variables(path, variables, options)


def _hdf5_variables(path: Path, data: bytes) -> Variables:
    """The file's datasets, and the attributes that state a rate. Links to other files are not followed."""
    import h5py

    with h5py.File(io.BytesIO(data)) as stored:
        items: dict[str, Any] = {"": stored}
        stored.visititems(lambda name, item: items.update({} if name[0] == "#" else {name.replace("/", "."): item}))
        datasets = {
            name: item
            for name, item in items.items()
            if isinstance(item, h5py.Dataset)
            and not (item.attrs.get("MATLAB_class") == b"char" or item.external or item.is_virtual)
        }
        check_unpacked_size(path, sum(item.nbytes for item in datasets.values()), len(data))
        variables = {
            name: values for key, item in datasets.items() for name, values in _fields(key, np.asarray(item[()]))
        }
        rates = ((name, key) for name, item in items.items() for key in item.attrs if RATE_NAME.fullmatch(key))
        return variables | {f"{name}.{key}": np.asarray(items[name].attrs[key]) for name, key in rates}


def _fields(name: str, array: np.ndarray) -> list[tuple[str, np.ndarray]]:
    return [(f"{name}.{field}", array[field]) for field in array.dtype.names or ()] or [(name, array)]


def _flattened(prefix: str, struct: dict[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flattened(f"{prefix}{name}.", value)
        elif isinstance(value, np.ndarray | int | float | str) and not name.startswith("__"):
            yield prefix + name, np.asarray(value)
