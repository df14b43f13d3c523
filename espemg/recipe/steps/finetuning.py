"""Stage 5 begins by tuning a neural vocoder on each model's own mels, if asked."""

from functools import partial
from pathlib import Path

import numpy as np

from espemg.core.files import digest
from espemg.data.datadir import Utterance
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment
from espemg.recipe.steps import vocoder
from espemg.recipe.steps.examples import examples
from espemg.recipe.steps.training import Models, load_model, models
from espemg.recipe.tasks import Task
from espemg.systems.base import ParallelSystem, SpeechSystem
from espemg.vocoders.wavegan.package import checkpoint_config
from espemg.vocoders.wavegan.training import CHECKPOINT


def finetuning_tasks(exp: Experiment) -> list[Task]:
    tuned = (name for name in models(exp) if exp.sets[name].vocoder.finetune_steps)
    return [_task(exp, exp.sets[name], m) for name in tuned for m in models(exp)[name]]


def final_checkpoint(exp: Experiment, config: Config, m: Models) -> tuple[Path | None, object]:
    """The neural vocoder that speaks for a model, if any, and what identifies it."""
    if not config.vocoder.finetune_steps:
        return vocoder.checkpoint(exp, config)
    task = _task(exp, config, m)
    return task.folder / CHECKPOINT, task.key


def _task(exp: Experiment, config: Config, m: Models) -> Task:
    start, identity = vocoder.checkpoint(exp, config)
    assert start
    inputs = {"start": identity, "model": m.final.key, "steps": config.vocoder.finetune_steps}
    folder = exp.folder / "vocoder" / f"{m.fold.name}.{digest(inputs)}"
    return Task(f"vocoder for {m.fold.name}", folder, inputs, partial(_tune, exp, config, m, start))


def _tune(exp: Experiment, config: Config, m: Models, start: Path, folder: Path) -> None:
    """The discriminator takes part from the first step if it had been trained."""
    system, settings = load_model(m.final, config), checkpoint_config(start, config.acoustic)
    if settings["discriminator_train_start_steps"] < settings["train_max_steps"]:
        settings["discriminator_train_start_steps"] = 0
    settings["train_max_steps"] = config.vocoder.finetune_steps
    utterances = m.fold.train + m.fold.dev
    loaded, places = examples(exp, config, utterances), {u.id: n for n, u in enumerate(utterances)}

    def mels(u: Utterance) -> np.ndarray:
        assert isinstance(system, SpeechSystem)
        example = loaded[places[u.id]]
        return system.imitate(example) if isinstance(system, ParallelSystem) else system.speak(example.recording)

    vocoder.train_on(folder, config, settings, [m.fold.train, m.fold.dev], mels, start)
