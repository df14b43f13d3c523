"""Weighs each frame's units by a 4-gram of phones, with no words. Paths are drawn from the posterior and counted.

Frame by frame the network hedges among phones that cannot follow each other, which is heard as mumbling.
"""

from collections.abc import Sequence

import numba
import numpy as np

from espemg.asr.topology import STATES, subphone_class
from espemg.formats.arrays import Arrays
from espemg.language.automaton import Automaton, advance
from espemg.language.estimation import train_ngrams
from espemg.language.ngram_table import compile_ngrams
from espemg.systems.base import Example
from espemg.systems.joint.units import PhoneStates

_ORDER, _PATHS = 4, 64
_SCALE = 0.25  # of the frame scores, which are far from independent
_PHONE_BONUS = 1.0
_MAX_SENTENCES = 3000
_NEGLIGIBLE = 1e-9
_STRETCH, _MARGIN = 800, 100  # frames at a time, which bounds the memory


def train_sequences(examples: Sequence[Example], phones: Sequence[str]) -> Arrays:
    sentences = {e.words: [span.label for span in e.alignment.phones] for e in examples if e.alignment}
    chosen = list(sentences.values())[:: len(sentences) // _MAX_SENTENCES + 1]
    return compile_ngrams(train_ngrams(chosen, phones[1:], _ORDER), phones[1:]).arrays()


class PhoneSequences:
    """A place is a history of the 4-gram with its last two phones. Place 0 is silence, which ends a history."""

    def __init__(self, units: PhoneStates, arrays: Arrays) -> None:
        places, self._following, scores = map(np.array, _expand(Automaton.from_arrays(arrays), len(units.phones)))
        self._units, self._phones = units, np.ascontiguousarray(places[:, 1:])
        self._classes = subphone_class(places[:, 2:], np.arange(STATES))
        self._chances = np.exp(scores + _PHONE_BONUS)
        arcs = np.argsort(self._following.ravel(), kind="stable")
        offsets = np.searchsorted(self._following.ravel()[arcs], np.arange(len(places) + 1))
        self._incoming = offsets, arcs // len(units.phones), self._chances.ravel()[arcs].astype(np.float64)

    def posteriors(self, outputs: np.ndarray) -> np.ndarray:
        """Log probabilities of all heads, [frames, outputs], to probabilities."""
        scores, (classes, phones, _) = _SCALE * self._units.scores(outputs), self._units.heads
        class_scores, left = (
            np.exp(part - part.max(axis=1, keepdims=True))
            for part in np.split(scores, [classes, classes + phones], 1)[:2]
        )
        counts, rng = np.zeros_like(outputs), np.random.default_rng(0)
        for start in range(0, len(outputs), _STRETCH):
            first, end = max(0, start - _MARGIN), start + _STRETCH + _MARGIN
            forward = _forward(
                class_scores[first:end], left[first:end], self._phones, self._classes, self._following, self._chances
            )
            for path in _draw(forward, self._phones, *self._incoming, rng):
                targets = self._units.targets(path[start - first :][:_STRETCH])
                counts[start + np.arange(len(targets))[:, None], targets] += 1 / _PATHS
        return counts


@numba.njit(cache=True)
def _expand(model: Automaton, phones: int) -> tuple[list[tuple[int, int, int]], list[np.ndarray], list[np.ndarray]]:
    """The places, and for each place and next phone, the next place and its log probability."""
    places = [(model.start, 0, 0)]
    numbers, following, scores = {places[0]: 0}, [], []
    for history, _, last in places:  # the list grows meanwhile
        row, row_scores = np.zeros(phones, np.int32), np.zeros(phones, np.float32)
        row_scores[0] = advance(model, history, model.end_word)[0]
        for phone in range(1, phones):
            row_scores[phone], state = advance(model, history, phone - 1)
            place = (state + 0, last, phone)
            if place not in numbers:
                numbers[place] = len(places)
                places.append(place)
            row[phone] = numbers[place]
        following.append(row)
        scores.append(row_scores)
    return places, following, scores


@numba.njit(cache=True, fastmath=True)
def _forward(
    class_scores: np.ndarray,
    left: np.ndarray,
    phones: np.ndarray,
    classes: np.ndarray,
    following: np.ndarray,
    chances: np.ndarray,
) -> np.ndarray:
    """[frames, places, states], each frame summing to 1."""
    forward = np.zeros((len(class_scores), len(phones), STATES), np.float32)
    before = np.zeros((len(phones), STATES), np.float32)
    before[0] = 1
    for t in range(len(class_scores)):
        now = forward[t]
        for place in range(len(phones)):
            now[place, 0] += before[place, 0]
            for state in range(1, STATES):
                now[place, state] = before[place, state] + before[place, state - 1]
            if before[place, -1]:
                for phone in range(following.shape[1]):
                    now[following[place, phone], 0] += before[place, -1] * chances[place, phone]
        total = 0.0
        for place in range(len(phones)):
            for state in range(STATES):
                now[place, state] *= class_scores[t, classes[place, state]] * left[t, phones[place, 0]]
                total += now[place, state]
        for place in range(len(phones)):
            for state in range(STATES):
                share = now[place, state] / total
                now[place, state] = share if share > _NEGLIGIBLE else 0.0
        before = now
    return forward


@numba.njit(cache=True)
def _draw(
    forward: np.ndarray,
    phones: np.ndarray,
    offsets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """[paths, frames, 4]: left phone, phone, right phone and state, drawn backward along the arcs into each place."""
    paths = np.zeros((_PATHS, len(forward), 4), np.int32)
    last = np.cumsum(forward[-1].ravel().astype(np.float64))
    for path in paths:
        (place, state), right = divmod(np.searchsorted(last, rng.random() * last[-1], "right"), STATES), 0
        for t in range(len(forward) - 1, -1, -1):
            path[t, 0], path[t, 1] = phones[place, 0], phones[place, 1]
            path[t, 2], path[t, 3] = right if place else 0, state
            before = forward[max(t - 1, 0)]
            if state:
                state -= rng.random() * (before[place, state] + before[place, state - 1]) < before[place, state - 1]
                continue
            ways = slice(offsets[place], offsets[place + 1])
            entering = np.cumsum(before[:, -1][sources[ways]] * weights[ways])
            drawn = rng.random() * (before[place, 0] + entering[-1])
            if drawn < entering[-1]:
                right, state = phones[place, 1], STATES - 1
                place = sources[offsets[place] + np.searchsorted(entering, drawn, "right")]
    return paths
