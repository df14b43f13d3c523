"""BIOPAC's AcqKnowledge files, through bioread."""

import io
import logging
import struct
import zlib
from pathlib import Path

import numpy as np

from espemg.core.errors import EspemgError
from espemg.formats.emg_files.base import EmgFile, ReadOptions
from espemg.formats.emg_files.blocks import paused
from espemg.formats.emg_files.column_names import choose_columns
from espemg.formats.emg_files.column_values import from_signals
from espemg.formats.signals import MAX_SIGNAL_BYTES, Signal, check_unpacked_size
from espemg.formats.text import read_bytes

_APPEND = "apnd"  # the marker that AcqKnowledge sets whenever it starts to record


def read(path: Path, options: ReadOptions) -> EmgFile:
    import bioread

    data = read_bytes(path, MAX_SIGNAL_BYTES)
    logging.getLogger("bioread").setLevel(logging.CRITICAL)
    try:
        header = bioread.read_headers(io.BytesIO(data))
        check_unpacked_size(path, sum(2 * channel.point_count for channel in header.channels), len(data))

        def values_of(number: int) -> np.ndarray:
            return np.asarray(bioread.read(io.BytesIO(data), [number]).channels[number].data)

        names = [channel.name for channel in header.channels]
        selection = choose_columns(path, names, options, sort=False, values_of=values_of)
        channels = bioread.read(io.BytesIO(data), sorted(set(selection.order))).channels
        signals = [Signal(channels[n].data, channels[n].samples_per_second) for n in selection.order]
        recording = from_signals(path, signals, selection)
        appended = [mark.sample_index for mark in header.event_markers or () if mark.type_code == _APPEND]
        if moments := [f"{sample / header.samples_per_second:g} s" for sample in appended if sample > 0]:
            recording.faults.append(paused(moments))
        return recording
    except (
        ValueError,
        OSError,
        EOFError,
        LookupError,
        AttributeError,
        TypeError,
        ArithmeticError,
        struct.error,
        zlib.error,
    ):
        raise EspemgError(f"{path}: truncated, or not an AcqKnowledge file. Save it again, or as text.") from None
