"""Trains the joint model: first its units and statistics, and then its network."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np
import torch

from espemg.asr.topology import frame_states
from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.core.frames import FRAME_RATE
from espemg.core.lazy import Lazy, lazy_filter
from espemg.features.transforms import Normaliser
from espemg.formats.arrays import Arrays, nest
from espemg.formats.lexicon import phones_of
from espemg.nn import trainer
from espemg.nn.runtime import choose_device, start_from, weights_of
from espemg.systems.base import Example, Training, usual_frames
from espemg.systems.joint.inheritance import inherited_weights
from espemg.systems.joint.objective import JointObjective
from espemg.systems.joint.predictor import Predictor
from espemg.systems.joint.profiles import measure
from espemg.systems.joint.sequences import train_sequences
from espemg.systems.joint.settings import JointSettings
from espemg.systems.joint.units import PhoneStates, Pieces
from espemg.systems.whole_word import WholeWord, WholeWordSettings


def train(settings: JointSettings, job: Training) -> Predictor:
    header = _about_the_emg(job)
    if settings.whole_words:
        job, header["unit_lengths"] = _labelled_by_whole_words(job, settings.whole_words)
    header["phones"], arrays = _units(job, settings.pieces)
    header["usual_frames"] = usual_frames(job.train)
    if with_speech := lazy_filter(job.train, lambda example: example.acoustic is not None):
        arrays["acoustic_cmvn"] = Normaliser.fit(Lazy(attrgetter("acoustic"), with_speech)).statistics
    untrained = Predictor(settings, header, arrays)

    torch.manual_seed(job.seed)
    network = untrained.untrained_network()
    if job.start:
        start = Predictor(job.start.settings, job.start.header, job.start.arrays)
        start_from(network, inherited_weights(start, untrained, weights_of(network)))
    lexicon = job.lexicon or {word: [] for example in chain(job.train, job.dev) for word in example.words}
    objective = JointObjective(
        train=Lazy(untrained.training_item, job.train),
        dev=Lazy(untrained.training_item, job.dev),
        units=untrained.units,
        lexicon=untrained.spell(lexicon),
        settings=settings,
        deviation=untrained.acoustic_normaliser.deviation,
    )
    curves = trainer.fit(network, objective, settings.trainer, job.seed, job.checkpoint, choose_device(job.gpus))
    return Predictor(settings, header | {"curves": curves}, arrays | nest("network", weights_of(network)))


def _about_the_emg(job: Training) -> dict[str, Any]:
    """The part of the header that gives the signal's shape, and the levels of each session and mode."""
    if job.emg.features != "raw" or not job.emg.rate:
        raise EspemgError("The joint model learns its features. Set 'emg.features' to raw.")
    frame_samples = int(job.emg.rate) // FRAME_RATE
    channels = job.train[0].emg.shape[1] // frame_samples
    return {
        "channels": channels,
        "samples": frame_samples,
        "sessions": sorted({example.session for example in job.train}),
        "profiles": measure(job.train, channels),
    }


def _units(job: Training, piece_count: int) -> tuple[Sequence[str], Arrays]:
    """The lexicon's phones or, without a lexicon, pieces of words; and the arrays that go with them."""
    if job.start and ("pieces" in job.start.arrays) == bool(job.lexicon):
        raise EspemgError(
            "'model.init_from' names a model of other units: one has a lexicon's phones, and the other spells. "
            "Give this one a lexicon, or set 'language.use_lexicon: false'."
        )
    if job.lexicon:
        phones = phones_of(job.lexicon)
        sequences = nest("sequences", train_sequences(job.train, phones))
        return phones, {"log_priors": _log_priors(job.train, phones), **sequences}
    if job.start:
        return job.start.header["phones"], {"pieces": job.start.arrays["pieces"]}
    pieces = Pieces.train((example.words for example in job.train), piece_count)
    return pieces.phones, {"pieces": pieces.model}


def _labelled_by_whole_words(job: Training, settings: WholeWordSettings) -> tuple[Training, dict[str, int]]:
    """The job with the units, lexicon and alignments of a whole-word recogniser; and the length of each unit."""
    with progress.part(0, 0):
        teacher = WholeWord.train(settings, job)

    def labelled(examples: Sequence[Example]) -> Sequence[Example]:
        alignments = [teacher.align(example) for example in examples]

        def example_at(n: int) -> Example:
            example = examples[n]
            return replace(example, words=teacher.units_of(example.words), alignment=alignments[n])

        return Lazy(example_at, [n for n, alignment in enumerate(alignments) if alignment])

    states = teacher.topology(None)
    return replace(job, train=labelled(job.train), dev=labelled(job.dev), lexicon=states.lexicon), states.lengths


def _log_priors(examples: Sequence[Example], phones: Sequence[str]) -> np.ndarray:
    """The log share of the training frames that each output is right for."""
    units = PhoneStates(phones, np.zeros(0), 0.0)
    counts = np.zeros(sum(units.heads))
    for example in examples:
        if example.alignment:
            np.add.at(counts, units.targets(frame_states(example.alignment, len(example.emg), phones)), 1)
    # Label smoothing keeps rare outputs from falling to zero, so their priors must not fall either.
    counts += 0.1 * counts.sum() / len(units.heads) / np.repeat(units.heads, units.heads)
    return np.log(counts * len(units.heads) / counts.sum()).astype(np.float32)
