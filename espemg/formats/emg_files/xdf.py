"""XDF, as Lab Streaming Layer records it."""

import io
import logging
import struct
from pathlib import Path
from typing import Any

import numpy as np

from espemg.core.errors import EspemgError, suggest
from espemg.formats.emg_files.base import EmgFile, Fault, ReadOptions, cut_short
from espemg.formats.emg_files.column_names import by_type, choose_columns
from espemg.formats.signals import MAX_SIGNAL_BYTES
from espemg.formats.text import read_bytes

_MAGIC = b"XDF:"
_BOUNDARY = bytes.fromhex(
    "43a546dccbf5410fb30ed5467383cbe4"
)  # recorders write it now and then, to resume from after damage


def read(path: Path, options: ReadOptions) -> EmgFile:
    import pyxdf

    data = read_bytes(path, MAX_SIGNAL_BYTES)
    if not data.startswith(_MAGIC):
        raise EspemgError(f"{path}: not an XDF file. Check the path.")
    data, faults = _whole_chunks(data)
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    try:
        loaded = pyxdf.load_xdf(io.BytesIO(data), synchronize_clocks=False, dejitter_timestamps=False)[0]
    except (struct.error, SyntaxError, ValueError, LookupError, RuntimeError, EOFError, OSError):
        raise EspemgError(f"{path}: truncated or damaged. Copy the recording again.") from None
    streams = [
        stream for stream in loaded if isinstance(stream["time_series"], np.ndarray) and len(stream["time_stamps"])
    ]
    if not streams:
        cause = "is cut short before its first whole chunk of samples" if faults else "holds no stream of numbers"
        raise EspemgError(f"{path}: {cause}. Copy the recording again, or record it again.")
    likely = [
        stream for stream in streams if "emg" in (_text(stream["info"], "type") + _name(stream)).lower()
    ] or streams
    if options.variable:
        likely = [stream for stream in streams if _name(stream).lower() == options.variable.lower()]
    if len(likely) != 1:
        advice = suggest(options.variable, map(_name, streams))
        raise EspemgError(f"{path}: name the stream that holds the EMG with --variable. {advice}")
    info, samples = likely[0]["info"], likely[0]["time_series"]
    described = (_child(_child(info, "desc"), "channels") or {}).get("channel") or []
    described = described if len(described) == samples.shape[1] else [None] * samples.shape[1]
    names = [_text(channel, "label") or str(n) for n, channel in enumerate(described, 1)]
    typed = by_type(names, [_text(channel, "type") for channel in described])
    selection = choose_columns(path, names, options, typed, values_of=lambda number: samples[:, number])
    rate, times = float(_text(info, "nominal_srate") or 0) or None, likely[0]["time_stamps"]
    recording = EmgFile(samples[:, selection.order], selection.names, rate, times, 1.0, columns=selection.columns)
    if faults:
        recording.faults += faults
    elif "footer" not in likely[0]:
        recording.notes.append("The stream has no footer, so the file may be cut short, or its recorder was killed.")
    elif (stated := _text(likely[0]["footer"].get("info"), "sample_count")).isdecimal():
        recording.expect_samples(float(stated))
    if options.wants_events and not recording.has_marker_column:
        recording.add_events(_events(loaded, likely[0]))
    return recording


def _whole_chunks(data: bytes) -> tuple[bytes, list[Fault]]:
    """Without a last chunk that is unfinished. pyxdf passes over damage without a word to its caller."""
    position = len(_MAGIC)
    while position < len(data):
        width = data[position]  # of the number that gives the chunk's length
        length = int.from_bytes(data[position + 1 : position + 1 + width], "little")
        end = position + 1 + width + length
        if width in (1, 4, 8) and length >= 2 and end <= len(data):
            position = end
        elif data.find(_BOUNDARY, position) >= 0:
            problem = f"The file is damaged at byte {position}, and the samples that follow there are lost."
            return data, [Fault(problem, "Copy the recording again.")]
        else:
            return data[:position], [cut_short("its last chunk is unfinished, and is lost")]
    return data, []


def _events(streams: list[Any], emg: Any) -> list[tuple[int, str]]:
    """The sample of the EMG and the value of each entry in the marker streams."""
    events, emg_times = [], np.maximum.accumulate(_recorder_times(emg))
    for stream in streams:
        if stream is not emg and _text(stream["info"], "type").lower().startswith(("marker", "event")):
            for time, values in zip(_recorder_times(stream), stream["time_series"], strict=True):
                if emg_times[0] <= time <= emg_times[-1]:
                    events.append((int(np.searchsorted(emg_times, time)), str(values[0])))
    return events


def _recorder_times(stream: Any) -> np.ndarray:
    """Each sender has a clock of its own, whose offset the recorder measures from time to time."""
    times = np.asarray(stream["time_stamps"])
    if not len(stream["clock_times"]):
        return times
    return np.asarray(times + np.interp(times, stream["clock_times"], stream["clock_values"]))


def _child(node: Any, name: str) -> Any:
    return (node.get(name) or [None])[0] if isinstance(node, dict) else None


def _text(node: Any, name: str) -> str:
    return str(_child(node, name) or "")


def _name(stream: Any) -> str:
    return _text(stream["info"], "name")
