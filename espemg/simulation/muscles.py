"""Simulated facial EMG for a sequence of phones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import fftconvolve

from espemg.core.frames import FRAME_RATE
from espemg.data.phones import phone_classes
from espemg.formats.labels import Span

LEAD_SECONDS = 0.05

# How strongly each class of phones drives a muscle group.
_MUSCLES = (
    {"open": 1.0, "vowel": 0.3, "diphthong": 0.2},  # jaw opener
    {"bilabial": 1.0, "labiodental": 0.6},  # lip closer
    {"round": 1.0, "postalveolar": 0.5, "rhotic": 0.3},  # lip rounder
    {"front": 0.7, "palatal": 0.5, "sibilant": 0.4},  # lip spreader
    {"coronal": 0.7, "plosive": 0.3, "lateral": 0.3},  # tongue tip
    {"velar": 1.0, "back": 0.5, "rhotic": 0.5},  # tongue back
    {"nasal": 0.6, "fricative": 0.3},  # palate
    {"voiced": 0.4},  # larynx
)
_REST = 0.06
_PITCH_EFFORT, _SILENT_PITCH_EFFORT = 0.4, 0.1
_FIRINGS_PER_SECOND = 900
_MAINS_HZ = 50.0


@dataclass(frozen=True)
class Precision:
    """How exactly a take hits its articulations, and how cleanly it is recorded."""

    spread: float = 0.2  # of each muscle's effort from one phone to the next, on a logarithmic scale
    blur_frames: float = 2.0  # over which neighbouring phones run together
    noise: float = 0.04  # of the amplifier and the skin, where a muscle at full effort gives 1


_USUAL_PRECISION = Precision()


@dataclass(frozen=True)
class Electrodes:
    pickup: np.ndarray  # [muscles, channels]
    hum: np.ndarray  # [channels]
    widths: np.ndarray  # [muscles]: of their action potentials, in seconds

    @classmethod
    def place(cls, channels: int, rng: np.random.Generator, tonal: bool = False) -> "Electrodes":
        """Spread over the muscles: each electrode hears its neighbours too.

        For tones, one more muscle raises the pitch and one lowers it, and neighbours differ in their spectra.
        """
        muscles = len(_MUSCLES) + 2 * tonal
        widths = np.resize([0.0007, 0.0035] if tonal else [0.0018], muscles)
        places = np.linspace(0.3, muscles - 1.3, channels) + rng.normal(0, 0.1, channels)
        distance = np.arange(muscles)[:, None] - places
        return cls(0.03 + np.exp(-((distance / 0.7) ** 2)), rng.uniform(0.02, 0.15, channels), widths)

    def moved(self, rng: np.random.Generator) -> "Electrodes":
        """The same electrodes, put on again for another session."""
        gain = rng.lognormal(0, 0.2, self.hum.shape)
        pickup = self.pickup * rng.lognormal(0, 0.15, self.pickup.shape)
        return Electrodes(pickup * gain, rng.permutation(self.hum), self.widths)


def record(
    phones: Sequence[Span],
    seconds: float,
    electrodes: Electrodes,
    rate: float,
    rng: np.random.Generator,
    silent: bool = False,
    pitch: np.ndarray | None = None,
    precision: Precision = _USUAL_PRECISION,
) -> np.ndarray:
    """EMG as [samples, channels], in microvolts. Silent speech is weaker, and has no voicing.

    `pitch`, for tonal electrodes, is each frame's level from 1 to 5, or NaN. The muscles that set it lie deep, and
    have little to do in silence.
    """
    times = np.arange(round(seconds * rate)) / rate
    drive = _activations(phones, int(seconds * FRAME_RATE) + 1, precision, rng)
    if silent:
        drive *= np.append(np.full(len(_MUSCLES) - 1, 0.6), 0)
    if pitch is not None:
        effort = _SILENT_PITCH_EFFORT if silent else _PITCH_EFFORT
        raising, lowering = (effort * np.nan_to_num(side / 4, nan=0.0) for side in (pitch - 1, 5 - pitch))
        drive = np.column_stack([gaussian_filter1d(raising, 2.0), drive, gaussian_filter1d(lowering, 2.0)])
    frame_times = (np.arange(len(drive)) + 0.5) / FRAME_RATE - LEAD_SECONDS
    level = np.stack([np.interp(times, frame_times, muscle) for muscle in drive.T], axis=1) + _REST
    # Force recruits more motor units, and larger ones.
    firings = rng.poisson(level * _FIRINGS_PER_SECOND / rate)
    spikes = np.sqrt(firings * level) * rng.choice([-1, 1], level.shape) * np.sqrt(rate / _FIRINGS_PER_SECOND)
    lag = np.arange(-round(0.008 * rate), round(0.008 * rate) + 1)[:, None] / (electrodes.widths * rate)
    potential = lag * np.exp(-(lag**2))
    muscles = fftconvolve(spikes, potential / np.linalg.norm(potential, axis=0), "same", axes=0)
    movement = 0.25 * gaussian_filter1d(level, 0.02 * rate, axis=0)
    emg = (muscles + movement) @ electrodes.pickup
    phase = 2 * np.pi * (rng.normal(_MAINS_HZ, 0.03) * times + rng.random())
    emg += np.outer(np.sin(phase) + 0.3 * np.sin(3 * phase), electrodes.hum)
    emg += np.outer(times, rng.normal(0, 0.02, emg.shape[1])) + rng.normal(0, precision.noise, emg.shape)
    return (100 * emg).astype(np.float32)


def _activations(phones: Sequence[Span], frames: int, precision: Precision, rng: np.random.Generator) -> np.ndarray:
    classes = phone_classes({span.label for span in phones})
    drive = np.zeros((frames, len(_MUSCLES)))
    for start, end, label in phones:
        target = [sum(weight for name, weight in muscle.items() if label in classes[name]) for muscle in _MUSCLES]
        drive[start:end] = target * rng.lognormal(0, precision.spread, len(_MUSCLES))
    return gaussian_filter1d(drive, precision.blur_frames, axis=0) * rng.lognormal(0, 0.1)
