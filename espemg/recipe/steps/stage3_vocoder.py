"""Stage 3 begins with a neural vocoder, where one is to be trained or adapted. All systems share it."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from espemg.jobs.tasks import Task
from espemg.jobs.versions import Versions
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.stage1_signal_checks import usable
from espemg.vocoders.synthesis import Vocoder
from espemg.vocoders.wavegan.corpus import adapt_vocoder, train_vocoder
from espemg.vocoders.wavegan.training import CHECKPOINT, training_config, with_steps


def vocoder_tasks(exp: Experiment) -> list[Task]:
    return [task for config in exp.sets.values() if (task := _task(exp, config))]


def untuned_vocoder(exp: Experiment, config: Config) -> tuple[Vocoder, object]:
    """Return the vocoder before any tuning to a model, and what identifies its checkpoint, if it has one."""
    vocoder, given = partial(Vocoder, config.acoustic, config.vocoder), config.vocoder.checkpoint
    if task := _task(exp, config):
        return vocoder(task.folder / CHECKPOINT), task.key
    return (vocoder(exp.locate(given)), _identity(exp, Path(given))) if given else (vocoder(), None)


def _identity(exp: Experiment, path: Path) -> list[object]:
    """Identify a checkpoint together with the files beside it that are read with it."""
    names = [path.name, "config.yml", "stats.h5", "stats.npy"]
    if path.suffix != ".pkl":
        names.append("config.json")
    return [exp.identify(path.with_name(name)) for name in names]


def _task(exp: Experiment, config: Config) -> Task | None:
    vocoder, gpus = config.vocoder, exp.options.ngpu
    if not (vocoder.train or vocoder.adapt_steps):
        return None
    parts = [usable(exp)[split] for split in ("train", "dev")]
    inputs: dict[str, object] = {"data": [exp.signature(u for u in part if u.has_speech) for part in parts]}
    if vocoder.train:
        source = str(exp.readable(vocoder.train)) if Path(vocoder.train).is_absolute() else vocoder.train
        settings = training_config(source, config.acoustic)
        steps = vocoder.steps or settings["train_max_steps"]
        inputs["settings"] = settings | {"train_max_steps": steps}
        work = partial(train_vocoder, with_steps(settings, steps), parts, gpus)
    else:
        start = Path(str(vocoder.checkpoint))
        inputs |= {"start": _identity(exp, start), "steps": vocoder.adapt_steps}
        work = partial(adapt_vocoder, exp.locate(start), vocoder.adapt_steps, parts, gpus)
    task = replace(Task.shared("vocoder", exp.dump / "vocoder", inputs, work), not_before=exp.options.not_before(3))
    return _vocoders(exp).place(task, "vocoder")


@planned
def _vocoders(exp: Experiment) -> Versions:
    return Versions(exp.dump / "vocoder", ())
