"""Brings EMG and audio that were recorded by different devices onto one clock."""

import numpy as np

from espemg.core.errors import EspemgError
from espemg.formats.signals import Signal


def marker_onset(marker: Signal, source: object) -> float:
    """The seconds at which a one-channel signal first gets half way from its resting level to its peak."""
    size = np.abs(marker.samples - np.median(marker.samples[: max(3, round(0.002 * marker.rate))]))
    onset = int(np.argmax(size >= size.max() / 2))
    if onset < 3 or not size.max() > 8 * np.median(size[:onset]):
        raise EspemgError(
            f"{source}: the marker channel has no clear pulse after a quiet start. Check the channel's number, or give "
            "the times in the columns emg_offset and audio_offset."
        )
    return onset / marker.rate


def excerpt(signal: Signal, start: float, end: float | None, source: object) -> Signal:
    stop = signal.seconds if end is None else end
    if not 0 <= start < min(stop, signal.seconds) or stop > signal.seconds + 0.05:
        raise EspemgError(
            f"{source}: lasts {signal.seconds:.2f} s, so it has no stretch from {start:g} to {stop:g} s. Give start, "
            "end and offsets in seconds."
        )
    return Signal(signal.samples[round(start * signal.rate) : round(stop * signal.rate)], signal.rate)
