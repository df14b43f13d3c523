"""The phrase lists that test sentences are set against: of unrelated sentences, or of ones that differ in a word."""

import logging
import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from espemg.formats.lexicon import Lexicon
from espemg.formats.lists import read_list
from espemg.language.pronunciation import Pronouncer

log = logging.getLogger(__name__)

Words = tuple[str, ...]

_COMMON_WORDS = 1000
_FEWEST_DRAWN = 20_000  # so that even their first words can fill a list of 1,000


class TrialList(NamedTuple):
    phrases: Sequence[Words]
    listed: Sequence[Words]  # the tested phrases that are on it
    unlisted: Sequence[Words]  # those that are tried against it although it lacks them


@dataclass(frozen=True)
class UnrelatedLists:
    """Lists of `size` phrases: tested ones, filled up with others at random."""

    others: Path | Sequence[Words] | None  # None draws them from general English
    size: int

    @property
    def name(self) -> str:
        return str(self.size)

    def make(self, tested: Sequence[Words], first_words: int | None, pronouncer: Pronouncer) -> list[TrialList]:
        """None at all if there are too few phrases for the size."""
        long_enough = (words for words in self._sentences(pronouncer) if len(words) >= (first_words or 1))
        fillers = sorted({words[:first_words] for words in long_enough} - set(tested))
        count = max(2, -(-2 * len(tested) // self.size))  # at most half of a list is tested
        groups = [tested[n::count] for n in range(count)]
        if len(fillers) + len(groups[-1]) < self.size:
            log.info("no lists of %d: there are only %d other sentences", self.size, len(fillers))
            return []
        lists = []
        for number, group in enumerate(groups):
            phrases = sorted([*group, *random.Random(number).sample(fillers, self.size - len(group))])
            lists.append(TrialList(phrases, group, groups[number - 1]))
        return lists

    def _sentences(self, pronouncer: Pronouncer) -> Sequence[Words]:
        from espemg.language.sampling import general_sentences

        if self.others is None:
            return general_sentences(max(self.size, _FEWEST_DRAWN))
        if isinstance(self.others, Path):
            return [pronouncer.words_in(line) for _, line in read_list(self.others).lines]
        return self.others


@dataclass(frozen=True)
class LikeLists:
    """A list for each tested phrase, with rivals that have a common word of like length in place of one of its own.

    The same rivals without the phrase are the list that lacks it.
    """

    rivals_in_each_place: int
    training_sentences: Sequence[Words]  # they give the common words of any language but English

    @property
    def name(self) -> str:
        return "like"

    def make(self, tested: Sequence[Words], first_words: int | None, pronouncer: Pronouncer) -> list[TrialList]:
        common = self._common_words(pronouncer)
        spoken = {word for words in tested for word in words}
        lexicon = pronouncer.pronounce({*common, *spoken}, "The test transcripts", every_way=True).lexicon
        lists = []
        for words in tested:
            rng = random.Random(" ".join(words))
            rivals = [
                (*words[:place], other, *words[place + 1 :])
                for place, word in enumerate(words)
                for other in _of_like_length(word, common, lexicon, rng)[: self.rivals_in_each_place]
            ]
            lists += [TrialList(sorted([words, *rivals]), [words], []), TrialList(sorted(rivals), [], [words])]
        return lists

    def _common_words(self, pronouncer: Pronouncer) -> list[str]:
        from espemg.language.choice import general_words

        if pronouncer.language == "english":
            return general_words()[:_COMMON_WORDS]
        counts = Counter(word for words in self.training_sentences for word in words)
        return [word for word, _ in counts.most_common(_COMMON_WORDS)]


def spoken_length(word: str, lexicon: Lexicon) -> int:
    """In phones or, for a model that spells, in letters."""
    return len(lexicon[word][0] if lexicon[word] else word)


def _of_like_length(word: str, candidates: Sequence[str], lexicon: Lexicon, rng: random.Random) -> list[str]:
    """The nearest in length first, in random order among equals. A word that can sound the same is no rival."""
    distinct = [other for other in candidates if other != word and set(lexicon[other]).isdisjoint(lexicon[word])]
    rng.shuffle(distinct)
    return sorted(distinct, key=lambda other: abs(spoken_length(other, lexicon) - spoken_length(word, lexicon)))
