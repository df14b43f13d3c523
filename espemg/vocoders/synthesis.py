"""Chooses the vocoder and keeps its output in range."""

import importlib
from dataclasses import dataclass
from typing import Literal

import numpy as np

from espemg.core.settings import bounded
from espemg.features.acoustic import CEPSTRUM, AcousticSettings
from espemg.features.mel_cepstrum import warped_cosines
from espemg.formats.signals import Signal

_KNEE = 0.8


@dataclass(frozen=True)
class VocoderSettings:
    name: Literal["mlsa", "world"] = "mlsa"
    postfilter: float = bounded(0.0, at_least=0, at_most=1)  # how much formants are sharpened


def vocode(features: np.ndarray, acoustic: AcousticSettings, settings: VocoderSettings) -> Signal:
    vocoder = importlib.import_module(f"espemg.vocoders.{settings.name}")
    samples = vocoder.synthesise(sharpen(features, acoustic, settings.postfilter), acoustic)
    return Signal(limit(samples), acoustic.rate)


def sharpen(features: np.ndarray, acoustic: AcousticSettings, amount: float) -> np.ndarray:
    """Predictions are averages, and so too smooth: scale c2 and up by `1 + amount`, keeping each frame's power."""
    if not amount:
        return features
    cosines = warped_cosines(129, acoustic.order + 1, acoustic.alpha)
    sharp = features.copy()
    sharp[:, 2 : acoustic.order + 1] *= 1 + amount
    before, after = (np.exp(2 * frames[:, CEPSTRUM] @ cosines).sum(axis=1) for frames in (features, sharp))
    sharp[:, 0] += 0.5 * np.log(before / after)
    return sharp


def limit(samples: np.ndarray) -> np.ndarray:
    """Round off the peaks that would clip, sample by sample."""
    if np.abs(samples).max(initial=0) <= _KNEE:
        return samples.astype(np.float32)
    samples = np.nan_to_num(samples, posinf=1, neginf=-1)
    over = np.maximum(np.abs(samples) - _KNEE, 0)
    soft = np.clip(samples, -_KNEE, _KNEE) + np.sign(samples) * 0.19 * np.tanh(over / 0.19)
    return soft.astype(np.float32)
