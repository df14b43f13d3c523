"""Aligns EMG to its transcripts where no audio has given any labels: Viterbi training from phones of equal length.

A few dozen takes would only confirm the first guess, so four things hold the model back. Each take is aligned by the
means of the other takes. Phones share their means through their phonetic features. Labels and signal start blurred,
and are sharpened from round to round. No phone may be much shorter than the speaker's mean.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from espemg.align.flat_start import even_states
from espemg.asr.graph import Graph, sentence
from espemg.asr.mllr import apply_affine
from espemg.asr.shared_gaussians import LabelledTake, SharedGaussians, blurred_context, phonetic_similarity
from espemg.asr.topology import STATES, Hmm, frame_classes, subphone_class
from espemg.asr.viterbi import best_path, path_alignment
from espemg.core import progress
from espemg.features.transforms import Normaliser
from espemg.formats.labels import Alignment
from espemg.formats.lexicon import Lexicon

_ROUNDS, _HINTED_ROUNDS = 24, 6
_HINT_WEIGHT = 0.5
_REST_FRAMES = 50
_CONTEXT = (-6, -3, 0, 3, 6)  # frames
_FIRST_BLUR = 4.0  # frames; the last is 1
_SHRINKAGE = 0.7
_LEAST_PHONE_SHARE, _LONGEST_LEAST_FRAMES = 0.65, 9  # of the mean length of a phone
_HIGH_POWER = slice(2, None, 5)  # among the TD0 features


class Hints(NamedTuple):
    """What a model of other speakers can tell."""

    scores: Sequence[
        np.ndarray
    ]  # of each take, [frames, classes]; they give the first labels, and count in every round
    similarity: np.ndarray  # of the sub-phone classes, as `SharedGaussians` takes it


class _LastingPhones(NamedTuple):
    """A topology in which every phone lasts at least `frames`, as its three states are spread over that many."""

    phones: Sequence[str]
    frames: int
    has_context: bool = False

    def hmm(self, left: int, phone: int, right: int) -> Hmm:
        states = ((np.arange(self.frames) + 0.5) * STATES / self.frames).astype(int)
        return tuple((column,) for column in subphone_class(np.full(self.frames, phone), states).tolist())


def align_emg(
    frames: Sequence[np.ndarray],
    transcripts: Sequence[Sequence[str]],
    lexicon: Lexicon,
    phones: Sequence[str],
    hints: Hints | None = None,
) -> list[Alignment | None]:
    """`frames` are each take's log TD0 features. A take that is too short for its words gets None."""
    frames = list(map(Normaliser.fit(frames), frames))
    spans = [_speech_span(take) for take in frames]
    graphs = _graphs(spans, transcripts, lexicon, phones)
    labels = []
    for n, words in enumerate(transcripts):
        if hints and (path := best_path(graphs[n], hints.scores[n])) is not None:
            labels.append(_classes_on(graphs[n], path))
        else:
            labels.append(frame_classes(even_states(len(frames[n]), *spans[n], words, lexicon, phones)))
    paths = _train(frames, graphs, labels, phones, hints)
    return [
        None if path is None else path_alignment(graph, path, words, phones)
        for graph, path, words in zip(graphs, paths, transcripts, strict=True)
    ]


def _speech_span(frames: np.ndarray) -> tuple[int, int]:
    """Most of the take, less any long rest. Soft sounds barely show in the power, so a closer cut aligns worse."""
    level = gaussian_filter1d(frames[:, _HIGH_POWER].mean(axis=1), 6)
    low, high = np.percentile(level, [5, 95])
    active = np.flatnonzero(level >= low + 0.15 * (high - low))
    start, end = max(0, active[0] - _REST_FRAMES), min(len(level), active[-1] + _REST_FRAMES)
    return round(start + 0.08 * (end - start)), round(end - 0.08 * (end - start))


def _graphs(
    spans: Sequence[tuple[int, int]],
    transcripts: Sequence[Sequence[str]],
    lexicon: Lexicon,
    phones: Sequence[str],
) -> list[Graph]:
    """A take that was spoken too quickly for the least length of a phone gets a shorter one."""
    phone_counts = np.array([max(1, sum(len(lexicon[word][0]) for word in words)) for words in transcripts])
    mean_lengths = np.array([end - start for start, end in spans]) / phone_counts
    usual_least = min(_LONGEST_LEAST_FRAMES, round(_LEAST_PHONE_SHARE * np.median(mean_lengths)))
    least_lengths = [max(STATES, min(usual_least, int(mean_length) - 1)) for mean_length in mean_lengths]
    return [
        sentence(words, lexicon, _LastingPhones(phones, least))
        for words, least in zip(transcripts, least_lengths, strict=True)
    ]


def _classes_on(graph: Graph, path: np.ndarray) -> np.ndarray:
    return graph.columns[graph.emission[path], 0]


def _train(
    frames: Sequence[np.ndarray],
    graphs: Sequence[Graph],
    labels: list[np.ndarray],
    phones: Sequence[str],
    hints: Hints | None,
) -> list[np.ndarray | None]:
    """Each take's path. `labels` are the first classes of its frames."""
    similarity = hints.similarity if hints else phonetic_similarity(tuple(phones))
    paths: list[np.ndarray | None] = []

    def labelled(n: int, blur: float) -> LabelledTake:
        return LabelledTake.of(blurred_context(frames[n], _CONTEXT, blur), labels[n], len(similarity), blur)

    for blur in progress.tracked(np.linspace(_FIRST_BLUR, 1, _HINTED_ROUNDS if hints else _ROUNDS).tolist()):
        model, paths = SharedGaussians((labelled(n, blur) for n in range(len(frames))), similarity, _SHRINKAGE), []
        for n, graph in enumerate(graphs):
            take = labelled(n, blur)
            scores = apply_affine(model.affine(without=take), take.frames)
            if hints:
                scores += _HINT_WEIGHT * hints.scores[n]
            paths.append(path := best_path(graph, scores))
            if path is not None:
                labels[n] = _classes_on(graph, path)
    return paths
