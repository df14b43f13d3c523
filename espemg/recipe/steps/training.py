"""Stage 3: one model for each fold of each set. Sets that differ only after training share their models."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from espemg.core import progress
from espemg.core.errors import EspemgError, some
from espemg.core.files import atomic, content_digest, digest
from espemg.core.settings import plain
from espemg.data.datadir import Utterance, group_by
from espemg.formats.ark import append_matrix
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment, planned, training_lexicon
from espemg.recipe.folds import Fold, make_folds
from espemg.recipe.steps import alignment, synthetic, vocoder
from espemg.recipe.steps.examples import examples, recordings
from espemg.recipe.steps.features import needs, sources
from espemg.recipe.steps.judging import judge_inputs, listener
from espemg.recipe.steps.screen import screening, seconds, usable
from espemg.recipe.tasks import Task
from espemg.scoring.judge import judged_errors
from espemg.systems.base import AdaptiveSystem, SpeechSystem, System, TextSystem, Training
from espemg.systems.store import MODEL, load_system, save_system
from espemg.vocoders.synthesis import vocode

_TRANSFORMS = ("emg_cmvn", "acoustic_cmvn", "lda")
_JUDGED_UTTERANCES = 30


@dataclass(frozen=True)
class Models:
    """The tasks that make one fold's models."""

    fold: Fold
    tuning: Task  # has not seen the development data
    trained: Task  # the same or, if refitted, trained on the development data too
    final: Task  # the same, or adapted to the test session


def training_tasks(exp: Experiment) -> list[Task]:
    return [task for folds in models(exp).values() for m in folds for task in (m.tuning, m.trained)]


def adaptation_tasks(exp: Experiment) -> list[Task]:
    return [m.final for folds in models(exp).values() for m in folds if m.final is not m.trained]


def load_model(task: Task, config: Config | None = None) -> System:
    """With `config`, under its settings, which may differ from the stored ones where training is not affected."""
    system = load_system(task.folder / MODEL)
    return replace(system, settings=config.model) if config else system


@planned
def models(exp: Experiment) -> dict[str, list[Models]]:
    """For each set that has something to test among the chosen sessions."""
    first: dict[str, Task] = {}
    plans: dict[str, list[Models]] = {}
    for name, config in exp.sets.items():
        protocol = config.protocol
        for fold in make_folds(usable(exp), protocol):
            folder = exp.folder / "models" / name / fold.name
            refit = protocol.refit and protocol.evaluate == "test"
            train = sorted(fold.train + fold.dev, key=lambda u: u.id) if refit else fold.train
            task = _training_task(exp, config, fold, train, folder)
            tuning = trained = final = first.setdefault(task.key, task)
            if refit and issubclass(config.kind, TextSystem):
                task = _training_task(exp, config, fold, fold.train, folder.with_name(f"{fold.name}.tuning"))
                tuning = first.setdefault(task.key, task)
            if protocol.adapt_utterances:
                task = _adaptation_task(exp, config, fold, trained, folder.with_name(f"{fold.name}.adapted"))
                final = first.setdefault(task.key, task)
            plans.setdefault(name, []).append(Models(fold, tuning, trained, final))
        if not plans:
            raise EspemgError("The chosen sessions hold nothing to train and test on. Check --sessions and 'protocol'.")
    return plans


def _training_task(exp: Experiment, config: Config, fold: Fold, train: list[Utterance], folder: Path) -> Task:
    if not train:
        raise EspemgError(
            f"{fold.name} has test utterances but no training utterances in the modes "
            f"{some(config.protocol.train_modes)}. Leave it out with --sessions, or change 'protocol'."
        )
    signals = {session: screening(exp)[session] for session in sorted({u.session for u in train + fold.test})}
    if len({(s["channels"], config.emg.at(s["rate"]).rate) for s in signals.values()}) > 1:
        layouts = some(f"{name}: {s['channels']} channels at {s['rate']:g} Hz" for name, s in signals.items())
        raise EspemgError(
            f"One model cannot take these sessions together ({layouts}). Set 'emg.rate' to resample them, or choose "
            "sessions with the same channels."
        )
    wanted, classes = needs(exp, config), config.language.phone_classes
    emg, acoustic = sources(exp, config, train + fold.dev)
    inputs = {
        "system": config.system,
        "model": {k: v for k, v in plain(config.model).items() if k not in config.kind.prediction_settings},
        "seed": config.seed,
        "utterances": [digest([u.id for u in part]) for part in (train, fold.dev)],
        "features": digest([task.key for task in emg + acoustic]),
        "alignments": wanted.alignments and [task.key for task in alignment.export_tasks(exp)],
        "lexicon": wanted.alignments and digest(training_lexicon(exp, config)),
        "phone_classes": classes and content_digest(Path(classes)),
        "source": config.protocol.source,
        "synthetic": [task.key for task in synthetic.tasks_of(exp, config)],
    }
    if config.protocol.select == "judge":
        inputs["judge"] = [judge_inputs(exp, config.score), vocoder.checkpoint(exp, config)[1]]
    return Task(
        f"model for {fold.name}",
        folder,
        inputs,
        partial(_train, exp, config, train, fold.dev),
        seconds(exp, train),
    )


