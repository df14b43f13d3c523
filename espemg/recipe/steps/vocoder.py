"""Stage 3 begins with a neural vocoder, where one is to be trained. Every system with the same mels shares it."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from espemg.core.errors import EspemgError
from espemg.core.files import fingerprint
from espemg.core.lazy import Lazy
from espemg.data.datadir import Utterance
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment
from espemg.recipe.steps.features import archives, has_speech, sources
from espemg.recipe.steps.screen import usable
from espemg.recipe.tasks import Task
from espemg.vocoders.wavegan import training
from espemg.vocoders.wavegan.generator import Generator

_MAX_DEV_CLIPS = 50


def vocoder_tasks(exp: Experiment) -> list[Task]:
    return [_training_task(exp, config) for config in exp.sets.values() if config.vocoder.train]


def checkpoint(exp: Experiment, config: Config) -> tuple[Path | None, object]:
    """The trained or given checkpoint, if any, and what identifies it."""
    if config.vocoder.train:
        task = _training_task(exp, config)
        return task.folder / training.CHECKPOINT, task.key
    if not config.vocoder.checkpoint:
        return None, None
    path = Path(config.vocoder.checkpoint)
    return path, [fingerprint(path.with_name(name)) for name in (path.name, "config.yml", "stats.h5", "stats.npy")]


def generator(path: Path | None, config: Config) -> Generator | None:
    return Generator.read(path, config.acoustic) if path else None


def train_on(
    folder: Path,
    config: Config,
    settings: dict[str, Any],
    parts: Sequence[Sequence[Utterance]],
    mels: Callable[[Utterance], np.ndarray],
    start: Path | None = None,
) -> None:
    """`parts` are the training and the development utterances; those without audio take no part."""
    train, dev = (list(filter(has_speech, part)) for part in parts)
    if not train:
        raise EspemgError("The vocoder has no audible training utterance with audio to learn from. Add some.")

    def clip(u: Utterance) -> tuple[np.ndarray, np.ndarray]:
        return u.load_audio().resampled(config.acoustic.rate).samples, mels(u)

    training.train(folder, settings, Lazy(clip, train), Lazy(clip, (dev or train)[:_MAX_DEV_CLIPS]), start)


def _training_task(exp: Experiment, config: Config) -> Task:
    settings = training.training_config(str(config.vocoder.train), config.acoustic)
    settings["train_max_steps"] = config.vocoder.steps or settings["train_max_steps"]
    parts = [usable(exp)[split] for split in ("train", "dev")]
    inputs = {"settings": settings, "data": [exp.signature(filter(has_speech, part)) for part in parts]}
    return Task.shared("vocoder", exp.dump / "vocoder", inputs, partial(_train, exp, config, settings, parts))


def _train(
    exp: Experiment, config: Config, settings: dict[str, Any], parts: list[list[Utterance]], folder: Path
) -> None:
    mels = archives(sources(exp, config, parts[0] + parts[1])[1])
    train_on(folder, config, settings, parts, lambda u: mels[u.id])
