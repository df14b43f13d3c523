"""English text as it is spoken, and its pronunciations."""

import re
from collections.abc import Collection

from espemg.core.errors import EspemgError
from espemg.data.phones import cmu_phones
from espemg.formats.lexicon import Lexicon
from espemg.text.dictionary import cmudict, sphinx_file
from espemg.text.english import plain_words, read_english
from espemg.text.english_capitals import letter_phones
from espemg.text.reading import without_accents

__all__ = [
    "cmu_pronunciations",
    "cmudict",
    "dictionary_of",
    "guessed_pronunciation",
    "pronunciations",
    "read_aloud",
    "sphinx_file",
    "spoken_words",
    "without_accents",
]

# Words without a vowel, and those that espeak would announce as Roman numerals.
_INITIALS = re.compile("[B-DF-HJ-NP-TV-XZ]{2,5}|[IVX]{2,6}|[LC][IVX]{2,5}")


def read_aloud(text: str) -> tuple[str, ...]:
    """The usual way to say it, in plain capitals: '08:33 PM' becomes EIGHT THIRTY THREE P M."""
    return plain_words(read_english(text).usual)


spoken_words = read_aloud  # the name that copies of the first release's recipes import


def pronunciations(words: Collection[str]) -> Lexicon:
    """From the CMU dictionary; espeak guesses the words that it lacks."""
    return {word: cmu_pronunciations(word) or [guessed_pronunciation(word)] for word in sorted(words)}


def dictionary_of(words: Collection[str], source: object) -> Lexicon:
    """Those of an English corpus's words that the CMU dictionary has. `source` is blamed if they are few."""
    lexicon = {word: listed for word in sorted(words) if (listed := cmu_pronunciations(word))}
    if 2 * len(lexicon) < len(words):  # they may be labels such as 7 and LIGHTS_ON
        for word in sorted(set(words) - lexicon.keys()):
            if (parts := read_aloud(word)) and all(part in cmudict() for part in parts):
                lexicon[word] = [tuple(phone for part in parts for phone in cmu_pronunciations(part)[0])]
    if 2 * len(lexicon) < len(words):
        raise EspemgError(f"{source}: most of its words are not English. Put a lexicon.txt beside the recordings.")
    return lexicon


def cmu_pronunciations(word: str) -> list[tuple[str, ...]]:
    return [tuple(entry.split()) for entry in cmudict().get(word, ())]


def guessed_pronunciation(word: str) -> tuple[str, ...]:
    from espemg.data.espeak import guess_phones

    for cut in (-1, -2):  # DIDNT and THEYRE
        if word[cut:] in ("T", "S", "D", "RE", "VE", "LL") and (
            listed := cmu_pronunciations(f"{word[:cut]}'{word[cut:]}")
        ):
            return listed[0]
    if _INITIALS.fullmatch(word) and not re.search(r"(.)\1\1|HM|SHH", word):  # but not BRRR or HMM
        return tuple(letter_phones(word).split())
    return tuple(part for phone in guess_phones(word) for part in cmu_phones(phone))