def _train(exp: Experiment, config: Config, train: list[Utterance], dev: list[Utterance], folder: Path) -> None:
    unaligned = set(alignment.outcome(exp)["unaligned"]) if needs(exp, config).alignments else set()
    if unaligned.issuperset(u.id for u in train):
        raise EspemgError(f"{folder.name}: no training utterance could be aligned. Leave it out with --sessions.")
    checkpoint, classes = folder / "checkpoint.safetensors", config.language.phone_classes
    job = Training(
        synthetic.with_synthetic(exp, config, examples(exp, config, [u for u in train if u.id not in unaligned])),
        examples(exp, config, [u for u in dev if u.id not in unaligned]),
        config.emg.at(screening(exp)[train[0].session]["rate"]),
        training_lexicon(exp, config),
        Path(classes) if classes else None,
        config.seed,
        checkpoint,
        exp.options.ngpu,
        config.acoustic,
        _judge(exp, config, dev) if config.protocol.select == "judge" else None,
    )
    system = config.kind.train(config.model, job)
    if os.environ.get("RANK", "0") != "0":  # under torchrun, the first process writes for all
        return
    save_system(folder / MODEL, system)
    with atomic(folder / "transforms.ark") as temporary, temporary.open("wb") as handle:
        for name in _TRANSFORMS:
            if name in system.arrays:
                append_matrix(handle, name, system.arrays[name])
    for path in folder.glob("checkpoint.*"):
        path.unlink()


def _judge(exp: Experiment, config: Config, dev: list[Utterance]) -> Callable[[System], float] | None:
    """The judge's error rate on the speech made from some development utterances."""
    like_test = [u for u in dev if u.mode in config.protocol.test_modes]
    if not like_test:
        return None
    chosen = like_test[:: -(-len(like_test) // _JUDGED_UTTERANCES)]
    recording, listen = recordings(exp, config, chosen), listener(exp, config.score)
    generator = vocoder.generator(vocoder.checkpoint(exp, config)[0], config)

    def error(system: System) -> float:
        assert isinstance(system, SpeechSystem)
        with progress.listening(lambda _: None):
            heard = listen(
                [vocode(system.speak(recording(u)), config.acoustic, config.vocoder, generator) for u in chosen]
            )
        found = (judged_errors(u.text, text, config.score.language) for u, text in zip(chosen, heard, strict=True))
        counts = [pair for measures in found for pair in measures.values()]
        return sum(errors for errors, _ in counts) / max(1, sum(total for _, total in counts))

    return error


def _adaptation_task(exp: Experiment, config: Config, fold: Fold, trained: Task, folder: Path) -> Task:
    if not issubclass(config.kind, AdaptiveSystem):
        raise EspemgError(f"The system '{config.system}' cannot adapt. Remove 'protocol.adapt_utterances'.")
    protocol = config.protocol
    groups = group_by(fold.spare, lambda u: (u.session, u.mode)).values()
    chosen = [u for group in groups for u in group[: protocol.adapt_utterances]]

    def work(folder: Path) -> None:
        system = load_model(trained, config)
        own = [e if protocol.adapt_transcripts else replace(e, words=()) for e in examples(exp, config, chosen)]
        for session in group_by(own, lambda example: example.session).values():
            assert isinstance(system, AdaptiveSystem)
            system = system.adapt(session, training_lexicon(exp, config))
        save_system(folder / MODEL, system)

    inputs = {
        "model": trained.key,
        "data": exp.signature(chosen),
        "transcripts": protocol.adapt_transcripts,
        "settings": config.model,
    }
    return Task(f"adaptation to {fold.name}", folder, inputs, work, seconds(exp, chosen))
