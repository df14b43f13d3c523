"""Stage 3: one model for each fold of each set. Sets that differ only after training share their models."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from espemg.core.errors import EspemgError, list_briefly
from espemg.core.files import digest, write_file
from espemg.core.settings import to_plain_data
from espemg.data.datadir import Utterance, group_by
from espemg.jobs.stamps import STAMP, Stamp
from espemg.jobs.tasks import Task
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment, kept, planned, versions
from espemg.recipe.folds import Fold, make_folds
from espemg.recipe.identities import Identity
from espemg.recipe.steps.stage1_features import feature_folders, feature_sources, folders, needs
from espemg.recipe.steps.stage1_signal_checks import preparation_problems, seconds, session_signals, usable
from espemg.recipe.steps.stage2_alignments import example_folders, export_tasks, outcome
from espemg.recipe.steps.stage2_judge import judge_inputs, judge_of
from espemg.recipe.steps.stage2_pronunciations import training_lexicon
from espemg.recipe.steps.stage3_soft_labels import soft_label_sources
from espemg.recipe.steps.stage3_synthetic_emg import synthetic_sources
from espemg.recipe.steps.stage3_vocoder import untuned_vocoder
from espemg.scoring.results import MAIN_SET
from espemg.scoring.speech_scores import judged_error_rate
from espemg.systems import continuation
from espemg.systems.base import AdaptiveSystem, System, TextSystem, Training
from espemg.systems.registry import SHIPPED, name_of, source_checksum
from espemg.systems.store import MODEL, StoredModel, StoredPartner, StoredRecogniser
from espemg.systems.synthesiser.model import Synthesiser
from espemg.systems.training import TrainingData, adapt_model, train_model

_SYNTHESISER_COST = 0.2
_AUXILIARY = r"\.(tuning|adapted|synthesiser)$|\.partner\."  # in the names of folders beside a fold's own model
NOTHING_TO_DO = "The chosen sessions hold nothing to train and test on. Check --sessions and 'protocol'."


@dataclass(frozen=True)
class FoldModels:
    """The tasks that make one fold's models."""

    fold: Fold
    tuning: Task  # has not seen the development data
    trained: Task  # the same or, if refitted, trained on the development data too
    final: Task  # the same, or adapted to the test session
    partners: Sequence["PartnerModels"] = ()
    synthesiser: Task | None = None
    refit_ahead: Task | None = None  # of a candidate's network: what it needs if it is chosen, trained meanwhile

    @property
    def members(self) -> list["FoldModels"]:
        return [self, *(partner.models for partner in self.partners)]


class PartnerModels(NamedTuple):
    models: FoldModels
    config: Config
    weight: float
    sessions: tuple[str, ...]  # that it is for, if not for all


class _Start(NamedTuple):
    path: Path
    checksum: str


def training_tasks(exp: Experiment) -> list[Task]:
    folds = [own for folds in models(exp).values() for own in folds]
    trained = [task for own in folds for member in own.members for task in (member.tuning, member.trained)]
    trained += [member.refit_ahead for own in folds for member in own.members if member.refit_ahead]
    return trained + [own.synthesiser for own in folds if own.synthesiser]


def adaptation_tasks(exp: Experiment) -> list[Task]:
    members = (member for folds in models(exp).values() for own in folds for member in own.members)
    return [own.final for own in members if own.final is not own.trained]


def adaptation_takes(config: Config, fold: Fold) -> list[Utterance]:
    """The first of each tested session and mode. Once those for training run out, development takes follow."""
    takes = fold.spare + (fold.tune if config.protocol.evaluate == "test" else [])
    groups = group_by(takes, lambda u: (u.session, u.mode)).values()
    return [u for group in groups for u in group[: config.protocol.adapt_utterances]]


def stored_model(task: Task, config: Config) -> StoredModel:
    return StoredModel(task.folder / MODEL, config.kind, config.model)


def stored_recogniser(
    own: FoldModels, config: Config, tuning: bool = False, partner_scale: float = 1.0
) -> tuple[StoredRecogniser, list[object]]:
    """A fold's model with its partners, and what identifies them. With `tuning`, those for the development data."""
    first, *others = (member.tuning if tuning else member.final for member in own.members)
    pairs = [(task, p._replace(weight=partner_scale * p.weight)) for task, p in zip(others, own.partners, strict=True)]
    partners = [StoredPartner(stored_model(task, p.config), p.weight, p.config.emg, p.sessions) for task, p in pairs]
    identity = [first.key, config.model, *([task.key, p.config.model, p.weight] for task, p in pairs)]
    return StoredRecogniser(stored_model(first, config), partners), identity


