"""What happens to raw EMG before features are taken: derivation, channel choice, hum removal."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from espemg.core.errors import EspemgError, some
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
    spectral_mapping: bool = False
    causal: bool = False  # use only the past, as a live stream must

    def __post_init__(self) -> None:
        if self.causal and self.spectral_mapping:
            raise EspemgError("Spectral mapping needs whole utterances. Turn it off, or turn 'emg.causal' off.")


def condition(emg: Signal, settings: Conditioning, source: object) -> Signal:
    """Every step but spectral mapping, which needs a fitted `SpectralMapping`."""
    samples, numbers = select_channels(emg.samples, settings, source)
    if dead := [number for number, spread in zip(numbers, np.ptp(samples, axis=0), strict=True) if spread == 0]:
        raise EspemgError(
            f"{source}: channel {some(dead)} is dead (its value never changes). Check the electrode, or add "
            "the channel to 'emg.exclude_channels'."
        )
    if settings.causal:
        from espemg.features.live import CausalCleaner

        emg = Signal(samples, emg.rate).resampled(settings.rate or emg.rate)
        clean = CausalCleaner(samples.shape[1], emg.rate, *hum_harmonics(emg.rate, settings.mains_hz))
        return Signal(clean(emg.samples), emg.rate)
    emg = Signal(samples - samples.mean(axis=0), emg.rate).resampled(settings.rate or emg.rate)
    return remove_hum(emg, settings.mains_hz) if settings.mains_hz else emg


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
    from scipy.signal import fftconvolve

    window = np.hanning(round(_HUM_WINDOW_SECONDS * emg.rate) | 1)[:, None]
    coverage = fftconvolve(np.ones((len(emg.samples), 1)), window, "same", axes=0)
    clean = emg.samples.copy()
    for omega, share in zip(*hum_harmonics(emg.rate, mains_hz), strict=True):
        carrier = np.exp(1j * omega * np.arange(len(clean)))[:, None]
        amplitude = fftconvolve(emg.samples * carrier.conj(), window, "same", axes=0) / coverage
        clean -= (amplitude * carrier).real / share
    return Signal(clean, emg.rate)
