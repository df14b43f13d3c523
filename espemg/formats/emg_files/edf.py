"""EDF and BDF, with their BIDS sidecars."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from espemg.core.errors import EspemgError, list_briefly
from espemg.formats.emg_files.base import EmgFile, Fault, ReadOptions, cut_short
from espemg.formats.emg_files.column_names import by_type, choose_columns
from espemg.formats.emg_files.column_values import from_signals
from espemg.formats.emg_files.rates import sidecar_rate
from espemg.formats.sheets import read_sheet
from espemg.formats.signals import MAX_SIGNAL_BYTES, Signal
from espemg.formats.text import read_bytes

_FIXED_BYTES = 256
# The widths of the header's fields: those of the file, and those that it has for each signal.
_FILE_FIELDS = {
    "version": 8,
    "patient": 80,
    "recording": 80,
    "date": 8,
    "time": 8,
    "header size": 8,
    "reserved": 44,
    "record count": 8,
    "record duration": 8,
    "signal count": 4,
}
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples per record": 8,
    "reserved": 32,
}
_DECIMAL_FIELDS = ("record duration", "physical minimum", "physical maximum")


def read(path: Path, options: ReadOptions) -> EmgFile:
    import edfio

    data = _with_standard_header(path, read_bytes(path, MAX_SIGNAL_BYTES), options)
    try:
        with warnings.catch_warnings(action="ignore"):
            stored: Any = (edfio.read_bdf if data[:1] == b"\xff" else edfio.read_edf)(data, header_encoding="latin-1")
            signals, continuous, types = stored.signals, stored.is_continuous, _bids_types(path)
            names = [signal.label for signal in signals]
            typed = by_type(names, [types.get(name, "") for name in names])
            selection = choose_columns(path, names, options, typed, values_of=lambda number: signals[number].data)
            chosen = [signals[n] for n in selection.order]
            emg_file = from_signals(
                path, [Signal(channel.data, channel.sampling_frequency) for channel in chosen], selection
            )
            if options.wants_events and not emg_file.has_marker_column:
                emg_file.add_events(
                    (round(note.onset * emg_file.signal.rate), note.text) for note in stored.annotations
                )
    except (ValueError, IndexError, ZeroDivisionError, UnboundLocalError, MemoryError):
        raise EspemgError(f"{path}: truncated, or its header is damaged. Export the recording again.") from None
    if not continuous:
        raise EspemgError(f"{path}: has gaps in time (EDF+D). Export each unbroken stretch as a file of its own.")
    if (missing := _missing_bytes(data)) > 0:
        emg_file.faults.append(cut_short(f"it is {missing} bytes smaller than its header states"))
    elif missing:
        emg_file.notes.append(
            f"The file is {-missing} bytes larger than its header states. All whole records were read."
        )
    if raw := [channel.label for channel in chosen if not _is_calibrated(channel)]:
        problem = f"Uncalibrated: {list_briefly(raw)}. The header gives no usable range, so the samples are raw counts."
        emg_file.faults.append(Fault(problem, "Export it again with physical ranges, or treat all recordings alike."))
    if (stated := sidecar_rate(path, strict=True)) and abs(stated / emg_file.signal.rate - 1) > 1e-3:
        raise EspemgError(
            f"{path}: is sampled at {emg_file.rate:g} Hz, but {path.stem}.json says {stated:g}. Correct the wrong one."
        )
    return emg_file


def _fields(signal_count: int) -> Iterator[tuple[str, slice]]:
    """The name and the place of each field of the header."""
    start = 0
    for widths, repeats in ((_FILE_FIELDS, 1), (_SIGNAL_FIELDS, signal_count)):
        for name, width in widths.items():
            for _ in range(repeats):
                yield name, slice(start, start + width)
                start += width


def _with_standard_header(path: Path, data: bytes, options: ReadOptions) -> bytes:
    """Some exporters end their fields with NUL, as C does, in place of spaces. Others write decimal commas."""
    count = _signal_count(data)
    if count is None:
        raise EspemgError(f"{path}: truncated, or not an EDF or BDF file. Export the recording again.")
    size = _FIXED_BYTES * (count + 1)
    if len(data) < size:
        raise EspemgError(f"{path}: truncated inside its header. Copy or export the recording again.")
    header = bytearray(data[:size])
    for name, place in _fields(count):
        value = data[place].replace(b"\0", b" ") if name == "label" else _up_to_nul(data[place])
        if name in _DECIMAL_FIELDS and options.version > 1:
            value = value.replace(b",", b".")
        header[place] = value.ljust(place.stop - place.start)
    return data if header == data[:size] else bytes(header) + data[size:]


def _up_to_nul(field: bytes) -> bytes:
    return field.lstrip(b"\0").partition(b"\0")[0]


def _signal_count(data: bytes) -> int | None:
    digits = _up_to_nul(data[_FIXED_BYTES - _FILE_FIELDS["signal count"] : _FIXED_BYTES]).strip()
    return int(digits) if digits.isdigit() else None


def _missing_bytes(data: bytes) -> int:
    """Negative if there are too many. A recorder that was not stopped leaves the count of records at -1, or at 0."""
    count = _signal_count(data) or 0
    (records,) = (int(data[place]) for name, place in _fields(count) if name == "record count")
    samples = sum(int(data[place]) for name, place in _fields(count) if name == "samples per record")
    record_bytes, held = samples * (3 if data[:1] == b"\xff" else 2), len(data) - _FIXED_BYTES * (count + 1)
    return records * record_bytes - held if records > 0 else -held % record_bytes


def _is_calibrated(signal: Any) -> bool:
    try:
        return bool(signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max)
    except ValueError:
        return False


def channels_file(path: Path) -> Path:
    return path.with_name(f"{path.stem.rpartition('_')[0]}_channels.tsv")


def _bids_types(path: Path) -> dict[str, str]:
    sidecar = channels_file(path)
    rows = [cells for _, cells in read_sheet(sidecar)] if sidecar.is_file() else []
    records = (dict(zip(map(str.lower, rows[0]), cells, strict=False)) for cells in rows[1:])
    return {record.get("name", ""): record.get("type", "") for record in records}
