"""English text as it is spoken, and its pronunciations."""

import re
import unicodedata
from collections.abc import Collection
from functools import cache
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.data.phones import cmu_phones
from espemg.formats.lexicon import Lexicon
from espemg.formats.text import split_words

_SPELLED_OUT = {"mr": "mister", "mrs": "missus", "dr": "doctor", "&": "and", "+": "plus", "@": "at"}


def spoken_words(text: str) -> tuple[str, ...]:
    """Without case and punctuation, and with numbers spelled out in English."""
    from num2words import num2words

    def spell(match: re.Match[str]) -> str:
        number = match[1].replace(",", "")
        is_year = re.fullmatch(r"(1[5-9]|20)\d\d", match[1])
        words = num2words(number, to="ordinal" if match[2] else "year" if is_year else "cardinal")
        return f" {words} "

    text = re.sub(r"\$([\d.,]*\d)", r"\1 dollars", text).replace("%", " percent")
    text = re.sub(r"(\d{1,3}(?:,\d{3}){1,4}|\d{1,15}(?:\.\d{1,6}\b)?)((?<!\.\d)(?:st|nd|rd|th)\b)?", spell, text)
    return tuple(word for part in split_words(text) for word in re.findall(r"\w+(?:'\w+)*", part))


def read_aloud(text: str) -> tuple[str, ...]:
    """As `spoken_words`, with times, titles and signs too: '08:33 PM' becomes EIGHT THIRTY THREE P M."""

    def clock(match: re.Match[str]) -> str:
        minutes = int(match[2])
        return f"{int(match[1])} " + ("" if not minutes else f"oh {minutes}" if minutes < 10 else str(minutes))

    text = re.sub(r"(?<=\d) ?([AP])\.?M\b", r" \1 M", without_accents(text).replace("_", " "), flags=re.IGNORECASE)
    text = re.sub(r"\b(\d\d?):(\d\d)\b", clock, text)
    text = re.sub(
        r"\b(mrs?|dr)\b\.?|[&+@]",
        lambda match: f" {_SPELLED_OUT[match[0].lower().rstrip('.')]} ",
        text,
        flags=re.IGNORECASE,
    )
    return spoken_words(text)


def without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def pronunciations(words: Collection[str]) -> Lexicon:
    """From the CMU dictionary; espeak guesses the words that it lacks."""
    return {word: cmu_pronunciations(word) or [guessed_pronunciation(word)] for word in sorted(words)}


def dictionary_of(words: Collection[str], source: object) -> Lexicon:
    """Those of an English corpus's words that the CMU dictionary has. `source` is blamed if they are few."""
    lexicon = {word: listed for word in sorted(words) if (listed := cmu_pronunciations(word))}
    if 2 * len(lexicon) < len(words):
        raise EspemgError(f"{source}: most of its words are not English. Put a lexicon.txt beside the recordings.")
    return lexicon


def cmu_pronunciations(word: str) -> list[tuple[str, ...]]:
    return [tuple(entry.split()) for entry in cmudict().get(word, ())]


def guessed_pronunciation(word: str) -> tuple[str, ...]:
    from espemg.data.espeak import guess_phones

    return tuple(part for phone in guess_phones(word) for part in cmu_phones(phone))


@cache
def cmudict() -> dict[str, list[str]]:
    """As it comes with pocketsphinx, without stress. Each pronunciation is one string."""
    entries: dict[str, list[str]] = {}
    for line in sphinx_file("cmudict-en-us.dict").read_text("utf-8").upper().splitlines():
        word, _, phones = line.partition(" ")
        entries.setdefault(word.partition("(")[0], []).append(phones)
    return entries


def sphinx_file(name: str) -> Path:
    import pocketsphinx

    return Path(pocketsphinx.get_model_path(f"en-us/{name}"))
