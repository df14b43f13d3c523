"""Draws sentences from general English, so that a phrase list of any length can be filled without a download."""

from functools import cache

import numpy as np

from espemg.language.automaton import Automaton
from espemg.language.choice import general_words
from espemg.language.general import general_table

_VOCABULARY = 5000
_SHORTEST, _LONGEST = 5, 14  # words


@cache
def general_sentences(count: int) -> list[tuple[str, ...]]:
    """So many different ones, and always the same. They follow a trigram, so they sound English and mean little."""
    words = sorted(general_words()[:_VOCABULARY])
    sampler = _Sampler(general_table(words, 0.0).automaton())
    sentences: dict[tuple[str, ...], None] = {}
    while len(sentences) < count:
        numbers = sampler.sentence()
        if _SHORTEST <= len(numbers) <= _LONGEST:
            sentences[tuple(words[number] for number in numbers)] = None
    return list(sentences)


class _Sampler:
    def __init__(self, model: Automaton) -> None:
        self._model, self._rng = model, np.random.default_rng(0)
        self._chance_before_arc = np.append(0, np.cumsum(np.exp(model.scores.astype(np.float64))))

    def sentence(self) -> list[int]:
        """The numbers of its words. The chance that a state's own arcs leave over goes to its shorter history."""
        model, before, state = self._model, self._chance_before_arc, self._model.start
        numbers: list[int] = []
        while True:
            point = before[model.offsets[state]] + self._rng.random()
            if point >= before[model.offsets[state + 1]]:
                state = model.backoff_targets[state]
                continue
            arc = np.searchsorted(before, point, side="right") - 1
            if model.words[arc] == model.end_word:
                return numbers
            numbers.append(int(model.words[arc]))
            state = model.targets[arc]
