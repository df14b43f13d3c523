"""Trains a neural vocoder on a corpus's audio, or tunes one on that or on what a model predicts."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from espemg.core.errors import EspemgError
from espemg.core.lazy import Lazy
from espemg.data.datadir import Utterance
from espemg.systems.base import ParallelSystem, SpeechSystem
from espemg.systems.examples import FeatureFolders
from espemg.systems.store import StoredModel
from espemg.vocoders.synthesis import Vocoder, mels_for
from espemg.vocoders.wavegan import training
from espemg.vocoders.wavegan.checkpoints import checkpoint_config, checkpoint_input
from espemg.vocoders.wavegan.mel_input import MelInput

_MAX_DEV_CLIPS = 50

# The training and the development utterances. Those without audio take no part.
Parts = Sequence[Sequence[Utterance]]


def train_vocoder(config: dict[str, Any], parts: Parts, gpus: int, folder: Path) -> None:
    _train(folder, training.with_mel_loss_at_its_rate(config), parts, gpus)


def adapt_vocoder(start: Path, steps: int, parts: Parts, gpus: int, folder: Path) -> None:
    """To the corpus's speakers."""
    _train(folder, _tuning_config(start, steps), parts, gpus, start)


def tune_vocoder(
    vocoder: Vocoder, model: StoredModel, features: FeatureFolders, parts: Parts, gpus: int, folder: Path
) -> None:
    """To what a model predicts for the audible utterances."""
    assert vocoder.checkpoint
    system, wanted = model.load(), checkpoint_input(vocoder.checkpoint)
    utterances = [u for part in parts for u in part]
    examples, places = features.examples(utterances), {u.id: n for n, u in enumerate(utterances)}

    def mels(u: Utterance) -> np.ndarray:
        assert isinstance(system, SpeechSystem)
        example = examples[places[u.id]]
        made = (
            system.predict_unwarped(example) if isinstance(system, ParallelSystem) else system.speak(example.recording)
        )
        return mels_for(wanted, made, vocoder.acoustic, vocoder.settings)

    config = _tuning_config(vocoder.checkpoint, vocoder.settings.finetune_steps)
    _train(folder, config, parts, gpus, vocoder.checkpoint, mels)


def _tuning_config(start: Path, steps: int) -> dict[str, Any]:
    """The discriminator takes part from the first step if it had been trained. The rate falls near the end."""
    config = checkpoint_config(start)
    if config["discriminator_train_start_steps"] < config["train_max_steps"]:
        config["discriminator_train_start_steps"] = 0
    falls = {"milestones": [steps * 7 // 10, steps * 9 // 10], "gamma": 0.3}
    return config | {
        "train_max_steps": steps,
        "generator_scheduler_type": "MultiStepLR",
        "generator_scheduler_params": falls,
    }


def _train(
    folder: Path,
    config: dict[str, Any],
    parts: Parts,
    gpus: int,
    start: Path | None = None,
    mels: Callable[[Utterance], np.ndarray] | None = None,
) -> None:
    train, dev = ([u for u in part if u.has_speech] for part in parts)
    if not train:
        raise EspemgError("The vocoder has no audible training utterance with audio to learn from. Add some.")
    wanted = MelInput.of_config(config, "'vocoder.train'")

    def clip(u: Utterance) -> tuple[np.ndarray, np.ndarray]:
        audio = u.load_audio().resampled(wanted.rate)
        return audio.samples, mels(u) if mels else wanted.analyse(audio)

    training.train(folder, config, Lazy(clip, train), Lazy(clip, (dev or train)[:_MAX_DEV_CLIPS]), start, gpus)
