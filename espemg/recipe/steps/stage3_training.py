"""Stage 3: the task that trains one model, and the task that adapts one. stage3_models.py decides which are needed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from espemg.core.errors import EspemgError, list_briefly
from espemg.core.files import digest
from espemg.core.settings import to_plain_data
from espemg.data.datadir import Utterance, group_by
from espemg.jobs.tasks import Task
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment, kept, planned
from espemg.recipe.folds import Fold
from espemg.recipe.identities import Identity
from espemg.recipe.steps.stage1_features import feature_folders, feature_sources, folders, needs
from espemg.recipe.steps.stage1_signal_checks import seconds, session_signals
from espemg.recipe.steps.stage2_alignments import example_folders, export_tasks
from espemg.recipe.steps.stage2_judge import judge_inputs, judge_of
from espemg.recipe.steps.stage2_pronunciations import training_lexicon
from espemg.recipe.steps.stage3_earlier_models import copy_or_train, run_with_fewer_epochs, starting_model
from espemg.recipe.steps.stage3_soft_labels import soft_label_sources
from espemg.recipe.steps.stage3_synthetic_emg import synthetic_sources
from espemg.recipe.steps.stage3_vocoder import untuned_vocoder
from espemg.scoring.speech_scores import judged_error_rate
from espemg.systems import continuation
from espemg.systems.base import AdaptiveSystem, System, Training
from espemg.systems.registry import SHIPPED, name_of, source_checksum
from espemg.systems.store import MODEL, StoredModel
from espemg.systems.synthesiser.model import Synthesiser
from espemg.systems.training import TrainingData, adapt_model, train_model

_SYNTHESISER_COST = 0.2  # relative to another network with as many epochs


def training_task(exp: Experiment, config: Config, fold: Fold, train: list[Utterance], folder: Path) -> Task:
    """Plan the training of `config`'s system on the utterances `train`, with the fold's development data."""
    _require_trainable(exp, config, fold, train)
    inputs = _training_inputs(exp, config, fold, train)
    soft_labels = folders(soft_label_sources(exp, config))
    features = replace(example_folders(exp, config, train + fold.dev), soft_labels=soft_labels)
    data = TrainingData(fold.name, features, train, fold.dev, folders(synthetic_sources(exp, config)))
    phone_classes = config.language.phone_classes
    job = Training(
        train=(),  # `train_model` adds the examples
        dev=(),
        emg=config.emg.at(session_signals(exp)[train[0].session].rate),
        lexicon=training_lexicon(exp, config),
        phone_classes=Path(phone_classes) if phone_classes else None,
        seed=config.seed,
        gpus=exp.options.ngpu,
        acoustic=config.acoustic,
        judge=_epoch_judge(exp, config, fold.dev),
    )
    start = starting_model(exp, config, fold)
    shorter_run = run_with_fewer_epochs(exp, to_plain_data(inputs))
    work = partial(train_model, config.kind, config.model, data, job, start.path if start else None, shorter_run)
    # Jobs get equal shares of the cost, and an epoch of a network takes about as long as all of another model.
    cost = seconds(exp, train) * max(1, continuation.total_epochs(inputs["model"]))
    if config.kind is Synthesiser:
        cost *= _SYNTHESISER_COST
    task = Task(f"model for {folder.name}", folder, inputs, work, cost, results=[MODEL])
    if exp.options.chooses_system:
        task = replace(task, work=partial(copy_or_train, exp, task))
    return kept(exp, 3, "model", task)


def _training_inputs(exp: Experiment, config: Config, fold: Fold, train: list[Utterance]) -> dict[str, Any]:
    """All that the trained model depends on. Its hash is the task's key, so any change here retrains users' models."""
    system_name, phone_classes = name_of(config.kind)[0], config.language.phone_classes
    is_aligned = needs(exp, config).alignments
    emg_tasks, acoustic_tasks = feature_sources(exp, config, train + fold.dev)
    if config.kind is Synthesiser:
        emg_tasks = []
    inputs: dict[str, Any] = {
        "system": system_name,
        "model": {k: v for k, v in to_plain_data(config.model).items() if k not in config.kind.prediction_settings},
        "seed": config.seed,
        "utterances": [digest([u.id for u in part]) for part in (train, fold.dev)],
        "features": digest([task.key for task in emg_tasks + acoustic_tasks]),
        "alignments": is_aligned and [task.key for task in export_tasks(exp, config.protocol.mapped_labels)],
        "lexicon": is_aligned and digest(training_lexicon(exp, config)),
        "phone_classes": phone_classes and exp.checksum(phone_classes),
        "source": config.protocol.source,
        "synthetic": [task.key for task in synthetic_sources(exp, config)],
    }
    if config.protocol.select == "judge":
        inputs["judge"] = [judge_inputs(exp, config.score), untuned_vocoder(exp, config)[1]]
    if system_name not in (*SHIPPED, "synthesiser") and (code := user_system_code(exp)):
        inputs["code"] = code
    if start := starting_model(exp, config, fold):
        inputs["model"] |= {"init_from": start.checksum}
    if soft_labels := soft_label_sources(exp, config):
        inputs["model"] |= {"distil_from": digest([task.key for task in soft_labels])}
    return inputs


def adaptation_task(exp: Experiment, config: Config, fold: Fold, trained: Task, folder: Path) -> Task:
    """Plan the adaptation of the `trained` model to the fold's test sessions."""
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


def adaptation_takes(config: Config, fold: Fold) -> list[Utterance]:
    """The takes to adapt on: the first few of each tested session and mode.

    They come from that session's training takes and, once those run out, from its development takes.
    """
    takes = fold.spare + (fold.tune if config.protocol.evaluate == "test" else [])
    groups = group_by(takes, lambda u: (u.session, u.mode)).values()
    return [u for group in groups for u in group[: config.protocol.adapt_utterances]]


def stored_model(task: Task, config: Config) -> StoredModel:
    return StoredModel(task.folder / MODEL, config.kind, config.model)


@planned
def user_system_code(exp: Experiment) -> Identity | None:
    """The identity of the source code of a user's own system. The first release did not record it."""
    checksum = source_checksum(str(exp.locate(exp.config.system))) or (exp.record or {}).get("code")
    return exp.identities.of(checksum, lambda: None) if checksum else None


def _require_trainable(exp: Experiment, config: Config, fold: Fold, train: list[Utterance]) -> None:
    if not train:
        raise EspemgError(
            f"{fold.name} has test utterances but no training utterances in the modes "
            f"{list_briefly(config.protocol.train_modes)}. Leave it out with --sessions, or change 'protocol'."
        )
    signals = {session: session_signals(exp)[session] for session in sorted({u.session for u in train + fold.test})}
    if len({(layout.channels, config.emg.at(layout.rate).rate) for layout in signals.values()}) > 1:
        layouts = list_briefly(
            f"{name}: {layout.channels} channels at {layout.rate:g} Hz" for name, layout in signals.items()
        )
        raise EspemgError(
            f"One model cannot take these sessions together ({layouts}). Set 'emg.rate' to resample them, or choose "
            "sessions with the same channels."
        )


def _epoch_judge(exp: Experiment, config: Config, dev: list[Utterance]) -> Callable[[System], float] | None:
    """The function that scores each epoch's speech, if `protocol.select` asks the judge to choose the epoch."""
    like_test = [u for u in dev if u.mode in config.protocol.test_modes]
    if config.protocol.select != "judge" or not like_test:
        return None
    features, vocoder = feature_folders(exp, config, like_test), untuned_vocoder(exp, config)[0]
    return partial(judged_error_rate, features, vocoder, judge_of(exp, config.score), like_test)
