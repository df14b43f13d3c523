"""The frame clock. Frame `t` of a label or feature stands for `t` to `t + 1` hundredths of a second.

Only mel spectrograms, and the EMG features that go with them, may keep another pace.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

FRAME_RATE = 100


def to_frames(seconds: float) -> int:
    return round(seconds * FRAME_RATE)


def count_frames(samples: int, rate: float, pace: float = FRAME_RATE) -> int:
    """How many whole frames a signal has, at `pace` frames a second."""
    return int(samples * pace / rate + 1e-6)


def window_starts(frames: int, rate: float, length: int, delay: float = 0.0, pace: float = FRAME_RATE) -> np.ndarray:
    """The first sample of a window centred on each frame, moved `delay` seconds into the past."""
    centres = ((np.arange(frames) + 0.5) / pace - delay) * rate
    return np.floor(centres - length / 2 + 0.5 + 1e-6).astype(np.int64)


def cut_windows(signal: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """[samples, ...] to [windows, ..., length]. The signal is mirrored beyond its ends."""
    before, after = max(0, -int(starts[0])), max(0, int(starts[-1]) + length - len(signal))
    padded = np.pad(signal, [(before, after)] + [(0, 0)] * (signal.ndim - 1), mode="symmetric")
    return sliding_window_view(padded, length, axis=0)[starts + before]


def fit_length(frames: np.ndarray, length: int) -> np.ndarray:
    """Cut to `length` frames, or repeat the last one."""
    return frames[np.minimum(np.arange(length), len(frames) - 1)]


def overlap_add(samples: np.ndarray, frames: np.ndarray, hop: int) -> np.ndarray:
    """A signal made of the named frames of `samples`, cross-faded. Consecutive frames come out as they were."""
    pieces = samples.take(hop * frames[:, None] + np.arange(2 * hop) - hop // 2, mode="clip")
    pieces = pieces * np.hanning(2 * hop + 1)[:-1]
    output = np.pad(pieces[:, :hop], ((0, 1), (0, 0))) + np.pad(pieces[:, hop:], ((1, 0), (0, 0)))
    return output.ravel()[hop // 2 :][: len(frames) * hop].astype(np.float32)
