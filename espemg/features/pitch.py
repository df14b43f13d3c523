"""F0 by windowed autocorrelation and a best path through its peaks, after Boersma (1993).

It reads the period from the harmonics. Trackers that look for the fundamental itself, such as WORLD's DIO, miss
many vowels of a low voice at a close-talking microphone, where breath noise covers it.
"""

import numba
import numpy as np
from scipy.signal import butter, sosfiltfilt

from espemg.core.frames import count_frames, cut_windows, window_starts
from espemg.formats.signals import Signal

_RATE = 8000
_BAND_HZ = (120, 1200)
_PERIODS = 2.5  # of the lowest F0, in a window
_CANDIDATES = 5
_VOICING_THRESHOLD = 0.45
_SILENCE_THRESHOLD = 0.03  # of the loudest frame's amplitude
_OCTAVE_COST, _JUMP_COST, _VOICING_COST = 0.03, 0.5, 0.2


def track_f0(audio: Signal, lowest: float, highest: float) -> np.ndarray:
    """Hz for each frame, and 0 where it is unvoiced."""
    band = butter(2, _BAND_HZ, "bandpass", fs=_RATE, output="sos")
    samples = sosfiltfilt(band, audio.resampled(_RATE).samples)
    length = round(_PERIODS * _RATE / lowest)
    window = np.hanning(length + 2)[1:-1]
    starts = window_starts(count_frames(len(audio.samples), audio.rate), _RATE, length)
    lags = int(_RATE / lowest) + 2
    products = _autocorrelation(cut_windows(samples, starts, length) * window, lags)
    taper = _autocorrelation(window, lags)
    hz, strengths = _peaks(products / (products[:, :1] + 1e-20) * taper[0] / taper, int(_RATE / highest))
    strengths += _OCTAVE_COST * np.log2(hz / lowest)
    level = np.sqrt(products[:, 0] / (products[:, 0].max() + 1e-12))
    unvoiced = _VOICING_THRESHOLD + np.maximum(0, 1 - level / _SILENCE_THRESHOLD)
    path = _best_path(np.log2(hz), np.column_stack([strengths, unvoiced]))
    return np.pad(hz, ((0, 0), (0, 1)))[np.arange(len(hz)), path]


def _autocorrelation(frames: np.ndarray, lags: int) -> np.ndarray:
    size = 1 << (frames.shape[-1] + lags).bit_length()
    return np.fft.irfft(np.abs(np.fft.rfft(frames, size)) ** 2, size)[..., :lags]


def _peaks(correlation: np.ndarray, shortest: int) -> tuple[np.ndarray, np.ndarray]:
    """The frequency and height of each frame's highest peaks, refined by a parabola."""
    before, at, after = correlation[:, shortest - 1 : -2], correlation[:, shortest:-1], correlation[:, shortest + 1 :]
    is_peak = (at > before) & (at >= after)
    shift = np.where(is_peak, 0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-12), 0)
    heights = np.where(is_peak, np.minimum(1, at + 0.25 * (after - before) * shift), -1)
    best = np.argsort(-heights, axis=1)[:, :_CANDIDATES]
    return _RATE / (shortest + best + np.take_along_axis(shift, best, 1)), np.take_along_axis(heights, best, 1)


@numba.njit(cache=True)
def _best_path(octaves: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    """The last column of `strengths` stands for no voicing."""
    frames, choices = strengths.shape
    totals, origins = np.zeros((frames, choices)), np.zeros((frames, choices), np.int64)
    for t in range(frames):
        for now in range(choices):
            best = -np.inf if t else 0.0
            for past in range(choices if t else 0):
                if max(now, past) < choices - 1:
                    cost = _JUMP_COST * abs(octaves[t, now] - octaves[t - 1, past])
                else:
                    cost = _VOICING_COST if now != past else 0.0
                if totals[t - 1, past] - cost > best:
                    best, origins[t, now] = totals[t - 1, past] - cost, past
            totals[t, now] = best + strengths[t, now]
    path = np.full(frames, totals[-1].argmax())
    for t in range(frames - 1, 0, -1):
        path[t - 1] = origins[t, path[t]]
    return path
