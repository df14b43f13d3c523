"""Any word in a model's own phones: from its lexicon, or else from a dictionary, or else by guessing."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from espemg.core.errors import EspemgError, list_briefly
from espemg.data import pinyin
from espemg.data.phones import arpabet_classes, without_stress
from espemg.formats.lexicon import Lexicon
from espemg.formats.text import split_words
from espemg.language import english
from espemg.language.phone_mapping import PhoneMapping, Phones
from espemg.text.english import plain_words, read_english
from espemg.text.english_capitals import LETTER_A
from espemg.text.mandarin import read_mandarin
from espemg.text.reading import HANZI, KANA, MAX_WAYS, is_silent
from espemg.text.transcripts import as_written, dropped_sign_notes, split_unspaced

DICTIONARY, ESPEAK, PINYIN = "the CMU dictionary", "espeak", "pinyin"

_MAX_PAIRS = 5000
_MAX_LETTERS = 100
_MAX_MAPPING_ERRORS = 0.35  # beyond that, the lexicon is of another language


Words = tuple[str, ...]


class Spoken(NamedTuple):
    ways: list[Words]  # the usual one first
    dropped: list[str]  # signs that are not said


@dataclass
class Pronounced:
    lexicon: Lexicon = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)  # of the words that the model's lexicon lacks
    failed: list[str] = field(default_factory=list)

    def of(self, words: Collection[str]) -> "Pronounced":
        """Only those words."""
        sources = {word: self.sources[word] for word in words if word in self.sources}
        return Pronounced({word: self.lexicon[word] for word in words}, sources)

    def notes(self) -> list[str]:
        """What was looked up, and what guessed."""
        notes = []
        for source in dict.fromkeys(self.sources.values()):
            words = [word for word, origin in self.sources.items() if origin == source]
            if source == ESPEAK:
                guesses = list_briefly((f"{word} ({' '.join(self.lexicon[word][0])})" for word in words), 50)
                notes.append(f"The pronunciations of {len(words)} word(s) were guessed by espeak: {guesses}.")
            else:
                notes.append(f"{len(words)} word(s) are pronounced from {source}: {list_briefly(words, 8)}.")
        return notes


class Pronouncer:
    """`known` is the model's lexicon. That of a model which spells has words without pronunciations.

    Where there is no model, `language` is given and `known` is empty. The phones are then the dictionary's.
    """

    def __init__(self, known: Lexicon, language: Literal["english", "mandarin"] | None = None) -> None:
        self.known, self.spells = known, not language and not any(known.values())
        self._given_language = language

    @cached_property
    def language(self) -> Literal["english", "mandarin"] | None:
        if self._given_language:
            return self._given_language
        sample = self._sample
        if sum(map(pinyin.is_mandarin, sample)) > len(sample) / 2:
            return None if re.search(f"[{KANA}]", "".join(sample)) else "mandarin"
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
        """Text as people type it, as the words that are usually spoken."""
        typed = split_words(text)
        return typed if self._is_listed(text, typed) else self.read(text, 1).ways[0]

    def read(self, text: str, limit: int = MAX_WAYS) -> Spoken:
        """About `limit` ways to say it at most. Where the lexicon has each word as typed, that is the usual way."""
        if self.language == "english":
            ways, dropped = self._english_ways(text, limit)
        else:
            ways, dropped = self._mandarin_ways(text, limit) if self.language else self._other_ways(text)
        typed = split_words(text)
        if ways == [typed]:
            return Spoken(ways, dropped)
        if self._is_listed(text, typed):
            is_learnt = [way for way in ways if not self.spells or all(word in self.known for word in way)]
            ways, dropped = [typed, *is_learnt], []
        return Spoken(list(dict.fromkeys([*ways, *self._as_first_trained(text)])), dropped)

    def notes_on(self, texts: Iterable[str]) -> list[str]:
        """On the signs in them that are not said."""
        return dropped_sign_notes((f"'{text}'", self.read(text, 1).dropped) for text in texts)

    def _is_listed(self, text: str, typed: Words) -> bool:
        """A lexicon with phones may have ER as a word, but in 'the ER' it is none."""
        if not all(word in self.known for word in typed):
            return False
        return self.spells or self.language != "english" or text.isupper() or not re.search("[A-Z]{2}", text)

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
        pronounced = self.attempt(words, every_way)
        if pronounced.failed:
            reason = (
                f"are not {self.language.title()}" if self.language else "can be guessed only in English and Mandarin"
            )
            raise EspemgError(
                f"{source}: {len(pronounced.failed)} word(s) are not in the lexicon, and {reason}: "
                f"{list_briefly(pronounced.failed, 200)}. {self.remedy}"
            )
        return pronounced

    @property
    def remedy(self) -> str:
        """For words that cannot be pronounced."""
        in_lexicon = (
            "add a 'WORD P H O N E S' line for each to a copy of the lexicon, and name the copy in 'language.lexicon' "
            "(`mfa g2p` can propose pronunciations)."
        )
        if not self.language:
            return f"Correct them, or {in_lexicon}"
        script = "English letters" if self.language == "english" else "hanzi or in pinyin with tones"
        return f"Write each as it sounds, in {script}. In a recipe, you can also {in_lexicon}"

    def attempt(self, words: Iterable[str], every_way: bool = False) -> Pronounced:
        """As `pronounce`, but words that cannot be pronounced are listed as `failed`."""
        pronounced = Pronounced()
        for word in sorted(set(words)):
            if word in self.known or self.spells:
                pronounced.lexicon[word] = self.known.get(word, [])
                if every_way and not self.spells and self.language == "english":
                    listed = self._in_own_phones(english.cmu_pronunciations(word))
                    pronounced.lexicon[word] = list(dict.fromkeys([*pronounced.lexicon[word], *listed]))
                continue
            entries, origin = self._look_up(word, self.language)
            if entries:
                pronounced.lexicon[word] = list(dict.fromkeys(self._in_own_phones(entries)))
                pronounced.sources[word] = origin
            else:
                pronounced.failed.append(word)
        return pronounced

    def _look_up(self, word: str, language: str | None) -> tuple[Sequence[Phones], str]:
        if language == "mandarin":
            is_initials = re.fullmatch("[A-Z]|[B-DF-HJ-NP-TV-Z]{2,5}", word)  # a transcript's CT
            syllables = pinyin.spoken_syllables(word) if is_initials or pinyin.is_mandarin(word) else []
            if not syllables:
                return [], PINYIN
            return [tuple(toneme for syllable in syllables for toneme in pinyin.tonemes(syllable))], PINYIN
        if language is None:
            return [], ""
        if listed := english.cmu_pronunciations(word):
            return listed, DICTIONARY
        if len(word) > _MAX_LETTERS:
            return [], ""
        parts = english.read_aloud(word)  # a transcript's WINDOWS. or 42
        if not parts or not all(re.fullmatch(r"[A-Z']+", part) for part in parts):
            return [], ""
        each = english.pronunciations(parts)
        origin = DICTIONARY if all(part in english.cmudict() for part in parts) else ESPEAK
        return each[parts[0]] if len(parts) == 1 else [tuple(p for part in parts for p in each[part][0])], origin

    def _english_ways(self, text: str, limit: int) -> Spoken:
        reading = read_english(text)
        return Spoken([self._in_own_spelling(way) for way in reading.ways(limit)], reading.dropped)

    def _in_own_spelling(self, spoken: str) -> Words:
        """Hyphens and accents stay where the lexicon has them."""
        if spoken.isascii() and not re.search("[-_.]", spoken):
            return tuple(spoken.split())
        words: list[str] = []
        for word in split_words(spoken):
            is_letter = word == LETTER_A and not self.spells
            words += [word] if is_letter or word in self.known else plain_words(word)
        return tuple(words)

    def _mandarin_ways(self, text: str, limit: int) -> Spoken:
        if self.spells and self._has_hanzi:
            reading = read_mandarin(text)
            return Spoken([self._other_words(way) for way in reading.ways(limit)], reading.dropped)
        ways, dropped = pinyin.ways_to_say(text, limit)
        return Spoken([tuple(syllable.upper() for syllable in way) for way in ways], dropped)

    def _other_ways(self, text: str) -> Spoken:
        words = self._other_words(text)
        said = "".join(words)
        return Spoken([words], [c for c in text if not (c.isalnum() or is_silent(c) or c.upper() in said)])

    def _other_words(self, text: str) -> Words:
        """In a language without rules here, numbers and signs are words only as far as the model has learnt them."""
        words: list[str] = []
        for typed in split_words(text):
            for word in [typed] if typed in self.known else as_written(typed).split():
                is_learnt_number = self.spells and re.fullmatch(r"[\W\d]+", word) and set(word) <= self._characters
                if word in self.known or is_learnt_number:
                    words.append(word)
                else:
                    parts = _letters_only([word])
                    words += split_unspaced(" ".join(parts)) if self._has_hanzi and self.spells else parts
        return tuple(words)

    def _as_first_trained(self, text: str) -> list[Words]:
        """Models of the first releases learnt '37.5' as the words 37 and 5. Those that spell can say it only so."""
        if not self.spells or not re.search(r"\d", text):
            return []
        words = tuple(split_unspaced(" ".join(_letters_only(split_words(text)))))
        return [words] if all(word in self.known for word in words) else []

    @cached_property
    def _characters(self) -> set[str]:
        return set("0123456789").union(*self.known)

    @cached_property
    def _has_hanzi(self) -> bool:
        return bool(re.search(f"[{HANZI}{KANA}]", "".join(self._sample)))

    def _in_own_phones(self, entries: Iterable[Phones]) -> Iterable[Phones]:
        return map(self._mapping(self.language), entries) if self.known else entries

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
