"""Stage 3: which models an experiment needs.

There is one for each fold of each set, with its partners. Sets that differ only after training share their models.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from espemg.core.errors import EspemgError
from espemg.data.datadir import Utterance
from espemg.jobs.tasks import Task
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.folds import Fold, make_folds
from espemg.recipe.steps.stage1_features import needs
from espemg.recipe.steps.stage1_signal_checks import preparation_problems, usable
from espemg.recipe.steps.stage2_alignments import outcome
from espemg.recipe.steps.stage3_earlier_models import starting_model
from espemg.recipe.steps.stage3_training import adaptation_task, stored_model, training_task
from espemg.systems.base import AdaptiveSystem, TextSystem
from espemg.systems.store import StoredModel, StoredPartner, StoredRecogniser

NOTHING_TO_DO = "The chosen sessions hold nothing to train and test on. Check --sessions and 'protocol'."


@dataclass(frozen=True)
class FoldModels:
    """The tasks that make one fold's models. Without refitting and adaptation, the first three are the same task."""

    fold: Fold
    tuning: Task  # a model that has not seen the development data, so decoder weights can be chosen on that
    trained: Task  # with `protocol.refit`, this one is trained on the development data too
    final: Task  # the one that is tested: `trained`, after any adaptation to the test session
    partners: Sequence["PartnerModels"] = ()
    synthesiser: Task | None = None
    refit_ahead: Task | None = None  # a candidate's refitted network, trained early in case the candidate is chosen

    @property
    def members(self) -> list["FoldModels"]:
        """These models, and then those of each partner."""
        return [self, *(partner.models for partner in self.partners)]


class PartnerModels(NamedTuple):
    models: FoldModels
    config: Config
    weight: float
    sessions: tuple[str, ...]  # the sessions in which it counts; if none are named, all


def training_tasks(exp: Experiment) -> list[Task]:
    all_folds = _all_fold_models(exp)
    members = [member for fold_models in all_folds for member in fold_models.members]
    tasks = [task for member in members for task in (member.tuning, member.trained)]
    tasks += [member.refit_ahead for member in members if member.refit_ahead]
    return tasks + [fold_models.synthesiser for fold_models in all_folds if fold_models.synthesiser]


def adaptation_tasks(exp: Experiment) -> list[Task]:
    members = [member for fold_models in _all_fold_models(exp) for member in fold_models.members]
    return [member.final for member in members if member.final is not member.trained]


def stored_recogniser(
    fold_models: FoldModels, config: Config, tuning: bool = False, partner_scale: float = 1.0
) -> tuple[StoredRecogniser, list[object]]:
    """Return a fold's model with its partners, and the values that identify them in the inputs of a later task.

    With `tuning`, they are the models that have not seen the development data.
    """
    first, *partner_tasks = (member.tuning if tuning else member.final for member in fold_models.members)
    partners = []
    identity: list[object] = [first.key, config.model]
    for task, partner in zip(partner_tasks, fold_models.partners, strict=True):
        weight = partner_scale * partner.weight
        partners.append(StoredPartner(stored_model(task, partner.config), weight, partner.config.emg, partner.sessions))
        identity.append([task.key, partner.config.model, weight])
    return StoredRecogniser(stored_model(first, config), partners), identity


def stored_synthesiser(fold_models: FoldModels, config: Config) -> StoredModel | None:
    return stored_model(fold_models.synthesiser, config.for_synthesiser()) if fold_models.synthesiser else None


def tested(exp: Experiment, set_name: str) -> list[Utterance]:
    """The test utterances of all folds of a set."""
    return sorted((u for fold_models in models(exp)[set_name] for u in fold_models.fold.test), key=lambda u: u.id)


def starts(exp: Experiment) -> dict[str, str]:
    """The checksum of each model that a training started from, by its path and the fold's name."""
    checksums = {}
    for name, config in exp.sets.items():
        for fold_models in models(exp).get(name, []):
            if start := starting_model(exp, config, fold_models.fold):
                checksums[f"{Path(str(config.init_from))} {fold_models.fold.name}"] = start.checksum
    return checksums


def require_training_data(exp: Experiment) -> None:
    """Refuse to train when most of the takes in a mode that is tested could not be read or aligned."""
    unaligned = set(outcome(exp)["unaligned"])
    for name, folds in models(exp).items():
        config = exp.sets[name]
        sessions = {u.session for fold_models in folds for u in fold_models.fold.train + fold_models.fold.test}
        kept = Counter(u.mode for u in usable(exp)["train"] if u.session in sessions and u.id not in unaligned)
        given = Counter(u.mode for u in exp.listed["train"] if u.session in sessions)
        given.update(p.mode for p in preparation_problems(exp) if p.split == "train" and p.mode)
        for mode in {u.mode for u in tested(exp, name)} & set(config.protocol.train_modes):
            if kept[mode] < given[mode] / 2:
                raise EspemgError(
                    f"{given[mode] - kept[mode]} of the {given[mode]} {mode} training utterances were skipped, yet "
                    f"{mode} EMG is tested. Mend what {exp.folder / 'skipped'} lists. To train without that mode on "
                    "purpose, leave it out of 'protocol.train_modes'."
                )


