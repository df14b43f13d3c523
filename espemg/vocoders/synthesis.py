"""Chooses the vocoder and keeps its output in range."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from espemg.core.errors import EspemgError
from espemg.core.settings import added, bounded
from espemg.features.acoustic import CEPSTRUM, AcousticSettings
from espemg.features.mel_cepstrum import warped_cosines
from espemg.formats.signals import Signal
from espemg.vocoders.wavegan.generator import Generator
from espemg.vocoders.wavegan.mel_input import MelInput

NEURAL = "parallel_wavegan"
TAKE_MELS = ("griffin_lim", NEURAL)

_KNEE = 0.8


@dataclass(frozen=True)
class VocoderSettings:
    name: Literal["auto", "mlsa", "world", "concatenate", "griffin_lim", "parallel_wavegan"] = "auto"
    postfilter: float = bounded(0.0, at_least=0, at_most=1)  # how much formants are sharpened
    checkpoint: str | None = None  # of a trained Parallel WaveGAN or HiFi-GAN
    train: str | None = None  # a preset or a file: what to train instead
    steps: int | None = bounded(None, at_least=1)  # in place of the preset's
    finetune_steps: int = bounded(0, at_least=0)  # on what the system predicts
    adapt_steps: int = added(0, at_least=0)  # of `checkpoint`, on the corpus's own audio
    piper_voice: str | None = added(None)  # a name or a file: it speaks the words of guided speech

    def unsharpened(self) -> "VocoderSettings":
        """For features that are no averages over guesses: natural ones, and a synthesiser's."""
        return replace(self, postfilter=0.0)

    def name_for(self, acoustic: AcousticSettings) -> str:
        """The name of the vocoder that makes the waveform, if the settings suit the features."""
        neural = bool(self.checkpoint or self.train)
        if self.name in ("mlsa", "world", "concatenate") and acoustic.features == "mel":
            raise EspemgError(f"The vocoder '{self.name}' needs 'acoustic.features: cepstra'. Change one of the two.")
        if (self.checkpoint and self.train) or (not neural and (self.name == NEURAL or self.finetune_steps)):
            raise EspemgError("A neural vocoder takes either 'vocoder.checkpoint' or 'vocoder.train'. Give one.")
        if neural and self.name == "concatenate":
            raise EspemgError("The vocoder 'concatenate' plays recordings, and takes no neural one. Remove either.")
        if self.adapt_steps and not self.checkpoint:
            raise EspemgError("'vocoder.adapt_steps' tunes the vocoder in 'vocoder.checkpoint'. Name one.")
        if self.postfilter and acoustic.features == "mel":
            raise EspemgError("'vocoder.postfilter' works on cepstra, not on mel spectrograms. Set it to 0.")
        usual = "griffin_lim" if acoustic.features == "mel" else "mlsa"
        return NEURAL if neural else usual if self.name == "auto" else self.name


@dataclass(frozen=True)
class Vocoder:
    acoustic: AcousticSettings
    settings: VocoderSettings
    checkpoint: Path | None = None  # of a neural one

    @property
    def name(self) -> str:
        return self.settings.name_for(self.acoustic)

    def generator(self) -> Generator | None:
        return Generator.read(self.checkpoint) if self.checkpoint else None

    def load(self) -> Callable[[np.ndarray], Signal]:
        return partial(vocode, acoustic=self.acoustic, settings=self.settings, generator=self.generator())


def vocode(
    features: np.ndarray, acoustic: AcousticSettings, settings: VocoderSettings, generator: Generator | None = None
) -> Signal:
    """Acoustic features, [frames, features], to a waveform at `acoustic.rate`."""
    if (name := settings.name_for(acoustic)) not in TAKE_MELS:
        return Signal(limit(_synthesise(name, features, acoustic, settings.postfilter)), acoustic.rate)
    mels = mels_for(_mel_input(acoustic, generator), features, acoustic, settings)
    return _from_mels(mels, round(len(features) * acoustic.hop_ms * acoustic.rate / 1000), acoustic, generator)


def resynthesise(audio: Signal, acoustic: AcousticSettings, generator: Generator | None) -> Signal:
    """Copy synthesis by a neural vocoder or, without one, by Griffin-Lim, from the mels that it takes itself."""
    mels = _mel_input(acoustic, generator).analyse(audio)
    return _from_mels(mels, round(audio.seconds * acoustic.rate), acoustic, generator)


def mels_for(
    wanted: MelInput, features: np.ndarray, acoustic: AcousticSettings, settings: VocoderSettings
) -> np.ndarray:
    """Other features than the `wanted` mels are made into a waveform by a plain vocoder, and that is analysed."""
    if wanted.takes(acoustic):
        return wanted.rescaled(features)
    name = "griffin_lim" if acoustic.features == "mel" else "mlsa" if settings.name == "mlsa" else "world"
    return wanted.analyse(Signal(limit(_synthesise(name, features, acoustic, settings.postfilter)), acoustic.rate))


def _synthesise(name: str, features: np.ndarray, acoustic: AcousticSettings, postfilter: float = 0.0) -> np.ndarray:
    vocoder = importlib.import_module(f"espemg.vocoders.{name}")
    return vocoder.synthesise(sharpen(features, acoustic, postfilter), acoustic)


def _mel_input(acoustic: AcousticSettings, generator: Generator | None) -> MelInput:
    return generator.mel_input(acoustic) if generator else MelInput.of_recipe(acoustic)


def _from_mels(mels: np.ndarray, length: int, acoustic: AcousticSettings, generator: Generator | None) -> Signal:
    samples = generator(mels) if generator else _synthesise("griffin_lim", mels, acoustic)
    audio = Signal(samples, _mel_input(acoustic, generator).rate).resampled(acoustic.rate)
    return Signal(limit(audio.samples[:length]), acoustic.rate)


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
