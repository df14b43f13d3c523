"""Any word in a model's own phones: from its lexicon, or else from a dictionary, or else by guessing."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from espemg.core.errors import EspemgError, list_briefly
from espemg.data import pinyin
from espemg.data.phones import arpabet_classes, without_stress
from espemg.formats.lexicon import Lexicon
from espemg.formats.text import split_words
from espemg.language import english
from espemg.language.phone_mapping import PhoneMapping, Phones

DICTIONARY, ESPEAK, PINYIN = "the CMU dictionary", "espeak", "pinyin"

_MAX_PAIRS = 5000
_MAX_LETTERS = 100
_MAX_MAPPING_ERRORS = 0.35  # beyond that, the lexicon is of another language


@dataclass
class Pronounced:
    lexicon: Lexicon = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)  # of the words that the model's lexicon lacks

    def notes(self) -> list[str]:
        """What was looked up, and what guessed."""
        notes = []
        for source in dict.fromkeys(self.sources.values()):
            words = [word for word, own in self.sources.items() if own == source]
            if source == ESPEAK:
                guesses = list_briefly((f"{word} ({' '.join(self.lexicon[word][0])})" for word in words), 50)
                notes.append(f"The pronunciations of {len(words)} word(s) were guessed by espeak: {guesses}.")
            else:
                notes.append(f"{len(words)} word(s) are pronounced from {source}: {list_briefly(words, 8)}.")
        return notes


class Pronouncer:
    """`known` is the model's lexicon. That of a model which spells has words without pronunciations."""

    def __init__(self, known: Lexicon) -> None:
        self.known, self.spells = known, not any(known.values())

    @cached_property
    def language(self) -> Literal["english", "mandarin"] | None:
        sample = self._sample
        if sum(map(pinyin.is_mandarin, sample)) > len(sample) / 2:
            return "mandarin"
        arpabet = [phone for phone in self._phones if arpabet_classes(without_stress(phone))]
        if not self.spells and len(arpabet) > 0.8 * len(self._phones):
            return "english"
        is_listed = sum(word in english.cmudict() for word in sample) >= 0.6 * len(sample)
        return (
            "english"
            if is_listed and (self.spells or self._mapping("english").error_rate < _MAX_MAPPING_ERRORS)
            else None
        )

    def words_in(self, text: str) -> tuple[str, ...]:
        """Text as people type it, as the words that are spoken."""
        typed = split_words(text)
        if all(word in self.known for word in typed):
            return typed
        if self.language == "mandarin":
            return tuple(syllable.upper() for syllable in pinyin.toned_syllables(pinyin.with_hanzi_numbers(text)))
        if self.language == "english":
            own = {english.without_accents(word): word for word in _letters_only(typed) if word in self.known}
            return tuple(own.get(word, word) for word in english.read_aloud(text))
        return tuple(part for word in typed for part in ([word] if word in self.known else _letters_only([word])))

    def can_say(self, word: str) -> bool:
        """Whether a word of someone's language model is one that is spoken, and that `pronounce` takes."""
        if word in self.known or (self.language == "english" and word in english.cmudict()):
            return True
        if self.language == "english":
            return len(word) <= _MAX_LETTERS and bool(re.fullmatch("[A-Z][A-Z']*", word))
        return pinyin.is_mandarin(word) if self.language else self.spells and _letters_only([word]) == [word]

    def pronounce(self, words: Iterable[str], source: object, every_way: bool = False) -> Pronounced:
        """`source` is blamed for words that cannot be pronounced.

        With `every_way`, known English words get the dictionary's ways too: a corpus may know LEAD only as the metal.
        """
        found, failed = Pronounced(), []
        for word in sorted(set(words)):
            if word in self.known or self.spells:
                found.lexicon[word] = self.known.get(word, [])
                if every_way and not self.spells and self.language == "english":
                    listed = map(self._mapping("english"), english.cmu_pronunciations(word))
                    found.lexicon[word] = list(dict.fromkeys([*found.lexicon[word], *listed]))
                continue
            entries, origin = self._look_up(word, self.language)
            found.lexicon[word] = list(dict.fromkeys(map(self._mapping(self.language), entries))) if entries else []
            found.sources[word] = origin
            failed += [] if entries else [word]
        if failed:
            reason = (
                f"are not {self.language.title()}" if self.language else "can be guessed only in English and Mandarin"
            )
            raise EspemgError(
                f"{source}: {len(failed)} word(s) are not in the lexicon, and {reason}: {list_briefly(failed, 200)}. "
                "Correct them, or add a 'WORD P H O N E S' line for each to a copy of the lexicon, and name the copy "
                "in 'language.lexicon' (`mfa g2p` can propose pronunciations)."
            )
        return found

    def _look_up(self, word: str, language: str | None) -> tuple[Sequence[Phones], str]:
        if language == "mandarin":
            syllables = pinyin.toned_syllables(word) if pinyin.is_mandarin(word) else []
            return [tuple(t for syllable in syllables for t in pinyin.tonemes(syllable))] * bool(syllables), PINYIN
        if language is None:
            return [], ""
        if listed := english.cmu_pronunciations(word):
            return listed, DICTIONARY
        parts = english.read_aloud(word)  # a transcript's WINDOWS. or 42
        if not parts or len(word) > _MAX_LETTERS or not all(re.fullmatch(r"[A-Z']+", part) for part in parts):
            return [], ""
        each = english.pronunciations(parts)
        origin = DICTIONARY if all(part in english.cmudict() for part in parts) else ESPEAK
        return each[parts[0]] if len(parts) == 1 else [tuple(p for part in parts for p in each[part][0])], origin

    def _mapping(self, language: str | None) -> PhoneMapping:
        if language not in self._mappings:
            words = [word for word in self._sample if language == "mandarin" or word in english.cmudict()]
            pairs = [(self._look_up(word, language)[0], self.known[word]) for word in words]
            self._mappings[language] = PhoneMapping([pair for pair in pairs if all(pair)], self._phones)
        return self._mappings[language]

    @cached_property
    def _mappings(self) -> dict[str | None, PhoneMapping]:
        return {}

    @cached_property
    def _sample(self) -> list[str]:
        return sorted(self.known)[:: len(self.known) // _MAX_PAIRS + 1]

    @cached_property
    def _phones(self) -> list[str]:
        """The commonest first."""
        counts = Counter(phone for word in sorted(self.known) for entry in self.known[word] for phone in entry)
        return [phone for phone, _ in counts.most_common()]


def _letters_only(words: Collection[str]) -> list[str]:
    """Without the punctuation around and between them, in any script."""
    kept = "".join(c if c == "'" or unicodedata.category(c)[0] in "LMN" else " " for c in " ".join(words))
    return [word.strip("'") for word in kept.split() if word.strip("'")]