@planned
def models(exp: Experiment) -> dict[str, list[FoldModels]]:
    """The models of each fold, for each set that has something to test among the chosen sessions."""
    plans: dict[str, list[FoldModels]] = {}
    tasks_by_key: dict[str, Task] = {}  # a model that several sets need lies in the folder of the first of them
    for name, config in exp.sets.items():
        for fold in make_folds(usable(exp), config.protocol):
            folder = exp.folder / "models" / name / fold.name
            fold_models = _fold_models(exp, config, fold, folder, tasks_by_key)
            fold_models = replace(fold_models, partners=_partners(exp, config, fold, folder, tasks_by_key))
            if _trains_synthesiser(exp, config, fold):
                place = folder.with_name(f"{fold.name}.synthesiser")
                task = training_task(exp, config.for_synthesiser(), fold, _final_data(config, fold), place)
                fold_models = replace(fold_models, synthesiser=tasks_by_key.setdefault(task.key, task))
            plans.setdefault(name, []).append(fold_models)
        if not plans:
            raise EspemgError(NOTHING_TO_DO)
    return plans


def _all_fold_models(exp: Experiment) -> list[FoldModels]:
    return [fold_models for folds in models(exp).values() for fold_models in folds]


def _fold_models(
    exp: Experiment, config: Config, fold: Fold, folder: Path, tasks_by_key: dict[str, Task]
) -> FoldModels:
    """Plan one system's models for a fold. A task that is in `tasks_by_key` already is shared, not planned twice."""
    protocol = config.protocol
    task = training_task(exp, config, fold, _final_data(config, fold), folder)
    tuning = trained = final = tasks_by_key.setdefault(task.key, task)
    if _refits(config) and issubclass(config.kind, TextSystem) and config.chooses_weights:
        task = training_task(exp, config, fold, fold.train, folder.with_name(f"{folder.name}.tuning"))
        tuning = tasks_by_key.setdefault(task.key, task)
    if protocol.adapt_utterances:
        task = adaptation_task(exp, config, fold, trained, folder.with_name(f"{folder.name}.adapted"))
        final = tasks_by_key.setdefault(task.key, task)
    if exp.options.candidate and protocol.refit and config.kind.neural:
        task = training_task(exp, config, fold, _with_dev(fold), folder.with_name(f"{folder.name}.refit"))
        return FoldModels(fold, tuning, trained, final, refit_ahead=tasks_by_key.setdefault(task.key, task))
    return FoldModels(fold, tuning, trained, final)


def _partners(
    exp: Experiment, config: Config, fold: Fold, folder: Path, tasks_by_key: dict[str, Task]
) -> list[PartnerModels]:
    """Plan the partners' models, which learn from the fold's data alone. A partner that cannot adapt is not adapted."""
    partners = []
    for name, (partner, partner_config) in config.parsed_partners().items():
        if not issubclass(partner_config.kind, AdaptiveSystem):
            partner_config = replace(partner_config, protocol=replace(partner_config.protocol, adapt_utterances=0))
        place = folder.with_name(f"{folder.name}.partner.{name}")
        if partner.models != "session":
            fold_models = _fold_models(exp, partner_config, fold, place, tasks_by_key)
            partners.append(PartnerModels(fold_models, partner_config, partner.weight, ()))
            continue
        for session in sorted({u.session for u in fold.train}):
            session_place = place.with_name(f"{place.name}.{session}".removesuffix("."))
            fold_models = _fold_models(exp, partner_config, fold.of_session(session), session_place, tasks_by_key)
            partners.append(PartnerModels(fold_models, partner_config, partner.weight, (session,)))
    return partners


def _trains_synthesiser(exp: Experiment, config: Config, fold: Fold) -> bool:
    is_wanted = config.synthesiser and config.protocol.speech and needs(exp, config).alignments
    return bool(is_wanted and any(u.has_speech for u in fold.train))


def _refits(config: Config) -> bool:
    return config.protocol.refit and config.protocol.evaluate == "test"


def _final_data(config: Config, fold: Fold) -> list[Utterance]:
    """The utterances that the tested model is trained on."""
    return _with_dev(fold) if _refits(config) else fold.train


def _with_dev(fold: Fold) -> list[Utterance]:
    return sorted(fold.train + fold.dev, key=lambda u: u.id)
