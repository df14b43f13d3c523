"""English text as it is spoken, and its pronunciations."""

import re
from collections.abc import Collection
from pathlib import Path

from espemg.formats.lexicon import Lexicon, read_lexicon
from espemg.formats.text import split_words

_CMU_PHONES = {"AX": ("AH",), "AXR": ("ER",), "XL": ("AH", "L")}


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


def pronunciations(words: Collection[str]) -> Lexicon:
    """From the CMU dictionary that comes with pocketsphinx; espeak guesses the words that it lacks."""
    import pocketsphinx

    from espemg.data.espeak import guess_phones

    known = read_lexicon(Path(pocketsphinx.get_model_path("en-us/cmudict-en-us.dict")))
    return {
        word: known.get(word) or [tuple(p for phone in guess_phones(word) for p in _CMU_PHONES.get(phone, (phone,)))]
        for word in sorted(words)
    }
