"""Stage 3 begins with a neural vocoder, where one is to be trained. Every system with the same mels shares it."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from espemg.jobs.tasks import Task
from espemg.jobs.versions import Versions
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.stage1_features import feature_folders
from espemg.recipe.steps.stage1_signal_checks import usable
from espemg.vocoders.synthesis import Vocoder
from espemg.vocoders.wavegan.corpus import train_vocoder
from espemg.vocoders.wavegan.training import CHECKPOINT, training_config


def vocoder_tasks(exp: Experiment) -> list[Task]:
    return [_training_task(exp, config) for config in exp.sets.values() if config.vocoder.train]


def untuned_vocoder(exp: Experiment, config: Config) -> tuple[Vocoder, object]:
    """With the trained or given checkpoint, if any, and what identifies that."""
    vocoder = partial(Vocoder, config.acoustic, config.vocoder)
    if config.vocoder.train:
        task = _training_task(exp, config)
        return vocoder(task.folder / CHECKPOINT), task.key
    if not config.vocoder.checkpoint:
        return vocoder(), None
    path = Path(config.vocoder.checkpoint)
    names = (path.name, "config.yml", "stats.h5", "stats.npy")
    return vocoder(exp.locate(path)), [exp.identify(path.with_name(name)) for name in names]


def _training_task(exp: Experiment, config: Config) -> Task:
    source = str(config.vocoder.train)
    settings = training_config(str(exp.readable(source)) if Path(source).is_absolute() else source, config.acoustic)
    settings["train_max_steps"] = config.vocoder.steps or settings["train_max_steps"]
    parts = [usable(exp)[split] for split in ("train", "dev")]
    inputs = {"settings": settings, "data": [exp.signature(u for u in part if u.has_speech) for part in parts]}
    mels = feature_folders(exp, config, parts[0] + parts[1]).acoustic
    work = partial(train_vocoder, settings, config.acoustic.rate, mels, parts)
    task = replace(Task.shared("vocoder", exp.dump / "vocoder", inputs, work), not_before=exp.options.not_before(3))
    return _vocoders(exp).place(task, "vocoder")


@planned
def _vocoders(exp: Experiment) -> Versions:
    return Versions(exp.dump / "vocoder", ())
