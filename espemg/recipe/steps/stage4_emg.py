"""Stage 4, for speech to EMG: the predicted features and signals."""

from functools import partial
from typing import NamedTuple

from espemg.data.datadir import Utterance
from espemg.decoding.batch_emg import predict_emg
from espemg.jobs.tasks import Task
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.stage1_signal_checks import seconds
from espemg.recipe.steps.stage2_alignments import example_folders
from espemg.recipe.steps.stage3_models import models, stored_model
from espemg.systems.base import EmgSystem


class EmgPrediction(NamedTuple):
    set: str
    utterances: list[Utterance]
    task: Task


def emg_prediction_tasks(exp: Experiment) -> list[Task]:
    return [prediction.task for prediction in emg_predictions(exp)]


@planned
def emg_predictions(exp: Experiment) -> list[EmgPrediction]:
    plans = []
    for name, folds in models(exp).items() if issubclass(exp.config.kind, EmgSystem) else ():
        config = exp.sets[name]
        for fold_models in folds:
            if spoken := [u for u in fold_models.fold.test if u.has_speech]:
                makes_signals = len(set(getattr(config.model, "steps", ()))) == 2
                files = [exp.folder / "decode" / name / "emg" / f"{u.id}.npy" for u in spoken if makes_signals]
                inputs = {"set": name, "model": [fold_models.final.key, config.model], "data": exp.signature(spoken)}
                model, features = stored_model(fold_models.final, config), example_folders(exp, config, spoken)
                work = partial(predict_emg, model, features, spoken, files)
                title, folder = (
                    f"EMG of {fold_models.fold.name} in {name}",
                    exp.work / name / fold_models.fold.name / "emg",
                )
                plans.append(
                    EmgPrediction(name, spoken, Task(title, folder, inputs, work, seconds(exp, spoken), files))
                )
    return plans
