"""Signals saved as one matrix: raw binary and sound files."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from espemg.core.errors import EspemgError, list_briefly
from espemg.formats.emg_files.base import EmgFile, ReadOptions, cut_short
from espemg.formats.emg_files.column_values import from_matrix
from espemg.formats.signals import MAX_SIGNAL_BYTES, decode_sound
from espemg.formats.text import read_bytes

_RAW_TYPES = ("int8", "uint8", "int16", "uint16", "int32", "float32", "float64")


def read_sound(path: Path, options: ReadOptions) -> EmgFile:
    data = read_bytes(path, MAX_SIGNAL_BYTES)
    signal = decode_sound(data, path)
    emg_file = replace(from_matrix(path, signal.samples, options), rate=signal.rate)
    # A recorder that writes to a pipe states the largest length there is.
    if data[:4] == b"RIFF" and len(data) < int.from_bytes(data[4:8], "little") < 0x7FFF0000:
        emg_file.faults.append(cut_short("it is smaller than its header states"))
    return emg_file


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
