"""What happens to raw EMG before features are taken: derivation, channel choice, hum removal, a band-pass."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from espemg.core.errors import EspemgError, list_briefly
from espemg.core.settings import bounded
from espemg.formats.signals import Signal

_HUM_WINDOW_SECONDS = 1.0
_HUM_HARMONICS = 10


@dataclass(frozen=True)
class Conditioning:
    rate: float | None = bounded(None, at_least=100, at_most=50000)
    bipolar_rows: tuple[int, ...] = bounded((), at_least=2)
    exclude_channels: tuple[int, ...] = bounded((), at_least=1)
    mains_hz: float | None = bounded(None, at_least=10)
    track_mains: bool = False  # find its exact frequency in each recording: near `mains_hz`, or near 50 or 60 Hz
    band_pass_hz: tuple[float, ...] = bounded((), above=0)
    spectral_mapping: bool = False
    causal: bool = False  # use only the past, as a live stream must

    def __post_init__(self) -> None:
        for name in ("spectral_mapping", "track_mains", "band_pass_hz"):
            if self.causal and getattr(self, name):
                raise EspemgError(f"'emg.{name}' needs whole utterances. Turn it off, or turn 'emg.causal' off.")
        if self.band_pass_hz and not (len(self.band_pass_hz) == 2 and self.band_pass_hz[0] < self.band_pass_hz[1]):
            raise EspemgError("'emg.band_pass_hz' takes a lower and an upper edge, such as [4, 400].")


def condition(emg: Signal, settings: Conditioning, source: object) -> Signal:
    """Every step but spectral mapping, which needs a fitted `SpectralMapping`."""
    samples, numbers = select_channels(emg.samples, settings, source)
    if dead := [number for number, spread in zip(numbers, np.ptp(samples, axis=0), strict=True) if spread == 0]:
        raise EspemgError(
            f"{source}: channel {list_briefly(dead)} is dead (its value never changes). Check the electrode, or add "
            "the channel to 'emg.exclude_channels'."
        )
    if settings.causal:
        from espemg.features.live import CausalCleaner

        emg = Signal(samples, emg.rate).resampled(settings.rate or emg.rate)
        clean = CausalCleaner(samples.shape[1], emg.rate, *hum_harmonics(emg.rate, settings.mains_hz))
        return Signal(clean(emg.samples), emg.rate)
    emg = Signal(samples - samples.mean(axis=0), emg.rate).resampled(settings.rate or emg.rate)
    mains = find_mains(emg, settings.mains_hz) if settings.track_mains else settings.mains_hz
    emg = remove_hum(emg, mains) if mains else emg
    return band_pass(emg, *settings.band_pass_hz) if settings.band_pass_hz else emg


def band_pass(emg: Signal, low: float, high: float) -> Signal:
    """Butterworth, of order 4, forward and backward. An upper edge past half the rate has nothing to remove."""
    from scipy.signal import butter, sosfiltfilt

    if 2 * low >= emg.rate:
        raise EspemgError(f"'emg.band_pass_hz' starts above half the rate of {emg.rate:g} Hz. Lower it.")
    edges, kind = ((low, high), "bandpass") if 2 * high < emg.rate else (low, "highpass")
    sections = butter(4, edges, kind, fs=emg.rate, output="sos")
    margin = min(len(emg.samples) - 1, round(emg.rate / low))
    return Signal(sosfiltfilt(sections, emg.samples, axis=0, padtype="even", padlen=margin), emg.rate)


def find_mains(emg: Signal, nominal: float | None) -> float:
    """The frequency, within a hertz of the nominal one, whose first harmonics stand out most."""
    size = 1 << int(np.log2(max(len(emg.samples), 16 * emg.rate)) + 1)
    tapered = emg.samples / (emg.samples.std(axis=0) + 1e-30) * np.hanning(len(emg.samples))[:, None]
    power, hz = (np.abs(np.fft.rfft(tapered, size, axis=0)) ** 2).sum(axis=1), np.fft.rfftfreq(size, 1 / emg.rate)
    centres = np.array([nominal] if nominal else [50.0, 60.0])[:, None]
    candidates = centres + np.linspace(-1, 1, 201)
    strength = np.zeros_like(candidates)
    for harmonic in range(1, max(1, min(5, int(emg.rate / 2 / candidates.max()))) + 1):
        around = np.median(np.interp(harmonic * centres + np.linspace(-8, 8, 65), hz, power), axis=1, keepdims=True)
        strength += np.interp(harmonic * candidates, hz, power) / (around + 1e-30)
    return float(candidates.flat[strength.argmax()])


def select_channels(samples: np.ndarray, settings: Conditioning, source: object) -> tuple[np.ndarray, list[int]]:
    """The derived channels that are kept, and their numbers, counted from 1 after derivation."""
    samples = samples.astype(np.float64)
    if rows := settings.bipolar_rows:
        if sum(rows) != samples.shape[1]:
            raise EspemgError(
                f"{source}: has {samples.shape[1]} channels, but 'emg.bipolar_rows' adds up to {sum(rows)}. "
                "List the number of electrodes in each row."
            )
        between_rows = [end - 1 for end in accumulate(rows[:-1])]
        samples = np.delete(np.diff(samples, axis=1), between_rows, axis=1)
    numbers = [n for n in range(1, samples.shape[1] + 1) if n not in settings.exclude_channels]
    if not numbers or max(settings.exclude_channels, default=0) > samples.shape[1]:
        raise EspemgError(
            f"{source}: has the channels 1 to {samples.shape[1]}, but 'emg.exclude_channels' is "
            f"{list(settings.exclude_channels)}. Exclude only channels that exist, and keep at least one."
        )
    return samples[:, np.subtract(numbers, 1)], numbers


def hum_harmonics(rate: float, mains_hz: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Each harmonic in radians for each sample, and the share of a real tone that lies at that frequency."""
    hz = mains_hz * np.arange(1, min(_HUM_HARMONICS, int(rate / 2 / mains_hz)) + 1) if mains_hz else np.zeros(0)
    return 2 * np.pi * hz / rate, np.where(2 * hz == rate, 1.0, 0.5)


def remove_hum(emg: Signal, mains_hz: float) -> Signal:
    """Subtract each harmonic, with amplitude and phase followed over a sliding second.

    Unlike a recursive notch this does not ring at the ends of a short utterance.
    """
    window = np.hanning(round(_HUM_WINDOW_SECONDS * emg.rate) | 1)
    smoothed = _smoother(window, len(emg.samples))
    coverage = smoothed(np.ones((len(emg.samples), 1))).real
    clean = emg.samples.copy()
    for omega, share in zip(*hum_harmonics(emg.rate, mains_hz), strict=True):
        carrier = np.exp(1j * omega * np.arange(len(clean)))[:, None]
        amplitude = smoothed(emg.samples * carrier.conj()) / coverage
        clean -= (amplitude * carrier).real / share
    return Signal(clean, emg.rate)


def _smoother(window: np.ndarray, length: int) -> Callable[[np.ndarray], np.ndarray]:
    """Convolves [length, channels] with a centred window. SciPy would do, but is slow to import."""
    size, first = _quick_fft_size(length + len(window) - 1), len(window) // 2
    response = np.fft.fft(window, size)[:, None]
    return lambda values: np.fft.ifft(np.fft.fft(values, size, axis=0) * response, axis=0)[first : first + length]


def _quick_fft_size(least: int) -> int:
    """A size with only small prime factors, at most a seventh above `least`."""
    return min(odd << math.ceil(math.log2(max(1, least / odd))) for odd in (1, 3, 5, 7, 9, 15, 21, 25, 27))
