"""BrainVision's Core Data Format 1.0: a .vhdr header that names a binary file and a marker file beside it."""

import os
import re
from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import numpy as np

from espemg.core.errors import EspemgError
from espemg.core.text_files import decode_text, is_wide_text
from espemg.formats.emg_files.base import EmgFile, ReadOptions, cut_short
from espemg.formats.emg_files.blocks import choose_block, names_block, paused
from espemg.formats.emg_files.column_names import choose_columns
from espemg.formats.emg_files.column_values import check_width
from espemg.formats.signals import MAX_SIGNAL_BYTES
from espemg.formats.text import read_bytes

_MAX_HEADER_BYTES, _MAX_MARKER_BYTES = 1 << 20, 64 << 20
_NEW_SEGMENT = "new segment"
_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_MICROVOLTS = {"V": 1e6, "mV": 1e3, "nV": 1e-3}


class _Marker(NamedTuple):
    kind: str
    description: str
    sample: int
    date: datetime | None


def read(path: Path, options: ReadOptions) -> EmgFile:
    """Read a BrainVision recording, in microvolts."""
    header = _entries(path)
    if header.get("dataformat", "BINARY").upper() != "BINARY":
        raise EspemgError(f"{path}: describes data saved as text. Export it in binary form, or as EDF.")
    try:
        count, rate = int(header["numberofchannels"]), 1e6 / float(header["samplinginterval"].replace(",", "."))
        check_width(path, count)
        channels = [[*header[f"ch{n + 1}"].split(","), "", "", ""] for n in range(count)]
        gains = np.array(
            [float(fields[2] or 1) * _MICROVOLTS.get(fields[3].strip(), 1) for fields in channels], np.float32
        )
        kind = np.dtype("<>"[header.get("usebigendianorder", "").upper() == "YES"] + _TYPES[header["binaryformat"]])
        data, stated = read_bytes(data_file(path), MAX_SIGNAL_BYTES), int(header.get("datapoints", 0))
        length, rest = divmod(len(data), kind.itemsize * count)
    except (KeyError, ValueError, ZeroDivisionError) as error:
        raise EspemgError(f"{path}: not a whole BrainVision header ({error}). Copy it again.") from None
    values = np.frombuffer(data, kind, length * count)
    by_channel = header.get("dataorientation", "").upper() == "VECTORIZED"
    if by_channel and (rest or stated > length):
        raise EspemgError(f"{data_file(path)}: is cut short, so its channels cannot be told apart. Copy it again.")
    matrix = values.reshape(count, length).T if by_channel else values.reshape(length, count)
    names = [channel[0].replace(r"\1", ",") for channel in channels]
    selection = choose_columns(path, names, options, values_of=lambda number: matrix[:, number])
    recording = EmgFile(
        matrix[:, selection.order] * gains[selection.order], selection.names, rate, columns=selection.columns
    )
    recording.faults += [cut_short("its data ends inside a sample")] if rest else []
    recording.expect_samples(stated)
    _apply_markers(path, recording, options)
    return recording


def data_file(path: Path) -> Path:
    return _named_file(path, "datafile", ".eeg")


def marker_file(path: Path) -> Path:
    return _named_file(path, "markerfile", ".vmrk")


def _named_file(path: Path, key: str, suffix: str) -> Path:
    """The one that the header names or, where both were renamed, the one of its own name."""
    named = path.parent / PureWindowsPath(_entries(path).get(key, "").replace("$b", path.stem)).name
    return named if os.path.isfile(named) else path.with_suffix(suffix)


def _apply_markers(path: Path, recording: EmgFile, options: ReadOptions) -> None:
    """The recorder starts a new segment after each pause. They are joined, unless --variable picks one."""
    if not marker_file(path).is_file():
        if _entries(path).get("markerfile"):
            recording.notes.append(f"{marker_file(path).name} is missing, so pauses in the recording would not show.")
        return
    markers, length, rate = _read_markers(marker_file(path)), len(recording.samples), recording.signal.rate
    if not marker_file(path).stat().st_size:
        recording.notes.append(f"{marker_file(path).name} is empty, so pauses in the recording would not show.")
    segments = {0: _Marker(_NEW_SEGMENT, "", 0, None)}
    segments |= {marker.sample: marker for marker in markers if marker.kind == _NEW_SEGMENT and marker.sample < length}
    edges, first = [*sorted(segments), length], 0
    if names_block(options.variable):
        block = choose_block(path, np.diff(edges).tolist(), options.variable)
        first = edges[block]
        recording.samples = recording.samples[first : edges[block + 1]]
    elif len(segments) > 1:
        moments = [_describe_pause(segments[before], segments[after], rate) for before, after in pairwise(edges[:-1])]
        recording.faults.append(paused(moments, "--variable block2 reads the second segment alone."))
    if options.wants_events and not recording.has_marker_column:
        recording.add_events(
            (marker.sample - first, marker.description or marker.kind)
            for marker in markers
            if marker.kind != _NEW_SEGMENT and 0 <= marker.sample - first < len(recording.samples)
        )


def _describe_pause(before: _Marker, after: _Marker, rate: float) -> str:
    moment = f"{after.sample / rate:g} s"
    if not (before.date and after.date):
        return moment
    gap = (after.date - before.date).total_seconds() - (after.sample - before.sample) / rate
    return f"{moment} (after a gap of {gap:.4g} s)"


def _read_markers(path: Path) -> list[_Marker]:
    """From lines such as `Mk2=New Segment,,501,1,0,20240101120100000000`, whose positions count from 1."""
    markers = []
    for key, value in reversed(_entries(path, _MAX_MARKER_BYTES).items()):
        kind, description, position, _, _, stamp = [cell.strip() for cell in [*value.split(","), *[""] * 5][:6]]
        if re.fullmatch(r"mk\d+", key) and re.fullmatch(r"\d{1,18}", position):
            date = None
            with suppress(ValueError):
                date = datetime.strptime(stamp, "%Y%m%d%H%M%S%f")
            markers.append(_Marker(kind.lower(), description.replace(r"\1", ","), max(0, int(position) - 1), date))
    return markers


def _entries(path: Path, limit: int = _MAX_HEADER_BYTES) -> dict[str, str]:
    """The first value of each key: later sections number the channels again."""
    data = read_bytes(path, limit)
    if is_wide_text(data):
        text = decode_text(data, path)
    else:
        text = data.decode("utf-8" if b"codepage=utf-8" in data.lower() else "cp1252", "replace")
    pairs = re.findall(r"(?m)^[ \t]*(\w+)[ \t]*=(.*)$", text.replace("\r", "\n"))
    return {key.lower(): value.strip() for key, value in reversed(pairs)}
