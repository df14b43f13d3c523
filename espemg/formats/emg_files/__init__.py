"""EMG from the files that labs save. The suffix chooses the reader."""

from pathlib import Path

import numpy as np

from espemg.core.errors import EspemgError, list_briefly
from espemg.formats.emg_files import acq, array_files, brainvision, edf, matrices, text, xdf
from espemg.formats.emg_files.base import EmgFile, ReadOptions
from espemg.formats.emg_files.rates import settle_rate
from espemg.formats.scp import ArchiveEntry
from espemg.formats.signals import Signal, check_emg, decode_sound

__all__ = [
    "RAW_SUFFIXES",
    "EmgFile",
    "ReadOptions",
    "companion_files",
    "is_emg_file",
    "read_emg",
    "read_emg_file",
    "read_entry",
]

RAW_SUFFIXES = (".adc", ".raw", ".bin", ".dat")

_READERS = {
    **dict.fromkeys((".npy", ".npz"), array_files.read_numpy),
    ".mat": array_files.read_matlab,
    **dict.fromkeys((".h5", ".hdf5"), array_files.read_hdf5),
    **dict.fromkeys((".wav", ".flac"), matrices.read_sound),
    **dict.fromkeys(RAW_SUFFIXES, matrices.read_binary),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".log"), text.read),
    **dict.fromkeys((".edf", ".bdf"), edf.read),
    ".xdf": xdf.read,
    ".acq": acq.read,
    ".vhdr": brainvision.read,
}


def is_emg_file(path: Path) -> bool:
    return path.suffix.lower() in _READERS


def companion_files(path: Path) -> list[Path]:
    """The other files that are read with a recording, of those that it has."""
    companions = [path.with_suffix(".json")] if is_emg_file(path) else []
    if path.suffix.lower() == ".vhdr" and path.is_file():
        companions += [brainvision.data_file(path), brainvision.marker_file(path)]
    if path.suffix.lower() in (".edf", ".bdf"):
        companions.append(edf.channels_file(path))
    return [companion for companion in companions if companion.is_file()]


def read_emg_file(path: Path, options: ReadOptions) -> EmgFile:
    if path.suffix.lower() in (".eeg", ".vmrk"):
        raise EspemgError(f"{path}: is a part of a BrainVision recording. Name its .vhdr file.")
    if not is_emg_file(path):
        raise EspemgError(f"{path}: its suffix names no known format. Save it as one of {list_briefly(_READERS, 30)}.")
    with np.errstate(all="ignore"):  # values that overflow are refused below
        emg_file = _READERS[path.suffix.lower()](path, options)
        emg_file.samples = np.ascontiguousarray(emg_file.samples, np.float32)
        check_emg(emg_file.samples, path)
        settle_rate(path, emg_file, options)
    return emg_file


def read_emg(path: Path, options: ReadOptions) -> Signal:
    """The EMG channels of a file, as `samples`, [samples, channels], with their `rate` in Hz.

    read_emg(Path("take.csv"), ReadOptions(rate=1000, channels=("jaw", "lip")))
    """
    return read_emg_file(path, options).signal


def read_entry(entry: str, rate: float | None) -> Signal:
    """A line of emg.scp: a file, or a matrix or sound in an archive. `rate` serves where none is stated."""
    if (place := ArchiveEntry.parse(entry)) is None:
        return read_emg(Path(entry), ReadOptions(default_rate=rate, time_axis="rows"))
    stored = decode_sound(sound, entry) if (sound := place.sound()) else Signal(place.matrix(), rate or 0)
    if not stored.rate:
        raise EspemgError(f"{entry}: an archive does not state its sampling rate. Give the rate in Hz in utt2rate.")
    check_emg(samples := place.cut(stored.samples), entry)
    return Signal(samples, stored.rate)
