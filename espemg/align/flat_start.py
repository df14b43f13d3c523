"""The embedded aligner: monophone HMMs trained from nothing on the corpus's own audio, in any language."""

from collections.abc import Sequence

import numpy as np
from scipy.fft import dct

from espemg.align.base import AlignJob
from espemg.asr.hmm import Take, phone_stream, train_hmm
from espemg.asr.mixtures import MixtureSettings
from espemg.asr.topology import frame_states
from espemg.core import progress
from espemg.data.datadir import Utterance, group_by
from espemg.features.acoustic import periodograms
from espemg.features.transforms import Normaliser, with_deltas
from espemg.formats.labels import Alignment, Span
from espemg.formats.lexicon import Lexicon, phones_of
from espemg.formats.signals import Signal

_RATE, _BANDS, _CEPSTRA = 16000, 26, 13
# Gaussians in each mixture, and Viterbi iterations at that size.
_SCHEDULE = ((1, 10), (2, 3), (4, 3), (8, 2))
_MAX_TRAINING_UTTERANCES = 2000


def align(job: AlignJob) -> dict[str, Alignment]:
    phones = phones_of(job.lexicon)
    training = job.pool[:: len(job.pool) // _MAX_TRAINING_UTTERANCES + 1]
    frames = _features(sorted({*training, *job.wanted}, key=lambda u: u.id))
    takes = [Take(frames[u.id], u.words, _even_states(frames[u.id], u.words, job.lexicon, phones)) for u in training]
    for step, (gaussians, iterations) in enumerate(_SCHEDULE):
        with progress.part(step / len(_SCHEDULE), (step + 1) / len(_SCHEDULE)):
            settings = MixtureSettings(max_gaussians=gaussians, variance_prior=20)
            model = train_hmm(takes, phones, [phone_stream(phones)], job.lexicon, settings, iterations)
    return {u.id: found for u in job.wanted if (found := model.align(frames[u.id], u.words, job.lexicon))}


def _features(utterances: Sequence[Utterance]) -> dict[str, np.ndarray]:
    """MFCCs with derivatives, normalised for each session and mode."""
    frames: dict[str, np.ndarray] = {}
    for group in group_by(utterances, lambda u: (u.session, u.mode)).values():
        raw = {u.id: with_deltas(_mfcc(u.load_audio())) for u in group}
        normaliser = Normaliser.fit(raw.values())
        frames |= {key: normaliser(value) for key, value in raw.items()}
    return frames


def _mfcc(audio: Signal) -> np.ndarray:
    power = periodograms(audio.resampled(_RATE), frame_ms=30)
    mel = np.log1p(np.linspace(0, _RATE / 2, power.shape[1]) / 700)
    centres, spacing = np.linspace(np.log1p(60 / 700), mel[-1], _BANDS + 2, retstep=True)
    filters = np.maximum(0, 1 - np.abs(mel[:, None] - centres[1:-1]) / spacing)
    return dct(np.log(power @ filters), norm="ortho")[:, :_CEPSTRA]


def _even_states(frames: np.ndarray, words: Sequence[str], lexicon: Lexicon, phones: list[str]) -> np.ndarray:
    """The first guess: phones of equal length, between the first and the last loud frame."""
    level = np.convolve(frames[:, 0] - frames[:, 0].min(), np.full(9, 1 / 9))[4:-4]
    loud = np.flatnonzero(level >= np.percentile(level, [5, 95]).mean())
    labels = [phone for word in words for phone in lexicon[word][0]]
    edges = np.linspace(loud[0], loud[-1] + 1, len(labels) + 1).astype(int)
    spans = tuple(Span(edges[n], edges[n + 1], label) for n, label in enumerate(labels))
    return frame_states(Alignment((), spans), len(frames), phones)
