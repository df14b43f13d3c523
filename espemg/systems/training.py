"""Trains or adapts any system on stored features, and fills a folder with the model."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from espemg.core.errors import EspemgError
from espemg.core.files import atomic, write_file
from espemg.core.settings import to_plain_data
from espemg.data.datadir import Utterance, group_by
from espemg.formats.ark import append_matrix
from espemg.formats.lexicon import Lexicon
from espemg.systems.base import AdaptiveSystem, System, Training
from espemg.systems.continuation import CHECKPOINTS, can_continue
from espemg.systems.examples import FeatureFolders, with_synthetic
from espemg.systems.store import MODEL, StoredModel, load_system, save_system

_TRANSFORMS = ("emg_cmvn", "acoustic_cmvn", "lda")


@dataclass(frozen=True)
class TrainingData:
    name: str  # the fold's name, for messages
    features: FeatureFolders
    train: Sequence[Utterance]
    dev: Sequence[Utterance]
    synthetic: Sequence[Path] = ()  # folders of EMG features that were made from the training audio


def train_model(
    kind: type[System],
    settings: Any,
    data: TrainingData,
    job: Training,
    start: Path | None,
    shorter_run: Path | None,
    folder: Path,
) -> None:
    """Train a system, and save it in `folder`.

    `job` comes without examples: they are added here, with the checkpoint's path and the model in the file `start`.
    `shorter_run` is the folder of the same training with fewer epochs, whose checkpoints this one continues from.
    """
    if shorter_run:
        _copy_checkpoints(shorter_run, folder)
    train, dev = (data.features.without_unaligned(part) for part in (data.train, data.dev))
    if not train:
        raise EspemgError(f"{data.name}: no training utterance could be aligned. Leave it out with --sessions.")
    examples = data.features.examples([*train, *dev])
    job = replace(
        job,
        train=with_synthetic(examples[: len(train)], data.synthetic),
        dev=examples[len(train) :],
        checkpoint=folder / "checkpoint.safetensors",
        start=_load_start(start, kind) if start else None,
    )
    system = kind.train(settings, job)
    if os.environ.get("RANK", "0") != "0":  # under torchrun, the first process writes for all
        return
    save_system(folder / MODEL, system)
    _write_transforms(system, folder / "transforms.ark")
    if not can_continue(to_plain_data(settings)):
        for checkpoint in folder.glob(CHECKPOINTS):
            checkpoint.unlink()


def adapt_model(
    model: StoredModel,
    features: FeatureFolders,
    utterances: Sequence[Utterance],
    use_transcripts: bool,
    lexicon: Lexicon,
    folder: Path,
) -> None:
    """Adapt the model to each session of `utterances` in turn, and save the result in `folder`."""
    system = model.load()
    examples = [e if use_transcripts else replace(e, words=()) for e in features.examples(utterances)]
    for session_examples in group_by(examples, lambda example: example.session).values():
        assert isinstance(system, AdaptiveSystem)
        system = system.adapt(session_examples, lexicon)
    save_system(folder / MODEL, system)


def _copy_checkpoints(source: Path, folder: Path) -> None:
    """A checkpoint that `folder` has already is further on, and stays."""
    for checkpoint in source.glob(CHECKPOINTS):
        if not (folder / checkpoint.name).exists():
            write_file(folder / checkpoint.name, checkpoint.read_bytes())


def _write_transforms(system: System, path: Path) -> None:
    """Write the model's normalisation statistics and LDA as a Kaldi archive too, for other tools to read."""
    with atomic(path) as temporary, temporary.open("wb") as handle:
        for name in _TRANSFORMS:
            if name in system.arrays:
                append_matrix(handle, name, system.arrays[name])


def _load_start(path: Path, kind: type[System]) -> System:
    try:
        return load_system(path, kind)
    except EspemgError as error:
        raise EspemgError(f"'model.init_from': {error}") from None
