"""Aligns EMG to its transcripts where no audio has given any labels: Viterbi training from phones of equal length.

A few dozen takes would only confirm the first guess, so three things hold the model back. Each take is aligned by the
means of the other takes. Phones share their means through their phonetic features. Labels and signal start blurred,
and are sharpened from round to round.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter1d

from espemg.align.flat_start import even_states
from espemg.asr.graph import Graph, sentence
from espemg.asr.hmm import TiedStates, phone_stream
from espemg.asr.topology import STATES, class_count, frame_classes
from espemg.asr.viterbi import best_path, path_alignment, path_states
from espemg.core import progress
from espemg.data.phones import arpabet_classes
from espemg.features.transforms import Normaliser
from espemg.formats.labels import Alignment
from espemg.formats.lexicon import Lexicon

_ROUNDS, _HINTED_ROUNDS = 24, 6
_HINT_WEIGHT = 0.5
_REST_FRAMES = 50
_CONTEXT = np.array([-6, -3, 0, 3, 6])  # frames
_FIRST_BLUR = 4.0  # frames; the last is 1
_PRIOR_FRAMES, _SHRINKAGE = 300, 0.2  # of the means, and of the one covariance
_HIGH_POWER = slice(2, None, 5)  # among the TD0 features


def align_emg(
    frames: Sequence[np.ndarray],
    transcripts: Sequence[Sequence[str]],
    lexicon: Lexicon,
    phones: Sequence[str],
    hints: Sequence[np.ndarray] = (),
) -> list[Alignment | None]:
    """`frames` are each take's log TD0 features. A take that is too short for its words gets None.

    `hints` are another model's scores of the sub-phone classes. They give the first labels, and count in every round.
    """
    topology, frames = TiedStates(phones, [phone_stream(phones)]), list(map(Normaliser.fit(frames), frames))
    graphs, labels = [sentence(words, lexicon, topology) for words in transcripts], []
    for n, (own, words) in enumerate(zip(frames, transcripts, strict=True)):
        path = best_path(graphs[n], hints[n]) if hints else None
        even = partial(even_states, len(own), *_speech_span(own), words, lexicon, phones)
        labels.append(frame_classes(even() if path is None else path_states(graphs[n], path)))
    paths = _train(frames, graphs, labels, _similarity(phones), hints)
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


def _similarity(phones: Sequence[str]) -> np.ndarray:
    """The prior covariance of the sub-phone classes' means."""
    classes = [{"silence"}, *(set(arpabet_classes(phone.upper().rstrip("012"))) for phone in phones[1:])]
    shared = np.array([[len(one & other) for other in classes] for one in classes])
    phone = np.r_[0, np.repeat(np.arange(1, len(phones)), STATES)]
    place = np.r_[0, np.tile(np.linspace(-0.5, 0.5, STATES), len(phones) - 1)]
    by_features = shared[np.ix_(phone, phone)] * (1 + np.outer(place, place))
    return 9 + by_features + 0.25 * (phone[:, None] == phone) + 0.12 * np.eye(class_count(phones))


def _train(
    frames: Sequence[np.ndarray],
    graphs: Sequence[Graph],
    labels: list[np.ndarray],
    similarity: np.ndarray,
    hints: Sequence[np.ndarray],
) -> list[np.ndarray | None]:
    """Each take's path. `labels` are the first classes of its frames."""
    identity, paths = np.eye(len(similarity), dtype=np.float32), list[np.ndarray | None]()

    def means(counts: np.ndarray, sums: np.ndarray) -> np.ndarray:
        return similarity @ np.linalg.solve(counts[:, None] * similarity + _PRIOR_FRAMES * identity, sums)

    def statistics(take: int, blur: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        smooth, shares = (gaussian_filter1d(own, blur, axis=0) for own in (frames[take], identity[labels[take]]))
        stacked = smooth.take(np.arange(len(smooth))[:, None] + _CONTEXT, axis=0, mode="clip").reshape(len(smooth), -1)
        return stacked, shares.sum(axis=0, dtype=float), (shares.T @ stacked).astype(float)

    for blur in progress.tracked(np.linspace(_FIRST_BLUR, 1, _HINTED_ROUNDS if hints else _ROUNDS).tolist()):
        counts, sums, squares = np.zeros((3, 1))
        for stacked, own_counts, own_sums in (statistics(take, blur) for take in range(len(frames))):
            counts, sums, squares = counts + own_counts, sums + own_sums, squares + stacked.T @ stacked
        centres = means(counts, sums)
        scatter = squares - centres.T @ sums - sums.T @ centres + (centres.T * counts) @ centres
        precision, paths = np.linalg.inv(scatter / counts.sum() + _SHRINKAGE * np.eye(len(scatter))), []
        for take, graph in enumerate(graphs):
            stacked, own_counts, own_sums = statistics(take, blur)
            centres = means(counts - own_counts, sums - own_sums)
            weights = centres @ precision
            scores = stacked @ weights.T - 0.5 * (weights * centres).sum(axis=1)
            paths.append(path := best_path(graph, scores + _HINT_WEIGHT * hints[take] if hints else scores))
            if path is not None:
                labels[take] = frame_classes(path_states(graph, path))
    return paths
