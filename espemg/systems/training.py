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
    name: str  # of the fold, for messages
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
    earlier: Path | None,
    folder: Path,
) -> None:
    """`job` gets its examples and its checkpoint here, and the model in the file `start`, if any.

    `earlier` is the folder of the same training with fewer epochs, whose checkpoints are taken up.
    """
    for checkpoint in earlier.glob(CHECKPOINTS) if earlier else ():
        if not (folder / checkpoint.name).exists():
            write_file(folder / checkpoint.name, checkpoint.read_bytes())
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
    with atomic(folder / "transforms.ark") as temporary, temporary.open("wb") as handle:
        for name in _TRANSFORMS:
            if name in system.arrays:
                append_matrix(handle, name, system.arrays[name])
    for path in () if can_continue(to_plain_data(settings)) else folder.glob(CHECKPOINTS):
        path.unlink()


def adapt_model(
    model: StoredModel,
    features: FeatureFolders,
    utterances: Sequence[Utterance],
    use_transcripts: bool,
    lexicon: Lexicon,
    folder: Path,
) -> None:
    """To each session of `utterances` in turn."""
    system = model.load()
    examples = [e if use_transcripts else replace(e, words=()) for e in features.examples(utterances)]
    for session in group_by(examples, lambda example: example.session).values():
        assert isinstance(system, AdaptiveSystem)
        system = system.adapt(session, lexicon)
    save_system(folder / MODEL, system)


def _load_start(path: Path, kind: type[System]) -> System:
    try:
        return load_system(path, kind)
    except EspemgError as error:
        raise EspemgError(f"'model.init_from': {error}") from None
