"""The time-domain features and short spectra of EMG, compiled.

Windows are a few dozen samples long, so their spectra are quicker as one matrix product than by FFT.
"""

from functools import cache

import numba
import numpy as np

_NINE_TWICE = np.convolve(np.ones(9), np.ones(9)).astype(np.float32) / 81
_REACH = len(_NINE_TWICE) // 2


def frame_features(samples: np.ndarray, starts: np.ndarray, length: int, spectra: bool) -> np.ndarray:
    """[windows, channels, features]: TD0 and, with `spectra`, the mean absolute value and the STFT's magnitudes.

    The signal is mirrored beyond its ends.
    """
    lines = _mirrored(samples, int(starts[0]) - _REACH, int(starts[-1]) + length + _REACH)
    features = np.empty((len(starts), len(lines), 7 + length // 2 if spectra else 5), np.float32)
    offsets = starts - starts[0]
    _time_domain(lines, offsets, length, features)
    if spectra:
        parts = _folded_windows(lines, offsets + _REACH, length) @ _transform(length)
        _magnitudes(parts[0], parts[1], features.reshape(-1, features.shape[2]))
    return features


@cache
def _transform(length: int) -> np.ndarray:
    """The real and the imaginary part of the DFT under a Hann window, for folded windows."""
    spectra = np.fft.rfft(np.diag(np.hanning(length + 1)[:-1]))[1 : length // 2 + 1]
    spectra[-1] /= 2 - length % 2  # an even window's middle sample is its own mirror image
    return np.array([spectra.real, spectra.imag], np.float32)


@numba.njit(cache=True)
def _mirrored(samples: np.ndarray, first: int, end: int) -> np.ndarray:
    """[channels, end - first]."""
    count = len(samples)
    lines = np.empty((samples.shape[1], end - first), np.float32)
    for n in range(end - first):
        place = first + n
        if not 0 <= place < count:
            place %= 2 * count
            place = min(place, 2 * count - 1 - place)
        for channel in range(len(lines)):
            lines[channel, n] = samples[np.uint64(place), channel]
    return lines


@numba.njit(cache=True, fastmath=True)
def _time_domain(lines: np.ndarray, starts: np.ndarray, length: int, features: np.ndarray) -> None:
    size, share = lines.shape[1] - 2 * _REACH, np.float32(1 / length)
    low, high, crossed = np.empty(size, np.float32), np.empty(size, np.float32), np.zeros(size, np.float32)
    for channel in range(len(lines)):
        line = lines[channel]
        for n in range(size):
            total = np.float32(0)
            for k in range(2 * _REACH + 1):
                total += _NINE_TWICE[k] * line[n + k]
            low[n], high[n] = total, line[n + _REACH] - total
        for n in range(size - 1):
            crossed[n] = (high[n] >= 0) != (high[n + 1] >= 0)
        for t in range(len(starts)):
            start = np.uint64(starts[t])
            mean = low_power = high_power = crossings = rectified = absolute = np.float32(0)
            for k in range(np.uint64(length)):
                a, b = low[start + k], high[start + k]
                mean, low_power, high_power = mean + a, low_power + a * a, high_power + b * b
                crossings, rectified, absolute = (
                    crossings + crossed[start + k],
                    rectified + abs(b),
                    absolute + abs(a + b),
                )
            channel_features = features[t, channel]
            channel_features[0], channel_features[1], channel_features[2], channel_features[4] = (
                mean * share,
                low_power * share,
                high_power * share,
                rectified * share,
            )
            channel_features[3] = (crossings - crossed[starts[t] + length - 1]) / (length - 1)
            if len(channel_features) > 5:
                channel_features[5] = absolute * share


@numba.njit(cache=True)
def _folded_windows(lines: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """The sums and the differences of each window's mirrored samples. The window's symmetry halves the product."""
    folded, one = np.empty((2, len(starts) * len(lines), length // 2), np.float32), np.uint64(1)
    for t in range(len(starts)):
        first, last = np.uint64(starts[t]) + one, np.uint64(starts[t] + length) - one
        for channel in range(len(lines)):
            line, row = lines[channel], t * len(lines) + channel
            for k in range(np.uint64(length // 2)):
                folded[0, row, k], folded[1, row, k] = (
                    line[first + k] + line[last - k],
                    line[first + k] - line[last - k],
                )
    return folded


@numba.njit(cache=True, fastmath=True)
def _magnitudes(real: np.ndarray, imaginary: np.ndarray, features: np.ndarray) -> None:
    for row in range(len(real)):
        for k in range(np.uint64(real.shape[1])):
            features[row, np.uint64(6) + k] = np.sqrt(real[row, k] ** 2 + imaginary[row, k] ** 2)
