"""Spectra of the speaking modes, and the mapping between them (Wand, Janke and Schultz, 2014, VI-D and E)."""

from collections.abc import Iterable

import numpy as np

from espemg.formats.signals import Signal

_BINS = 33


def power_density(emg: Signal) -> np.ndarray:
    """Welch's estimate as [bins, channels], evenly spaced from 0 Hz to half the sampling rate."""
    from scipy.signal import welch

    length = 2 * (_BINS - 1)
    return welch(emg.samples, emg.rate, nperseg=min(length, len(emg.samples)), nfft=length, axis=0)[1]


def psd_ratio(audible: np.ndarray, silent: np.ndarray) -> float:
    """The largest ratio of two mean densities over frequency, averaged over the channels."""
    return float((audible / silent).max(axis=0).mean())


def fit_mapping(pairs: Iterable[tuple[Signal, Signal]]) -> np.ndarray:
    """The factors, [bins, channels], that give the first of each pair the spectrum of the second."""
    return np.mean([np.sqrt(power_density(target) / power_density(source)) for source, target in pairs], axis=0)


def apply_mapping(emg: Signal, factors: np.ndarray) -> Signal:
    length = len(emg.samples)
    grid = np.linspace(0, 0.5, len(factors))
    gains = np.stack([np.interp(np.fft.rfftfreq(length), grid, channel) for channel in factors.T], axis=1)
    return Signal(np.fft.irfft(np.fft.rfft(emg.samples, axis=0) * gains, length, axis=0), emg.rate)
