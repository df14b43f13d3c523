"""Stage 5 begins by tuning a neural vocoder on what each model predicts, if asked."""

from dataclasses import replace
from functools import partial

from espemg.core.files import digest
from espemg.jobs.tasks import Task
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment, kept
from espemg.recipe.steps.stage2_alignments import example_folders
from espemg.recipe.steps.stage3_models import FoldModels, models, stored_model
from espemg.recipe.steps.stage3_vocoder import untuned_vocoder
from espemg.vocoders.synthesis import Vocoder
from espemg.vocoders.wavegan.corpus import tune_vocoder
from espemg.vocoders.wavegan.training import CHECKPOINT


def tuning_tasks(exp: Experiment) -> list[Task]:
    tuned = (name for name in models(exp) if exp.sets[name].vocoder.finetune_steps)
    return [_task(exp, exp.sets[name], fold_models) for name in tuned for fold_models in models(exp)[name]]


def final_vocoder(exp: Experiment, config: Config, fold_models: FoldModels) -> tuple[Vocoder, object]:
    """The vocoder that speaks for a fold's model, and what identifies its checkpoint."""
    vocoder, identity = untuned_vocoder(exp, config)
    if not config.vocoder.finetune_steps:
        return vocoder, identity
    task = _task(exp, config, fold_models)
    return replace(vocoder, checkpoint=task.folder / CHECKPOINT), task.key


def _task(exp: Experiment, config: Config, fold_models: FoldModels) -> Task:
    (start, identity), fold, steps = untuned_vocoder(exp, config), fold_models.fold, config.vocoder.finetune_steps
    inputs = {"start": identity, "model": fold_models.final.key, "steps": steps}
    model, features = stored_model(fold_models.final, config), example_folders(exp, config, fold.train + fold.dev)
    work = partial(tune_vocoder, start, model, features, [fold.train, fold.dev], exp.options.ngpu)
    folder = exp.folder / "vocoder" / f"{fold.name}.{digest(inputs)}"
    return kept(exp, 5, "vocoder", Task(f"vocoder for {fold.name}", folder, inputs, work))
