"""Word lattices: the best paths under any language-model weight and word penalty, and how likely each word is."""

import heapq
from typing import NamedTuple

import numba
import numpy as np

from espemg.asr.beam_search import FRAME, JUNCTION, ORIGIN, SCORE, STATE, WORD, Beams
from espemg.asr.graph import PAUSE
from espemg.language.automaton import Automaton, advance

_SOURCE, _TARGET, _WORD, _FRAME_SCORE, _LANGUAGE_SCORE, _START, _END = range(7)
_STEPS_PER_HYPOTHESIS = 2000


class Hypothesis(NamedTuple):
    words: tuple[int, ...]
    score: float
    language_score: float  # its part of that, unweighted
    frames: tuple[tuple[int, int], ...]  # of each word: the first, and the one after its last


class Lattice(NamedTuple):
    arcs: np.ndarray  # [arcs, 7], sorted by target; nodes are numbered in time order, and the last is final

    def best(self, lm_weight: float, word_penalty: float) -> Hypothesis:
        return self.n_best(1, lm_weight, word_penalty)[0]

    def n_best(self, count: int, lm_weight: float, word_penalty: float) -> list[Hypothesis]:
        """The best path of each of the best word sequences, by A* search from the end."""
        arcs, weights = self.arcs, self._weights(lm_weight, word_penalty)
        sources, targets = arcs[:, _SOURCE].astype(int), arcs[:, _TARGET].astype(int)
        before, offsets = _sweep(sources, targets, weights, False), np.searchsorted(targets, np.arange(targets[-1] + 2))
        waiting: list[tuple[float, int, float, tuple[int, ...], tuple[int, ...]]] = [(0.0, targets[-1], 0.0, (), ())]
        hypotheses: list[Hypothesis] = []
        seen: set[tuple[int, tuple[int, ...]]] = set()
        while waiting and len(hypotheses) < count and (not hypotheses or len(seen) < _STEPS_PER_HYPOTHESIS * count):
            _, node, after, words, path = heapq.heappop(waiting)
            if (node, words) in seen:
                continue
            seen.add((node, words))
            if not node:
                path_arcs = arcs[list(path)]
                frames = path_arcs[path_arcs[:, _WORD] != PAUSE, _START:].astype(int).tolist()
                hypotheses.append(
                    Hypothesis(words, after, float(path_arcs[:, _LANGUAGE_SCORE].sum()), tuple(map(tuple, frames)))
                )
            for arc in range(offsets[node], offsets[node + 1]):
                word, source, score = int(arcs[arc, _WORD]), int(sources[arc]), after + float(weights[arc])
                longer = words if word == PAUSE else (word, *words)
                heapq.heappush(waiting, (-round(before[source] + score, 6), source, score, longer, (arc, *path)))
        return hypotheses

    def word_posteriors(self, hypothesis: Hypothesis, lm_weight: float, word_penalty: float) -> np.ndarray:
        """For each of its words, the share of all paths that have that word at its middle frame."""
        arcs, weights = self.arcs, self._weights(lm_weight, word_penalty) / lm_weight
        sources, targets, last = arcs[:, _SOURCE].astype(int), arcs[:, _TARGET].astype(int), int(arcs[-1, _TARGET])
        before = _sweep(sources, targets, weights, True)
        after = _sweep((last - targets)[::-1].copy(), (last - sources)[::-1].copy(), weights[::-1].copy(), True)[::-1]
        shares = np.exp(before[sources] + weights + after[targets] - before[-1])
        middles = [(start + end) // 2 for start, end in hypothesis.frames]
        covering = (
            (arcs[:, _WORD] == word) & (arcs[:, _START] <= middle) & (middle < arcs[:, _END])
            for word, middle in zip(hypothesis.words, middles, strict=True)
        )
        return np.array([min(1.0, shares[word_arcs].sum()) for word_arcs in covering])

    def _weights(self, lm_weight: float, word_penalty: float) -> np.ndarray:
        arcs = self.arcs
        return arcs[:, _FRAME_SCORE] + lm_weight * arcs[:, _LANGUAGE_SCORE] - word_penalty * (arcs[:, _WORD] != PAUSE)


def build_lattice(ends: np.ndarray, finals: np.ndarray, model: Automaton, beams: Beams, beam: float) -> Lattice:
    """Every arc on a path that is within `beam` of the best, and ends in one of the word ends `finals`."""
    arcs = np.array(_arcs(ends, finals, model, beams.lm_weight, beams.word_penalty, float(beam)))[::-1]
    nodes = np.unique(arcs[:, : _TARGET + 1], return_inverse=True)[1]
    return Lattice(np.column_stack([nodes.reshape(-1, 2), arcs[:, _WORD:]]))


@numba.njit(cache=True)
def _arcs(
    ends: np.ndarray, finals: np.ndarray, model: Automaton, lm_weight: float, word_penalty: float, beam: float
) -> list[tuple[float, float, float, float, float, float, float]]:
    """Walk back in time. A word may follow any word end at its start that leads to its language state."""
    remaining, floor = np.full(len(ends), -np.inf), -np.inf
    for end in finals:
        remaining[end] = lm_weight * advance(model, int(ends[end, STATE]), model.end_word)[0]
        floor = max(floor, ends[end, SCORE] + remaining[end] - beam - 1e-6)
    last = ends[-1, FRAME]
    arcs = [
        (float(end if last else -1), float(len(ends)), float(PAUSE), 0.0, remaining[end] / lm_weight, last, last)
        for end in finals
        if ends[end, SCORE] + remaining[end] >= floor
    ]
    for end in range(len(ends) - 1, -1, -1):
        origin, word = int(ends[end, ORIGIN]), int(ends[end, WORD])
        if origin < 0 or ends[end, SCORE] + remaining[end] < floor:
            continue
        start, frames, penalty = ends[origin, FRAME], ends[end, SCORE] - ends[origin, SCORE], 0.0
        if word != PAUSE:
            penalty = word_penalty
            frames -= lm_weight * advance(model, int(ends[origin, STATE]), word)[0] - penalty
        source = origin
        while source > 0 and ends[source - 1, FRAME] == start:
            source -= 1
        while ends[source, FRAME] == start:
            if ends[source, JUNCTION] == ends[origin, JUNCTION]:
                language, state = 0.0, int(ends[source, STATE])
                if word != PAUSE:
                    language, state = advance(model, state, word)
                score = frames + lm_weight * language - penalty + remaining[end]
                if state == ends[end, STATE] and (source == origin or ends[source, SCORE] + score >= floor):
                    remaining[source] = max(remaining[source], score, floor + 1e-9 - ends[source, SCORE])
                    first = float(source if start else -1)
                    arcs.append((first, float(end), float(word), frames, language, start, ends[end, FRAME]))
            source += 1
    return arcs


@numba.njit(cache=True)
def _sweep(sources: np.ndarray, targets: np.ndarray, weights: np.ndarray, summed: bool) -> np.ndarray:
    """The best score, or the log sum, of the paths from node 0 to each node. Arcs are in topological order."""
    totals = np.full(targets.max() + 1, -np.inf)
    totals[0] = 0.0
    for arc in range(len(weights)):
        score, target = totals[sources[arc]] + weights[arc], targets[arc]
        totals[target] = np.logaddexp(totals[target], score) if summed else max(totals[target], score)
    return totals
