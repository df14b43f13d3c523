"""EMG from the files that labs save. The suffix chooses the reader."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from espemg.core.errors import EspemgError, list_briefly
from espemg.formats.ark import read_matrix
from espemg.formats.emg_files import containers, delimited, matrices
from espemg.formats.emg_files.base import EmgFile, ReadOptions, rate_of
from espemg.formats.signals import Signal, archive_place, check_emg

__all__ = ["RAW_SUFFIXES", "EmgFile", "ReadOptions", "is_emg_file", "read_emg", "read_emg_file", "read_entry"]

RAW_SUFFIXES = (".adc", ".raw", ".bin", ".dat")

_READERS = {
    **dict.fromkeys((".npy", ".npz"), matrices.read_numpy),
    ".mat": matrices.read_matlab,
    **dict.fromkeys((".wav", ".flac"), matrices.read_sound),
    **dict.fromkeys(RAW_SUFFIXES, matrices.read_binary),
    **dict.fromkeys((".csv", ".tsv", ".txt"), delimited.read),
    **dict.fromkeys((".edf", ".bdf"), containers.read_edf),
    ".xdf": containers.read_xdf,
}


def is_emg_file(path: Path) -> bool:
    return path.suffix.lower() in _READERS


def read_emg_file(path: Path, options: ReadOptions) -> EmgFile:
    if not is_emg_file(path):
        raise EspemgError(f"{path}: its suffix names no known format. Save it as one of {list_briefly(_READERS, 20)}.")
    found = _READERS[path.suffix.lower()](path, options)
    if found.rate and options.rate and abs(options.rate / found.rate - 1) > 1e-3:
        raise EspemgError(f"{path}: states {found.rate:g} Hz, but {options.rate:g} Hz was given. Leave the rate out.")
    timed = None if found.times is None else rate_of(found.times)
    rate = found.rate or options.rate or timed or options.default_rate
    if not rate or not rate > 0:
        raise EspemgError(f"{path}: the file does not state its sampling rate. Give the rate in Hz with --rate.")
    samples = np.ascontiguousarray(found.samples, np.float32)
    check_emg(samples, path)
    return replace(found, samples=samples, rate=rate)


def read_emg(path: Path, options: ReadOptions) -> Signal:
    return read_emg_file(path, options).signal


def read_entry(entry: str, rate: float | None) -> Signal:
    """A line of emg.scp: a file, or `archive:offset`. `rate` serves where neither states one."""
    if (place := archive_place(entry)) is None:
        return read_emg(Path(entry), ReadOptions(default_rate=rate, time_axis="rows"))
    samples = read_matrix(*place)
    if rate is None:
        raise EspemgError(f"{entry}: an archive does not state its sampling rate. Give the rate in Hz in utt2rate.")
    check_emg(samples, entry)
    return Signal(samples, rate)
