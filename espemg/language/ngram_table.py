"""N-grams over one vocabulary, each linked to its history and to its shorter self."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from espemg.core.errors import EspemgError, list_briefly
from espemg.formats.arpa import END, NEVER, START, UNKNOWN, Level, Ngrams
from espemg.language.automaton import Automaton

_LN10 = math.log(10)


@dataclass(frozen=True)
class NgramTable:
    """Entry 0 is the empty history. The others are sorted by length, history and word. Weights are natural logarithms.

    The words are numbered as in `words`, then come the end and the start of a sentence.
    """

    words: Sequence[str]
    bounds: list[int]  # the first entry of each length from 1, and then their number
    histories: np.ndarray  # the entry without its last word
    labels: np.ndarray  # that word
    scores: np.ndarray
    backoffs: np.ndarray

    @classmethod
    def build(cls, ngrams: Ngrams, words: Sequence[str], source: object = "the language model") -> Self:
        """N-grams with other words are left out. Words that the model lacks get the unigram probability of <unk>."""
        index = {word: number for number, word in enumerate([*words, END, START])}
        renumbered, size = np.array([index.get(word, -1) for word in ngrams.words], np.int32), len(index)
        keys, columns = np.arange(size), [_unigrams(ngrams, renumbered, list(index), source)]
        bounds = [1, 1 + size]
        for level in ngrams.levels[1:]:
            entries = np.zeros(len(level.grams), np.int64)
            for column in level.grams.T[:-1]:
                entries = _find(keys, entries, renumbered[column], size)
            last = renumbered[level.grams[:, -1]]
            rows = np.flatnonzero((entries > 0) & (last >= 0) & (last != index[START]))
            level_keys = entries[rows] * size + last[rows]
            level_keys, rows = _likeliest(level_keys, rows, level.probabilities)
            keys = np.concatenate([keys, level_keys])
            columns.append((level.probabilities[rows], level.backoffs[rows]))
            bounds.append(1 + len(keys))
        scores, backoffs = (
            np.concatenate([[0], *part], dtype=np.float32) * np.float32(_LN10) for part in zip(*columns, strict=True)
        )
        histories, labels = (np.append(np.int32(0), part.astype(np.int32)) for part in np.divmod(keys, size))
        return cls(words, bounds, histories, labels, scores, backoffs)

    def automaton(self) -> Automaton:
        shorter, start = self._shorter()[0], self.bounds[1] - 1
        is_state = self.backoffs != 0
        is_state[self.histories] = True
        states = (np.cumsum(is_state) - 1).astype(np.int32)  # then, for the other entries, where they lead
        for level in self._levels():
            states[level] = np.where(is_state[level], states[level], states[shorter[level]])
        arcs = np.ones(len(states), bool)
        arcs[[0, start]] = False
        counts = np.bincount(states[self.histories[arcs]], minlength=int(is_state.sum()))
        return Automaton(
            np.concatenate([[0], np.cumsum(counts)], dtype=np.int32, casting="same_kind"),
            self.labels[arcs],
            self.scores[arcs],
            states[arcs],
            self.backoffs[is_state],
            states[shorter[is_state]],
            int(states[start]),
            len(self.words),
        )

    def rescaled(self, boosts: np.ndarray) -> Self:
        """With `boosts` added to the scores of each word and of the end, and every history renormalised."""
        shorter, lower_scores = self._shorter()
        gains, weights = np.exp(np.append(boosts, -np.inf))[self.labels], np.exp(self.backoffs.astype(np.float64))
        listed = gains * np.exp(self.scores.astype(np.float64))
        replaced = gains * weights[self.histories] * np.exp(lower_scores.astype(np.float64))
        replaced[: self.bounds[1]] = listed[0] = 0
        sums = np.bincount(self.histories, listed - replaced, len(listed))
        for level in self._levels():
            sums[level] = np.maximum(sums[level] + weights[level] * sums[shorter[level]], 1e-300)
        totals = np.log(sums)
        scores = self.scores + np.append(boosts, 0)[self.labels] - totals[self.histories]
        backoffs = self.backoffs + totals[shorter] - totals
        backoffs[np.bincount(self.histories, minlength=len(sums)) == 0] = 0  # exactly, as nothing follows them
        return replace(self, scores=scores.astype(np.float32), backoffs=backoffs.astype(np.float32))

    def unigram_scores(self) -> np.ndarray:
        """Of each word, and of the end."""
        return self.scores[1 : self.bounds[1] - 1].astype(np.float64)

    def scores_of(self, grams: np.ndarray) -> np.ndarray:
        """The score of each row's last word after the others, backing off where it must. -1 is an unknown word."""
        scores, is_open = np.zeros(len(grams)), np.ones(len(grams), bool)
        keys, size = self._keys(), len(self.words) + 2
        for first in range(grams.shape[1]):
            histories = np.zeros(len(grams), np.int64)
            for column in grams.T[first:-1]:
                histories = _find(keys, histories, column, size)
            entries = _find(keys, histories, grams[:, -1], size)
            backoffs = np.where(histories > 0, self.backoffs[histories], 0)
            scores += is_open * np.where(entries > 0, self.scores[entries], backoffs)
            is_open &= entries < 0
        return scores

    def ngrams(self) -> Ngrams:
        levels, grams, first = [], np.zeros((1, 0), np.int32), 0
        for level in self._levels():
            grams, first = np.column_stack([grams[self.histories[level] - first], self.labels[level]]), level.start
            levels.append(Level(grams, self.scores[level] / _LN10, self.backoffs[level] / _LN10))
        return Ngrams([*self.words, END, START], levels)

    def _levels(self) -> Iterator[slice]:
        return (slice(start, end) for start, end in pairwise(self.bounds))

    def _keys(self) -> np.ndarray:
        """One rising number for each entry after the empty history, by which `_find` looks it up."""
        return self.histories[1:].astype(np.int64) * (len(self.words) + 2) + self.labels[1:]

    def _shorter(self) -> tuple[np.ndarray, np.ndarray]:
        """Each entry's longest proper ending that is an entry too, and its word's score after the shorter history."""
        keys, size = self._keys(), len(self.words) + 2
        shorter, scores = np.zeros(len(self.labels), np.int32), np.zeros(len(self.labels), np.float32)
        for level in list(self._levels())[1:]:
            rows = np.arange(level.start, level.stop, dtype=np.int32)
            histories = shorter[self.histories[level]]
            while len(rows):
                endings = _find(keys, histories, self.labels[rows], size)
                shorter[rows] = endings
                scores[rows] += np.where(endings > 0, self.scores[endings], self.backoffs[histories])
                rows, histories = rows[endings < 0], shorter[histories[endings < 0]]
        return shorter, scores


