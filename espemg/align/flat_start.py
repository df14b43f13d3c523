"""The embedded aligner: monophone HMMs trained from nothing on the corpus's own audio, in any language."""

from collections.abc import Sequence

import numpy as np

from espemg.align.base import AlignJob, OneAligner
from espemg.asr.hmm import Take, phone_stream, train_hmm
from espemg.asr.mixtures import MixtureSettings
from espemg.asr.topology import frame_states
from espemg.core import progress
from espemg.data.datadir import Utterance, group_by
from espemg.features.mfcc import mfcc
from espemg.features.transforms import Normaliser, with_deltas
from espemg.formats.labels import Alignment, Span
from espemg.formats.lexicon import Lexicon, phones_of

# Gaussians in each mixture, and Viterbi iterations at that size.
_SCHEDULE = ((1, 10), (2, 3), (4, 3), (8, 2))
_MAX_TRAINING_UTTERANCES = 1500


def align(job: AlignJob) -> dict[str, Alignment]:
    with progress.part(0, 0.9):
        aligner = train(job)
    with progress.part(0.9, 1):
        return job.each(aligner)


def train(job: AlignJob) -> OneAligner:
    phones = phones_of(job.lexicon)
    training = job.pool[:: len(job.pool) // _MAX_TRAINING_UTTERANCES + 1]
    frames = {u.id: with_deltas(mfcc(u.load_audio())) for u in training}
    # Statistics of each session and mode; of an utterance alone where nothing like it is trained on.
    normalisers = {
        kind: Normaliser.fit(frames[u.id] for u in alike) for kind, alike in group_by(training, _kind).items()
    }
    for u in training:
        frames[u.id] = normalisers[_kind(u)](frames[u.id])

    def features(u: Utterance) -> np.ndarray:
        if u.id in frames:
            return frames[u.id]
        raw = with_deltas(mfcc(u.load_audio()))
        return (normalisers.get(_kind(u)) or Normaliser.fit([raw]))(raw)

    takes = [Take(frames[u.id], u.words, _first_guess(frames[u.id], u.words, job.lexicon, phones)) for u in training]
    for step, (gaussians, iterations) in enumerate(_SCHEDULE):
        with progress.part(step / len(_SCHEDULE), (step + 1) / len(_SCHEDULE)):
            settings = MixtureSettings(max_gaussians=gaussians, variance_prior=20)
            model = train_hmm(takes, phones, [phone_stream(phones)], job.lexicon, settings, iterations)
    return lambda u: model.align(features(u), u.words, job.lexicon)


def _kind(utterance: Utterance) -> tuple[str, str]:
    return utterance.session, utterance.mode


def _first_guess(frames: np.ndarray, words: Sequence[str], lexicon: Lexicon, phones: list[str]) -> np.ndarray:
    """Speech is taken to last from the first loud frame to the last."""
    level = np.convolve(frames[:, 0] - frames[:, 0].min(), np.full(9, 1 / 9))[4:-4]
    loud = np.flatnonzero(level >= np.percentile(level, [5, 95]).mean())
    return even_states(len(frames), loud[0], loud[-1] + 1, words, lexicon, phones)


def even_states(
    frames: int, start: int, end: int, words: Sequence[str], lexicon: Lexicon, phones: Sequence[str]
) -> np.ndarray:
    """Phones of equal length from the frame `start` to `end`, and silence around them."""
    labels = [phone for word in words for phone in lexicon[word][0]]
    edges = np.linspace(start, end, len(labels) + 1).astype(int)
    spans = tuple(Span(edges[n], edges[n + 1], label) for n, label in enumerate(labels))
    return frame_states(Alignment((), spans), frames, phones)
