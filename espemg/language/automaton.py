"""A back-off n-gram model as an automaton that compiled code can walk."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numba
import numpy as np

from espemg.formats.arpa import END
from espemg.formats.arrays import Arrays


class Automaton(NamedTuple):
    """A state is a history; state 0 is the empty one. Scores are natural logarithms.

    The arcs of a state are sorted by word. The last word number stands for the end of the sentence.
    """

    offsets: np.ndarray
    words: np.ndarray
    scores: np.ndarray
    targets: np.ndarray
    backoff_scores: np.ndarray
    backoff_targets: np.ndarray
    start: int
    end_word: int

    def arrays(self) -> Arrays:
        return {name: np.asarray(value) for name, value in self._asdict().items()}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Automaton":
        return cls._make(arrays[name] if arrays[name].ndim else int(arrays[name]) for name in cls._fields)


@numba.njit(cache=True, inline="always")
def advance(model: Automaton, state: int, word: int) -> tuple[float, int]:
    """The score of `word` in `state`, and the state after it."""
    score = 0.0
    while state:
        low, high = model.offsets[state], model.offsets[state + 1]
        while low < high:
            middle = (low + high) // 2
            if model.words[middle] == word:
                return score + model.scores[middle], model.targets[middle]
            if model.words[middle] < word:
                low = middle + 1
            else:
                high = middle
        score += model.backoff_scores[state]
        state = model.backoff_targets[state]
    return score + model.scores[word], model.targets[word]


def perplexity(model: Automaton, words: Sequence[str], sentences: Iterable[Sequence[str]]) -> float:
    """Over the words in the vocabulary and the sentence ends. Any other word clears the history."""
    index = {word: number for number, word in enumerate([*words, END])}
    total, count = 0.0, 0
    for sentence in sentences:
        state = model.start
        for word in (*sentence, END):
            score, state = advance(model, state, index[word]) if word in index else (0.0, 0)
            total, count = total + score, count + (word in index)
    return math.exp(-total / count)
