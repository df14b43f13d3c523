"""A front end that fits itself to the amplifier: log band powers, and the slow wave below the bands.

The bands follow the sampling rate. What all channels share, such as a monopolar reference or the heartbeat, is whitened
away where the training data has it. Drift is filtered out of the slow wave.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from espemg.core.frames import FRAME_RATE, count_frames
from espemg.formats.arrays import Arrays
from espemg.formats.signals import Signal

BANDS = 3

_LOWEST_HZ, _HIGHEST_HZ = 22.0, 450.0  # of the bands together; the slow wave lies below them
_DRIFT_HZ = 0.5
_WINDOW_SECONDS = 0.026  # of a moving average, which is taken twice
_MARGIN_SECONDS = 0.5
_POWER_FLOOR = 1e-4  # as a share of the band's mean power in the take
_COMMON_CORRELATION = 0.2  # the mean correlation between channels from which they count as sharing a signal
_LEAST_EIGENVALUE = 0.05  # channels that repeat each other are not blown up


def band_edges(rate: float, count: int = BANDS) -> list[float]:
    """The lower edge of each band in Hz, evenly spaced on a logarithmic scale."""
    return np.geomspace(_LOWEST_HZ, min(0.45 * rate, _HIGHEST_HZ), count + 1)[:-1].tolist()


@dataclass(frozen=True)
class BandPowers:
    unmixing: np.ndarray  # [channels, channels]
    slow_scale: np.ndarray  # the usual size of each channel's slow wave; empty if that wave is not used

    @classmethod
    def fit(cls, takes: Sequence[Signal], slow_wave: bool) -> Self:
        unmixing = _unmixing(takes)
        if not slow_wave:
            return cls(unmixing, np.zeros(0))
        waves = np.vstack([_Spectrum(take).slow_wave() for take in takes]) @ unmixing
        return cls(unmixing, np.median(np.abs(waves), axis=0) + 1e-30)

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(arrays["unmixing"], arrays["slow_scale"])

    def arrays(self) -> Arrays:
        return {"unmixing": self.unmixing, "slow_scale": self.slow_scale}

    @property
    def channels(self) -> int:
        return len(self.unmixing)

    @property
    def power_columns(self) -> int:
        """How many of the first columns of the features are log powers."""
        return BANDS * self.channels

    def __call__(self, emg: Signal) -> np.ndarray:
        """[frames, features]: the log power of every channel in each band in turn, then every channel's slow wave."""
        spectrum = _Spectrum(Signal(emg.samples @ self.unmixing, emg.rate))
        powers = spectrum.band_powers()
        columns = [np.log(powers + _POWER_FLOOR * powers.mean(axis=0) + 1e-30)]
        if len(self.slow_scale):
            columns.append(np.arcsinh(spectrum.slow_wave() / self.slow_scale))
        return np.hstack(columns).astype(np.float32)


def _unmixing(takes: Sequence[Signal]) -> np.ndarray:
    """Scales the channels alike and, if they share a signal, whitens them.

    Each take counts equally, so that a few large artefacts cannot decide it.
    """
    products = []
    for take in takes:
        muscle = _Spectrum(take).above(_LOWEST_HZ)
        products.append(muscle.T @ muscle / len(muscle))
    covariance = np.mean([product / (np.trace(product) + 1e-300) for product in products], axis=0)
    scales = np.diag(1 / np.sqrt(np.diag(covariance) + 1e-30))
    correlation, channels = scales @ covariance @ scales, len(covariance)
    between_channels = np.abs(correlation[~np.eye(channels, dtype=bool)])
    scales /= np.sqrt(np.median([np.trace(product) for product in products]) + 1e-300)
    if channels < 2 or between_channels.mean() < _COMMON_CORRELATION:
        return scales
    values, vectors = np.linalg.eigh(correlation)
    return scales @ (vectors / np.sqrt(np.maximum(values, _LEAST_EIGENVALUE))) @ vectors.T


class _Spectrum:
    """Filters one take without delay. The take is mirrored beyond its ends."""

    def __init__(self, emg: Signal) -> None:
        from scipy import fft

        self._rate, self._length = emg.rate, len(emg.samples)
        self._margin = round(_MARGIN_SECONDS * emg.rate)
        self._size = fft.next_fast_len(self._length + 2 * self._margin, real=True)
        margins = (self._margin, self._size - self._length - self._margin)
        self._values = fft.rfft(np.pad(emg.samples.astype(np.float64), (margins, (0, 0)), mode="reflect"), axis=0)
        self._hz = fft.rfftfreq(self._size, 1 / emg.rate)[:, None]
        frames = np.arange(count_frames(self._length, emg.rate))
        self._frame_centres = self._margin + ((frames + 0.5) * emg.rate / FRAME_RATE).astype(int)

    def above(self, edge: float) -> np.ndarray:
        """[samples, channels]."""
        return self._filtered(self._high_pass(edge))[self._margin : self._margin + self._length]

    def slow_wave(self) -> np.ndarray:
        """[frames, channels]."""
        response = self._high_pass(_DRIFT_HZ, order=4) * (1 - self._high_pass(_LOWEST_HZ))
        return self._filtered(response)[self._frame_centres]

    def band_powers(self) -> np.ndarray:
        """[frames, bands * channels]."""
        from scipy.ndimage import uniform_filter1d

        above = [self._high_pass(edge) for edge in band_edges(self._rate)] + [np.zeros_like(self._hz)]
        powers = np.hstack([self._filtered(above[n] - above[n + 1]) ** 2 for n in range(BANDS)])
        for _ in range(2):
            powers = uniform_filter1d(powers, round(_WINDOW_SECONDS * self._rate), axis=0)
        return np.maximum(powers[self._frame_centres], 0)

    def _high_pass(self, edge: float, order: int = 6) -> np.ndarray:
        return 1 - 1 / (1 + (self._hz / edge) ** order)

    def _filtered(self, response: np.ndarray) -> np.ndarray:
        from scipy import fft

        return fft.irfft(self._values * response, self._size, axis=0)