def stored_synthesiser(own: FoldModels, config: Config) -> StoredModel | None:
    return stored_model(own.synthesiser, config.for_synthesiser()) if own.synthesiser else None


def tested(exp: Experiment, set_name: str) -> list[Utterance]:
    return sorted((u for own in models(exp)[set_name] for u in own.fold.test), key=lambda u: u.id)


@planned
def own_code(exp: Experiment) -> Identity | None:
    """What stands for the source of a user's own system. The first release did not record it."""
    checksum = source_checksum(str(exp.locate(exp.config.system))) or (exp.record or {}).get("code")
    return exp.identities.of(checksum, lambda: None) if checksum else None


def starts(exp: Experiment) -> dict[str, str]:
    """The checksum of each model that training started from."""
    return {
        f"{Path(str(config.init_from))} {own.fold.name}": start.checksum
        for name, config in exp.sets.items()
        for own in models(exp).get(name, [])
        if (start := _start(exp, config, own.fold))
    }


def require_training_data(exp: Experiment) -> None:
    """Refuse to train when most of the takes in a mode that is tested could not be read or aligned."""
    unaligned = set(outcome(exp)["unaligned"])
    for name, config in ((name, exp.sets[name]) for name in models(exp)):
        sessions = {u.session for own in models(exp)[name] for u in own.fold.train + own.fold.test}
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


def continuation_notes(exp: Experiment, pending: Sequence[Task]) -> list[str]:
    """What becomes of the earlier training, where only the number of epochs was raised."""
    notes = []
    for inputs in (to_plain_data(task.inputs) for task in pending):
        if not (earlier := _with_fewer_epochs(exp, inputs)):
            continue
        if any(earlier.glob(continuation.CHECKPOINTS)):
            notes.append("Training continues where the run with fewer epochs ended.")
        elif continuation.can_continue(inputs):
            notes.append("Training starts again: the run with fewer epochs kept no checkpoint.")
        else:
            notes.append(
                "Training starts again, because the cosine schedule is spread over all epochs. To train on from a "
                "finished model, name it in 'model.init_from'; the schedules noam and steps continue by themselves."
            )
    return list(dict.fromkeys(notes))


@planned
def models(exp: Experiment) -> dict[str, list[FoldModels]]:
    """For each set that has something to test among the chosen sessions."""
    plans: dict[str, list[FoldModels]] = {}
    first: dict[str, Task] = {}
    for name, config in exp.sets.items():
        for fold in make_folds(usable(exp), config.protocol):
            folder = exp.folder / "models" / name / fold.name
            own = replace(
                _fold_models(exp, config, fold, folder, first), partners=_partners(exp, config, fold, folder, first)
            )
            if _trains_synthesiser(exp, config, fold):
                speaker, place = config.for_synthesiser(), folder.with_name(f"{fold.name}.synthesiser")
                task = _training_task(exp, speaker, fold, _final_data(config, fold), place)
                own = replace(own, synthesiser=first.setdefault(task.key, task))
            plans.setdefault(name, []).append(own)
        if not plans:
            raise EspemgError(NOTHING_TO_DO)
    return plans


def _fold_models(exp: Experiment, config: Config, fold: Fold, folder: Path, first: dict[str, Task]) -> FoldModels:
    """`first` holds the tasks that are planned already, by their keys."""
    protocol = config.protocol
    task = _training_task(exp, config, fold, _final_data(config, fold), folder)
    tuning = trained = final = first.setdefault(task.key, task)
    if _refits(config) and issubclass(config.kind, TextSystem) and config.chooses_weights:
        task = _training_task(exp, config, fold, fold.train, folder.with_name(f"{folder.name}.tuning"))
        tuning = first.setdefault(task.key, task)
    if protocol.adapt_utterances:
        task = _adaptation_task(exp, config, fold, trained, folder.with_name(f"{folder.name}.adapted"))
        final = first.setdefault(task.key, task)
    if exp.options.candidate and protocol.refit and config.kind.neural:
        task = _training_task(exp, config, fold, _with_dev(fold), folder.with_name(f"{folder.name}.refit"))
        return FoldModels(fold, tuning, trained, final, refit_ahead=first.setdefault(task.key, task))
    return FoldModels(fold, tuning, trained, final)


