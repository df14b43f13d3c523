"""Aligns EMG to its transcripts where no audio has given any labels: Viterbi training from phones of equal length.

A few dozen takes would only confirm the first guess, so three things hold the model back. Each take is aligned by the
means of the other takes. Phones share their means through their phonetic features. Labels and signal start blurred,
and are sharpened from round to round.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from espemg.align.flat_start import even_states
from espemg.asr.graph import Graph, sentence
from espemg.asr.hmm import TiedStates, phone_stream
from espemg.asr.mllr import apply_affine
from espemg.asr.shared_gaussians import LabelledTake, SharedGaussians, blurred_context
from espemg.asr.topology import frame_classes
from espemg.asr.viterbi import best_path, path_alignment, path_states
from espemg.core import progress
from espemg.features.transforms import Normaliser
from espemg.formats.labels import Alignment
from espemg.formats.lexicon import Lexicon

_ROUNDS, _HINTED_ROUNDS = 24, 6
_HINT_WEIGHT = 0.5
_REST_FRAMES = 50
_CONTEXT = (-6, -3, 0, 3, 6)  # frames
_FIRST_BLUR = 4.0  # frames; the last is 1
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
        if hints and (path := best_path(graphs[n], hints[n])) is not None:
            states = path_states(graphs[n], path)
        else:
            states = even_states(len(own), *_speech_span(own), words, lexicon, phones)
        labels.append(frame_classes(states))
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


def _train(
    frames: Sequence[np.ndarray],
    graphs: Sequence[Graph],
    labels: list[np.ndarray],
    phones: Sequence[str],
    hints: Sequence[np.ndarray],
) -> list[np.ndarray | None]:
    """Each take's path. `labels` are the first classes of its frames."""
    paths: list[np.ndarray | None] = []

    def labelled(n: int, blur: float) -> LabelledTake:
        return LabelledTake.of(blurred_context(frames[n], _CONTEXT, blur), labels[n], phones, blur)

    for blur in progress.tracked(np.linspace(_FIRST_BLUR, 1, _HINTED_ROUNDS if hints else _ROUNDS).tolist()):
        model, paths = SharedGaussians((labelled(n, blur) for n in range(len(frames))), phones), []
        for n, graph in enumerate(graphs):
            scores = apply_affine(model.affine(without=(take := labelled(n, blur))), take.frames)
            paths.append(path := best_path(graph, scores + _HINT_WEIGHT * hints[n] if hints else scores))
            if path is not None:
                labels[n] = frame_classes(path_states(graph, path))
    return paths
