"""Stage 3, on request: a speech-to-EMG experiment turns the training audio into more training data."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.core.files import fingerprint
from espemg.core.frames import fit_length
from espemg.core.lazy import Lazy
from espemg.data.datadir import Utterance, group_by
from espemg.features.emg import emg_features
from espemg.formats.ark import write_archive
from espemg.recipe.config import MAIN_SET, Config
from espemg.recipe.experiment import Experiment
from espemg.recipe.steps.features import archives, has_speech, sources
from espemg.recipe.steps.screen import screening, seconds, usable
from espemg.recipe.tasks import Task
from espemg.systems.base import EmgSystem, Example
from espemg.systems.store import MODEL, load_system


def synthetic_tasks(exp: Experiment) -> list[Task]:
    return [task for config in exp.sets.values() for task in tasks_of(exp, config)]


def tasks_of(exp: Experiment, config: Config) -> list[Task]:
    """One for each session that the other experiment has a model of."""
    tag = config.protocol.synthetic_from
    if not tag:
        return []
    tasks = []
    for session, own in group_by(filter(has_speech, usable(exp)["train"]), lambda u: u.session).items():
        if (model := exp.folder.parent / tag / "models" / MAIN_SET / session / MODEL).exists():
            inputs = {"model": fingerprint(model), "emg": config.emg, "data": exp.signature(own)}
            work = partial(_articulate, exp, config, model, own)
            tasks.append(
                Task.shared(f"synthetic EMG of {session}", exp.dump / "synthetic", inputs, work, seconds(exp, own))
            )
    if not tasks:
        raise EspemgError(
            f"{exp.folder.parent / tag}: has no model of a chosen session, which 'protocol.synthetic_from' needs. "
            "Run conf/speech_to_emg.yaml in this work dir first."
        )
    return tasks


def with_synthetic(exp: Experiment, config: Config, real: Sequence[Example]) -> Sequence[Example]:
    """The copies count as a session of their own, so that a model can tell them from real EMG."""
    made = archives(tasks_of(exp, config))

    def load(n: int) -> Example:
        if n >= 0:
            return real[n]
        e = real[~n]
        return replace(
            e, id=f"{e.id}/synthetic", session=f"{e.session}/synthetic", emg=fit_length(made[e.id], len(e.emg))
        )

    return Lazy(load, [*range(len(real)), *(~n for n, e in enumerate(real) if e.id in made)]) if made else real


def _articulate(exp: Experiment, config: Config, model: Path, utterances: list[Utterance], folder: Path) -> None:
    system, (real, acoustic) = load_system(model), map(archives, sources(exp, config, utterances))
    rate = float(config.emg.at(screening(exp)[utterances[0].session]["rate"]).rate or 0)
    advice = f"{model}: 'protocol.synthetic_from' needs a speech-to-EMG model with this system's channels and cepstra."
    if not isinstance(system, EmgSystem) or system.header["acoustic"] != config.acoustic.signature:
        raise EspemgError(advice)

    def features(u: Utterance) -> np.ndarray:
        made = emg_features(system.articulate(acoustic[u.id]).resampled(rate), config.emg)
        if made.shape[1] != real[u.id].shape[1]:
            raise EspemgError(advice)
        return made

    write_archive(folder, ((u.id, features(u)) for u in progress.tracked(utterances)))
