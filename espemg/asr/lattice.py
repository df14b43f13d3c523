"""Word lattices, which can be searched again under another language-model weight and word penalty."""

from typing import NamedTuple

import numba
import numpy as np

from espemg.asr.beam_search import ENTRY, FRAME, ORIGIN, PLACE, SCORE, STATE, WORD
from espemg.asr.graph import PAUSE
from espemg.asr.language_model import Automaton, advance

_SOURCE, _TARGET, _WORD, _FRAME_SCORE, _LANGUAGE_SCORE = range(5)


class Hypothesis(NamedTuple):
    words: tuple[int, ...]
    score: float


class Lattice(NamedTuple):
    arcs: np.ndarray  # [arcs, 5], sorted by target; nodes are numbered in time order, and the last is final

    def best(self, lm_weight: float, word_penalty: float) -> Hypothesis:
        words, score = _best_path(self.arcs, lm_weight, word_penalty)
        return Hypothesis(tuple(words.tolist()), score)


def build_lattice(
    ends: np.ndarray,
    finals: np.ndarray,
    final_scores: np.ndarray,
    model: Automaton,
    weights: tuple[float, float],
    beam: float,
) -> Lattice:
    """Every arc on a path within `beam` of the best. `final_scores` are the end-of-sentence scores."""
    arcs = np.array(_arcs(ends, finals, final_scores, model, *weights, beam))[::-1]
    nodes = np.unique(arcs[:, : _TARGET + 1], return_inverse=True)[1]
    return Lattice(np.column_stack([nodes.reshape(-1, 2), arcs[:, _WORD:]]))


@numba.njit(cache=True)
def _arcs(
    ends: np.ndarray,
    finals: np.ndarray,
    final_scores: np.ndarray,
    model: Automaton,
    lm_weight: float,
    word_penalty: float,
    beam: float,
) -> list[tuple[float, float, float, float, float]]:
    """Walk back in time. A word may follow any word end at its start that leads to its language state."""
    remaining = np.full(len(ends), -np.inf)
    remaining[finals] = lm_weight * final_scores
    floor = (ends[finals, SCORE] + remaining[finals]).max() - beam - 1e-6
    arcs = [
        (float(end), float(len(ends)), float(PAUSE), 0.0, final_scores[n])
        for n, end in enumerate(finals)
        if ends[end, SCORE] + remaining[end] >= floor
    ]
    for end in range(len(ends) - 1, -1, -1):
        origin, word = int(ends[end, ORIGIN]), int(ends[end, WORD])
        if origin < 0 or remaining[end] == -np.inf or ends[end, SCORE] + remaining[end] < floor:
            continue
        frames = ends[end, SCORE] - ends[end, ENTRY]
        source = origin
        while source > 0 and ends[source - 1, FRAME] == ends[origin, FRAME]:
            source -= 1
        while ends[source, FRAME] == ends[origin, FRAME]:
            if ends[source, PLACE] == ends[origin, PLACE]:
                language, state, score = 0.0, int(ends[source, STATE]), frames + remaining[end]
                if word != PAUSE:
                    language, state = advance(model, state, word)
                    score += lm_weight * language - word_penalty
                if state == ends[end, STATE] and ends[source, SCORE] + score >= floor:
                    remaining[source] = max(remaining[source], score)
                    start = -1.0 if ends[source, ORIGIN] < 0 else float(source)
                    arcs.append((start, float(end), float(word), frames, language))
            source += 1
    return arcs


@numba.njit(cache=True)
def _best_path(arcs: np.ndarray, lm_weight: float, word_penalty: float) -> tuple[np.ndarray, float]:
    node = int(arcs[-1, _TARGET])
    scores, taken = np.full(node + 1, -np.inf), np.full(node + 1, -1)
    scores[0] = 0.0
    for n in range(len(arcs)):
        target = int(arcs[n, _TARGET])
        score = scores[int(arcs[n, _SOURCE])] + arcs[n, _FRAME_SCORE] + lm_weight * arcs[n, _LANGUAGE_SCORE]
        score -= word_penalty if arcs[n, _WORD] != PAUSE else 0.0
        if score > scores[target]:
            scores[target], taken[target] = score, n
    words = []
    while taken[node] >= 0:
        if arcs[taken[node], _WORD] != PAUSE:
            words.append(int(arcs[taken[node], _WORD]))
        node = int(arcs[taken[node], _SOURCE])
    return np.array(words[::-1], np.int64), scores[-1]
