"""Chooses the vocoder and keeps its output in range."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from espemg.core.errors import EspemgError
from espemg.core.settings import bounded
from espemg.features.acoustic import CEPSTRUM, AcousticSettings
from espemg.features.mel_cepstrum import warped_cosines
from espemg.formats.signals import Signal
from espemg.vocoders.wavegan.generator import Generator

_KNEE = 0.8


@dataclass(frozen=True)
class VocoderSettings:
    name: Literal["auto", "mlsa", "world", "concatenate", "griffin_lim", "parallel_wavegan"] = "auto"
    postfilter: float = bounded(0.0, at_least=0, at_most=1)  # how much formants are sharpened
    checkpoint: str | None = None  # of a trained Parallel WaveGAN
    train: str | None = None  # a preset or a file: what to train instead
    steps: int | None = bounded(None, at_least=1)  # in place of the preset's
    finetune_steps: int = bounded(0, at_least=0)  # on the system's predicted mels

    def name_for(self, acoustic: AcousticSettings) -> str:
        """The vocoder's name, if it suits the features."""
        neural = bool(self.checkpoint or self.train)
        usual = "parallel_wavegan" if neural else "griffin_lim" if acoustic.features == "mel" else "mlsa"
        name = usual if self.name == "auto" else self.name
        takes = "mel" if name in ("griffin_lim", "parallel_wavegan") else "cepstra"
        if takes != acoustic.features:
            raise EspemgError(f"The vocoder '{name}' needs 'acoustic.features: {takes}'. Change one of the two.")
        wants_model = name == "parallel_wavegan" or self.finetune_steps > 0
        if wants_model != neural or (neural and name != usual) or (self.checkpoint and self.train):
            raise EspemgError("Parallel WaveGAN, and it alone, takes either 'vocoder.checkpoint' or 'vocoder.train'.")
        if self.postfilter and takes == "mel":
            raise EspemgError("'vocoder.postfilter' works on cepstra, not on mel spectrograms. Set it to 0.")
        return name


@dataclass(frozen=True)
class Vocoder:
    acoustic: AcousticSettings
    settings: VocoderSettings
    checkpoint: Path | None = None  # of a neural one

    def generator(self) -> Generator | None:
        return Generator.read(self.checkpoint, self.acoustic) if self.checkpoint else None

    def load(self) -> Callable[[np.ndarray], Signal]:
        return partial(vocode, acoustic=self.acoustic, settings=self.settings, generator=self.generator())


def vocode(
    features: np.ndarray,
    acoustic: AcousticSettings,
    settings: VocoderSettings,
    generator: Callable[[np.ndarray], np.ndarray] | None = None,
) -> Signal:
    if generator:
        return Signal(limit(generator(features)), acoustic.rate)
    vocoder = importlib.import_module(f"espemg.vocoders.{settings.name_for(acoustic)}")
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
