"""Stage 3, on request: a speech-to-EMG experiment turns the training audio into more training data."""

from functools import partial
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.data.datadir import group_by
from espemg.decoding.batch_emg import make_synthetic_features
from espemg.jobs.tasks import Task
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment
from espemg.recipe.steps.stage1_features import feature_folders
from espemg.recipe.steps.stage1_signal_checks import seconds, session_signals, usable
from espemg.scoring.results import MAIN_SET
from espemg.systems.store import MODEL


def synthetic_tasks(exp: Experiment) -> list[Task]:
    return [task for config in exp.sets.values() for task in synthetic_sources(exp, config)]


def synthetic_sources(exp: Experiment, config: Config) -> list[Task]:
    """A task for each session of which the speech-to-EMG experiment has a model."""
    tag = config.protocol.synthetic_from
    if not tag:
        return []
    tasks = []
    for session, takes in group_by((u for u in usable(exp)["train"] if u.has_speech), lambda u: u.session).items():
        candidates = (exp.folder.parent / tag / "models" / MAIN_SET / fold / MODEL for fold in (session, "pooled"))
        if model := next(filter(Path.exists, candidates), None):
            inputs = {"model": exp.identify(model), "emg": config.emg, "data": exp.signature(takes)}
            rate = float(config.emg.at(session_signals(exp)[session].rate).rate or 0)
            features = feature_folders(exp, config, takes)
            work = partial(make_synthetic_features, model, config.emg, rate, config.acoustic, features, takes)
            name = f"synthetic EMG of {session}"
            tasks.append(Task.shared(name, exp.dump / "synthetic", inputs, work, seconds(exp, takes)))
    if not tasks:
        raise EspemgError(
            f"{exp.folder.parent / tag}: has no model of a chosen session, which 'protocol.synthetic_from' needs. "
            "Run conf/speech_to_emg.yaml in this work dir first."
        )
    return tasks
