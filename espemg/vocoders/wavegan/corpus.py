"""Trains a neural vocoder on a corpus's own mels, or tunes one on those that a model predicts."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from espemg.core.errors import EspemgError
from espemg.core.lazy import Lazy
from espemg.data.datadir import Utterance
from espemg.features.acoustic import AcousticSettings
from espemg.formats.ark import Archives
from espemg.systems.base import ParallelSystem, SpeechSystem
from espemg.systems.examples import FeatureFolders
from espemg.systems.store import StoredModel
from espemg.vocoders.wavegan import training
from espemg.vocoders.wavegan.package import checkpoint_config

_MAX_DEV_CLIPS = 50

# The training and the development utterances. Those without audio take no part.
Parts = Sequence[Sequence[Utterance]]


def train_vocoder(settings: dict[str, Any], rate: int, mel_folders: Sequence[Path], parts: Parts, folder: Path) -> None:
    mels = Archives(mel_folders)
    _train(folder, settings, rate, parts, lambda u: mels[u.id])


def tune_vocoder(
    start: Path,
    steps: int,
    acoustic: AcousticSettings,
    model: StoredModel,
    features: FeatureFolders,
    parts: Parts,
    folder: Path,
) -> None:
    """The discriminator takes part from the first step if it had been trained."""
    system, settings = model.load(), checkpoint_config(start, acoustic)
    if settings["discriminator_train_start_steps"] < settings["train_max_steps"]:
        settings["discriminator_train_start_steps"] = 0
    settings["train_max_steps"] = steps
    utterances = [u for part in parts for u in part]
    examples, places = features.examples(utterances), {u.id: n for n, u in enumerate(utterances)}

    def mels(u: Utterance) -> np.ndarray:
        assert isinstance(system, SpeechSystem)
        example = examples[places[u.id]]
        return system.imitate(example) if isinstance(system, ParallelSystem) else system.speak(example.recording)

    _train(folder, settings, acoustic.rate, parts, mels, start)


def _train(
    folder: Path,
    settings: dict[str, Any],
    rate: int,
    parts: Parts,
    mels: Callable[[Utterance], np.ndarray],
    start: Path | None = None,
) -> None:
    train, dev = ([u for u in part if u.has_speech] for part in parts)
    if not train:
        raise EspemgError("The vocoder has no audible training utterance with audio to learn from. Add some.")

    def clip(u: Utterance) -> tuple[np.ndarray, np.ndarray]:
        return u.load_audio().resampled(rate).samples, mels(u)

    training.train(folder, settings, Lazy(clip, train), Lazy(clip, (dev or train)[:_MAX_DEV_CLIPS]), start)
