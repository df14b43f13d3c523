"""Frame features of EMG."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from espemg.core.errors import EspemgError
from espemg.core.frames import FRAME_RATE, count_frames, cut_windows, window_starts
from espemg.core.settings import bounded
from espemg.features.conditioning import Conditioning
from espemg.formats.signals import Signal


@dataclass(frozen=True)
class EmgSettings(Conditioning):
    features: Literal["td0", "log_td0", "raw"] = "td0"
    frame_ms: float = bounded(32.0, above=0, at_most=1000)
    delay_ms: float = bounded(50.0, at_least=-1000, at_most=1000)
    band_edges_hz: tuple[float, ...] = bounded((), above=0)


def emg_features(emg: Signal, settings: EmgSettings) -> np.ndarray:
    """Conditioned EMG to [frames, channels * features]; each channel's features stand together."""
    frames = count_frames(len(emg.samples), emg.rate)
    if settings.features == "raw":
        return _raw_frames(emg, frames, settings.delay_ms / 1000)
    length = max(2, round(settings.frame_ms * emg.rate / 1000))
    starts = window_starts(frames, emg.rate, length, settings.delay_ms / 1000)

    def mean(values: np.ndarray, length: int = length) -> np.ndarray:
        return cut_windows(values, starts, length).mean(axis=-1)

    low = _double_average(emg.samples)
    high = emg.samples - low
    crossings = np.diff(high >= 0, axis=0)
    columns = [mean(low), mean(low**2), mean(high**2), mean(crossings, length - 1), mean(np.abs(high))]
    if settings.features == "log_td0":
        for index in (1, 2, 4):
            columns[index] = _log(columns[index])
    columns += [_log(mean(band**2)) for band in _bands(emg, settings.band_edges_hz)]
    return np.stack(columns, axis=-1).reshape(frames, -1).astype(np.float32)


def _raw_frames(emg: Signal, frames: int, delay: float) -> np.ndarray:
    """Each frame's own samples, for a network that learns its features."""
    if emg.rate % FRAME_RATE:
        raise EspemgError(f"Raw features need a rate that is a multiple of 100 Hz, not {emg.rate:g}. Set 'emg.rate'.")
    length = int(emg.rate) // FRAME_RATE
    windows = cut_windows(emg.samples, window_starts(frames, emg.rate, length, delay), length)
    return windows.reshape(frames, -1).astype(np.float32)


def _double_average(samples: np.ndarray) -> np.ndarray:
    from scipy.ndimage import convolve1d

    nine = np.full(9, 1 / 9)
    return convolve1d(samples, np.convolve(nine, nine), axis=0, mode="reflect")


def _bands(emg: Signal, edges: tuple[float, ...]) -> list[np.ndarray]:
    """The signal between each edge and the next, the last band reaching half the sampling rate."""
    if not edges:
        return []
    if list(edges) != sorted(set(edges)) or edges[-1] >= emg.rate / 2:
        raise EspemgError(f"'emg.band_edges_hz' must rise and stay below {emg.rate / 2:g} Hz. Correct it.")
    length = len(emg.samples)
    spectrum, hz = np.fft.rfft(emg.samples, axis=0), np.fft.rfftfreq(length, 1 / emg.rate)[:, None]
    above = [1 - 1 / (1 + (hz / edge) ** 6) for edge in edges] + [np.zeros_like(hz)]
    return [np.fft.irfft(spectrum * (above[n] - above[n + 1]), length, axis=0) for n in range(len(edges))]


def _log(power: np.ndarray) -> np.ndarray:
    """The floor follows the signal's level, so the unit of the samples does not matter."""
    return np.log(power + 1e-4 * power.mean(axis=0) + 1e-30)