def _partners(exp: Experiment, config: Config, fold: Fold, folder: Path, first: dict[str, Task]) -> list[PartnerModels]:
    """They learn from the fold's data alone. One that cannot adapt stays as it is."""
    found = []
    for name, (partner, own) in config.parsed_partners().items():
        if not issubclass(own.kind, AdaptiveSystem):
            own = replace(own, protocol=replace(own.protocol, adapt_utterances=0))
        for session in sorted({u.session for u in fold.train}) if partner.models == "session" else [""]:
            part, place = fold.of_session(session) if session else fold, f"{folder.name}.partner.{name}.{session}"
            models = _fold_models(exp, own, part, folder.with_name(place.removesuffix(".")), first)
            found.append(PartnerModels(models, own, partner.weight, (session,) if session else ()))
    return found


def _trains_synthesiser(exp: Experiment, config: Config, fold: Fold) -> bool:
    is_wanted = config.synthesiser and config.protocol.speech and needs(exp, config).alignments
    return bool(is_wanted and any(u.has_speech for u in fold.train))


def _refits(config: Config) -> bool:
    return config.protocol.refit and config.protocol.evaluate == "test"


def _final_data(config: Config, fold: Fold) -> list[Utterance]:
    return _with_dev(fold) if _refits(config) else fold.train


def _with_dev(fold: Fold) -> list[Utterance]:
    return sorted(fold.train + fold.dev, key=lambda u: u.id)


def _training_task(exp: Experiment, config: Config, fold: Fold, train: list[Utterance], folder: Path) -> Task:
    _require_trainable(exp, config, fold, train)
    wanted, classes, lexicon = needs(exp, config), config.language.phone_classes, training_lexicon(exp, config)
    emg, acoustic = feature_sources(exp, config, train + fold.dev)
    emg = [] if config.kind is Synthesiser else emg
    synthetic = synthetic_sources(exp, config)
    inputs: dict[str, Any] = {
        "system": name_of(config.kind)[0],
        "model": {k: v for k, v in to_plain_data(config.model).items() if k not in config.kind.prediction_settings},
        "seed": config.seed,
        "utterances": [digest([u.id for u in part]) for part in (train, fold.dev)],
        "features": digest([task.key for task in emg + acoustic]),
        "alignments": wanted.alignments and [task.key for task in export_tasks(exp, config.protocol.mapped_labels)],
        "lexicon": wanted.alignments and digest(lexicon),
        "phone_classes": classes and exp.checksum(classes),
        "source": config.protocol.source,
        "synthetic": [task.key for task in synthetic],
    }
    if config.protocol.select == "judge":
        inputs["judge"] = [judge_inputs(exp, config.score), untuned_vocoder(exp, config)[1]]
    if name_of(config.kind)[0] not in (*SHIPPED, "synthesiser") and (code := own_code(exp)):
        inputs["code"] = code
    start = _start(exp, config, fold)
    if start:
        inputs["model"] |= {"init_from": start.checksum}
    if soft_labels := soft_label_sources(exp, config):
        inputs["model"] |= {"distil_from": digest([task.key for task in soft_labels])}
    features = replace(example_folders(exp, config, train + fold.dev), soft_labels=folders(soft_labels))
    data = TrainingData(fold.name, features, train, fold.dev, folders(synthetic))
    job = Training(
        train=(),
        dev=(),
        emg=config.emg.at(session_signals(exp)[train[0].session].rate),
        lexicon=lexicon,
        phone_classes=Path(classes) if classes else None,
        seed=config.seed,
        gpus=exp.options.ngpu,
        acoustic=config.acoustic,
        judge=_epoch_judge(exp, config, fold.dev),
    )
    earlier = _with_fewer_epochs(exp, to_plain_data(inputs))
    work = partial(train_model, config.kind, config.model, data, job, start and start.path, earlier)
    # Jobs get equal shares of the cost, and an epoch of a network takes about as long as all of another model.
    cost = seconds(exp, train) * max(1, continuation.total_epochs(inputs["model"]))
    cost *= _SYNTHESISER_COST if config.kind is Synthesiser else 1
    task = Task(f"model for {folder.name}", folder, inputs, work, cost, (), [MODEL])
    if exp.options.chooses_system:
        task = replace(task, work=partial(_copy_or_train, exp, task))
    return kept(exp, 3, "model", task)


