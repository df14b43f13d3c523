"""The frame clock. Frame `t` of every feature and label stands for `t` to `t + 1` hundredths of a second."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

FRAME_RATE = 100


def to_frames(seconds: float) -> int:
    return round(seconds * FRAME_RATE)


def count_frames(samples: int, rate: float) -> int:
    """How many whole frames a signal has."""
    return int(samples * FRAME_RATE / rate + 1e-6)


def window_starts(frames: int, rate: float, length: int, delay: float = 0.0) -> np.ndarray:
    """The first sample of a window centred on each frame, moved `delay` seconds into the past."""
    centres = ((np.arange(frames) + 0.5) / FRAME_RATE - delay) * rate
    return np.floor(centres - length / 2 + 0.5 + 1e-6).astype(np.int64)


def cut_windows(signal: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """[samples, ...] to [windows, ..., length]. The signal is mirrored beyond its ends."""
    before, after = max(0, -int(starts[0])), max(0, int(starts[-1]) + length - len(signal))
    padded = np.pad(signal, [(before, after)] + [(0, 0)] * (signal.ndim - 1), mode="symmetric")
    return sliding_window_view(padded, length, axis=0)[starts + before]


def fit_length(frames: np.ndarray, length: int) -> np.ndarray:
    """Cut to `length` frames, or repeat the last one."""
    return frames[np.minimum(np.arange(length), len(frames) - 1)]