def compile_ngrams(ngrams: Ngrams, words: Sequence[str], source: object = "the language model") -> Automaton:
    return NgramTable.build(ngrams, words, source).automaton()


def commonest_words(ngrams: Ngrams) -> list[str]:
    """Its words, the likeliest first."""
    unigrams = ngrams.levels[0]
    ranked = (ngrams.words[word] for word in unigrams.grams[np.argsort(-unigrams.probabilities, kind="stable"), 0])
    return [word for word in dict.fromkeys(ranked) if word not in (START, END, UNKNOWN)]


def _find(keys: np.ndarray, histories: np.ndarray, labels: np.ndarray, size: int) -> np.ndarray:
    """The entry of each history and word, or -1."""
    wanted = histories.astype(np.int64) * size + labels
    places = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.where((keys[places] == wanted) & (histories >= 0) & (labels >= 0), places + 1, -1)


def _likeliest(keys: np.ndarray, rows: np.ndarray, probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys in order, each with the likeliest of its rows."""
    order = np.argsort(keys)
    if not np.diff(keys[order]).all():
        order = np.lexsort((-probabilities[rows], keys))
        order = order[np.diff(keys[order], prepend=-1) > 0]
    return keys[order], rows[order]


def _unigrams(
    ngrams: Ngrams, renumbered: np.ndarray, words: list[str], source: object
) -> tuple[np.ndarray, np.ndarray]:
    level = ngrams.levels[0]
    numbers = renumbered[level.grams[:, 0]]
    listed, rows = _likeliest(numbers[numbers >= 0], np.flatnonzero(numbers >= 0), level.probabilities)
    scores, backoffs = np.full(len(words), np.nan, np.float32), np.zeros(len(words), np.float32)
    scores[listed], backoffs[listed] = level.probabilities[rows], level.backoffs[rows]
    scores[-1] = NEVER
    if missing := [words[number] for number in np.flatnonzero(np.isnan(scores))]:
        unknown = level.probabilities[level.grams[:, 0] == [*ngrams.words, UNKNOWN].index(UNKNOWN)]
        if not len(unknown):
            raise EspemgError(
                f"{source}: lacks {list_briefly(missing, 50)}, and has no {UNKNOWN}. Add them to it, or remove them "
                "from the vocabulary."
            )
        scores[np.isnan(scores)] = unknown[0]
    return scores, backoffs