def _copy_or_train(exp: Experiment, task: Task, folder: Path) -> None:
    """One of the candidates that the recipe compared may have trained this very model."""
    for stamp_file in sorted(exp.candidates.glob(f"*/models/*/*/{STAMP}")):
        twin, stamp = (
            replace(task, folder=stamp_file.parent, not_before=exp.options.not_before(3)),
            Stamp.read(stamp_file.parent),
        )
        if stamp and stamp.made_by.is_running() and twin.is_done():
            for path in (twin.folder / name for name in stamp.outputs):
                if path.is_file():
                    write_file(folder / path.name, path.read_bytes())
            return
    task.work(folder)


def _start(exp: Experiment, config: Config, fold: Fold) -> _Start | None:
    """The model that `model.init_from` names for a fold. An experiment that is only opened remembers which it was."""
    if not config.init_from:
        return None
    path = Path(config.init_from)
    if exp.record:
        return _Start(path, exp.record["starts"].get(f"{path} {fold.name}", ""))
    if path.resolve().is_relative_to(exp.folder.resolve() / "models") or path.resolve() == exp.folder.resolve():
        raise EspemgError(f"'model.init_from' names this experiment, {path}. Give the new one another --tag.")
    if path.is_dir():
        found = {file.parent.name: file for file in [*path.glob(MODEL), *path.glob(f"models/{MAIN_SET}/*/{MODEL}")]}
        found = {name: file for name, file in found.items() if not re.search(_AUXILIARY, name)}
        if fold.name not in found and len(found) != 1:
            fault = f"several models, but none for {fold.name}" if found else "no finished model"
            raise EspemgError(
                f"{path}: has {fault}. Name a finished experiment, one folder below its models/, or a packed model "
                "in 'model.init_from'."
            )
        path = found.get(fold.name) or next(iter(found.values()))
    return _Start(path, exp.checksum(path))


def _with_fewer_epochs(exp: Experiment, inputs: dict[str, Any]) -> Path | None:
    """The folder of the longest finished training that differs in nothing else."""
    shorter = [
        (continuation.total_epochs(stamp.inputs), folder)
        for folder, stamp in _finished(exp)
        if stamp.inputs != inputs and continuation.only_adds_epochs(stamp.inputs, inputs)
    ]
    return max(shorter)[1] if shorter and not exp.options.not_before(3) else None


@planned
def _finished(exp: Experiment) -> list[tuple[Path, Stamp]]:
    return list(versions(exp).finished())


def _require_trainable(exp: Experiment, config: Config, fold: Fold, train: list[Utterance]) -> None:
    if not train:
        raise EspemgError(
            f"{fold.name} has test utterances but no training utterances in the modes "
            f"{list_briefly(config.protocol.train_modes)}. Leave it out with --sessions, or change 'protocol'."
        )
    signals = {session: session_signals(exp)[session] for session in sorted({u.session for u in train + fold.test})}
    if len({(own.channels, config.emg.at(own.rate).rate) for own in signals.values()}) > 1:
        layouts = list_briefly(f"{name}: {own.channels} channels at {own.rate:g} Hz" for name, own in signals.items())
        raise EspemgError(
            f"One model cannot take these sessions together ({layouts}). Set 'emg.rate' to resample them, or choose "
            "sessions with the same channels."
        )


def _epoch_judge(exp: Experiment, config: Config, dev: list[Utterance]) -> Callable[[System], float] | None:
    like_test = [u for u in dev if u.mode in config.protocol.test_modes]
    if config.protocol.select != "judge" or not like_test:
        return None
    features, vocoder = feature_folders(exp, config, like_test), untuned_vocoder(exp, config)[0]
    return partial(judged_error_rate, features, vocoder, judge_of(exp, config.score), like_test)


def _adaptation_task(exp: Experiment, config: Config, fold: Fold, trained: Task, folder: Path) -> Task:
    if not issubclass(config.kind, AdaptiveSystem):
        raise EspemgError(f"The system '{config.system}' cannot adapt. Remove 'protocol.adapt_utterances'.")
    protocol, takes = config.protocol, adaptation_takes(config, fold)
    inputs = {
        "model": trained.key,
        "data": exp.signature(takes),
        "transcripts": protocol.adapt_transcripts,
        "settings": to_plain_data(config.model) | ({"init_from": True} if config.init_from else {}),
    }
    features, lexicon = example_folders(exp, config, takes), training_lexicon(exp, config)
    work = partial(adapt_model, stored_model(trained, config), features, takes, protocol.adapt_transcripts, lexicon)
    return kept(exp, 3, "model", Task(f"adaptation to {fold.name}", folder, inputs, work, seconds(exp, takes)))
