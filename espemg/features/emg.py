"""Frame features of EMG."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from espemg.core.errors import EspemgError
from espemg.core.frames import FRAME_RATE, count_frames, cut_windows, window_starts
from espemg.core.settings import bounded
from espemg.features.conditioning import Conditioning
from espemg.formats.signals import Signal

SPLIT_FEATURES = ("low_mean", "low_power", "high_power", "high_crossings", "high_rectified")
CROSSINGS = SPLIT_FEATURES.index("high_crossings")

Split = Literal["butterworth", "nine_point"]
Weights = Literal["blackman", "rectangular"]

_SPLIT_HZ = 134.0


@dataclass(frozen=True)
class EmgSettings(Conditioning):
    features: Literal["td0", "log_td0", "td_stft", "log_td_stft", "raw"] = "td0"
    frame_ms: float = bounded(32.0, above=0, at_most=1000)
    hop_ms: float = bounded(1000 / FRAME_RATE, at_least=1, at_most=100)
    delay_ms: float = bounded(50.0, at_least=-1000, at_most=1000)
    band_edges_hz: tuple[float, ...] = bounded((), above=0)

    def at(self, recorded: float) -> Self:
        """With `rate` set. Raw frames hold a whole number of samples, so they take the next rate that allows it."""
        whole = float(FRAME_RATE * math.ceil(recorded / FRAME_RATE))
        return replace(self, rate=self.rate or (whole if self.features == "raw" else recorded))


def emg_features(emg: Signal, settings: EmgSettings) -> np.ndarray:
    """Conditioned EMG to [frames, channels * features]; each channel's features stand together."""
    if settings.features == "raw":
        return raw_frames(emg, settings.delay_ms / 1000)
    from espemg.features.frame_kernels import frame_features

    pace = 1000 / settings.hop_ms
    frames = max(1, count_frames(len(emg.samples), emg.rate, pace))
    length = max(2, round(settings.frame_ms * emg.rate / 1000))
    starts = window_starts(frames, emg.rate, length, settings.delay_ms / 1000, pace)
    features = frame_features(emg.samples, starts, length, spectra=settings.features.endswith("stft"))
    if settings.features.startswith("log"):
        features[..., 1:3], features[..., 4:] = _log(features[..., 1:3]), _log(features[..., 4:])
    if bands := [
        _log(cut_windows(band**2, starts, length).mean(axis=-1)) for band in _bands(emg, settings.band_edges_hz)
    ]:
        features = np.concatenate([features, np.stack(bands, axis=-1)], axis=2, dtype=np.float32)
    return features.reshape(frames, -1)


def raw_frames(emg: Signal, delay: float) -> np.ndarray:
    """Each frame's own samples, for a network that learns its features."""
    if emg.rate % FRAME_RATE:
        raise EspemgError(f"Raw features need a rate that is a multiple of 100 Hz, not {emg.rate:g}. Set 'emg.rate'.")
    frames, length = count_frames(len(emg.samples), emg.rate), int(emg.rate) // FRAME_RATE
    windows = cut_windows(emg.samples, window_starts(frames, emg.rate, length, delay), length)
    return windows.reshape(frames, -1).astype(np.float32)


def samples_of(frames: np.ndarray, channels: int) -> np.ndarray:
    """Raw frames back to [samples, channels]."""
    return frames.reshape(len(frames), channels, -1).swapaxes(1, 2).reshape(-1, channels)


def raw_to_features(frames: np.ndarray, channels: int, settings: EmgSettings, more_delay_ms: float = 0.0) -> np.ndarray:
    """Other features for the same frames, which are delayed already."""
    rate = frames.shape[1] // channels * FRAME_RATE
    return emg_features(Signal(samples_of(frames, channels), rate), replace(settings, delay_ms=more_delay_ms))


def split_features(emg: Signal, split: Split = "butterworth", weights: Weights = "blackman") -> np.ndarray:
    """[frames, channels, SPLIT_FEATURES] of Botelho et al. (2020): means over 32 ms, under these weights."""
    low, high = split_bands(emg, split)
    length = round(0.032 * emg.rate)
    starts = window_starts(count_frames(len(low), emg.rate), emg.rate, length)
    window = np.blackman(length) if weights == "blackman" else np.ones(length)
    crossings = np.diff(high >= 0, axis=0, prepend=high[:1] >= 0)
    parts = np.stack([low, low**2, high**2, crossings, np.abs(high)], axis=-1)
    return (cut_windows(parts, starts, length) @ (window / window.sum())).astype(np.float32)


def split_bands(emg: Signal, split: Split = "butterworth") -> tuple[np.ndarray, np.ndarray]:
    """A low and a high band, without delay. They add up to the signal.

    The Butterworth filter splits at 134 Hz. A nine-point average, taken twice, splits at 21 Hz if the rate is 600 Hz.
    """
    from scipy.ndimage import uniform_filter1d
    from scipy.signal import butter, sosfiltfilt

    if split == "nine_point":
        low = uniform_filter1d(uniform_filter1d(emg.samples, 9, axis=0), 9, axis=0)
        return low, emg.samples - low
    if emg.rate < 3 * _SPLIT_HZ:
        raise EspemgError(f"EMG at {emg.rate:g} Hz has too little above {_SPLIT_HZ:g} Hz. Set 'emg.rate' to 600.")
    low = sosfiltfilt(butter(4, _SPLIT_HZ, fs=emg.rate, output="sos"), emg.samples, axis=0)
    return low, emg.samples - low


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
