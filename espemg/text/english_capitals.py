"""Words in capitals: initialisms such as IV, acronyms such as NASA, Roman numerals, and words that are stressed."""

import re
from collections.abc import Sequence

from espemg.text import english_numbers as numbers
from espemg.text.dictionary import cmudict, common_words
from espemg.text.english_numbers import Ways
from espemg.text.english_tables import DETERMINERS, INITIALISMS, MONARCHS, NUMBERED_THINGS, WORDS_OR_INITIALISMS

LETTER_A = "A."  # as the CMU dictionary tells it from the article

_ROMAN_UNITS = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
_ROMAN = {"X" * (number // 10) + _ROMAN_UNITS[number % 10]: number for number in range(2, 30)}
_MAX_INITIALS = 6
_ONSET = "(?:[^AEIOU]|[BCFGPS]L|[BCDFGPT]R|S[CKMNPTW]|[CSTW]H)"
_CODA = "(?:[^AEIOU]S?|[LNR][DKT]|MP|NG|S[KPT]|[CST]H|CK|LL|FF)"
_PRONOUNCEABLE = re.compile(f"{_ONSET}?[AEIOUY]{{1,2}}(?:{_CODA}?{_ONSET}[AEIOUY]{{1,2}})*{_CODA}?")


def spelled(letters: str, ending: str = "") -> str:
    """Letter by letter. The `ending` is that of a plural or a possessive."""
    names = [LETTER_A if letter == "A" else letter for letter in letters.upper()]
    if ending:
        names[-1] = f"{letters[-1].upper()}'S"
    return " ".join(names)


def with_letter_a(words: Sequence[str]) -> list[str]:
    """Mark the A that is a letter, as in A M, so that it is not spoken as the article."""
    following = [*words[1:], ""]
    return [LETTER_A if (word, after) == ("A", "M") else word for word, after in zip(words, following, strict=False)]


def letter_phones(letters: str) -> str:
    return " ".join(cmudict()[f"{letter}."][0] for letter in letters)


def read_capitals(capitals: str, ending: str, previous: str, stands_out: bool) -> Ways:
    """Two or more capitals from A to Z, then nothing, s or 's.

    They stand out where the text has small letters too. If they do not, the word itself is always the usual way.
    """
    word, letters = (capitals + ending).upper(), spelled(capitals, ending)
    if capitals in _ROMAN and not ending and (numeral := _roman_numeral(capitals, previous)):
        return [*numeral, letters] if stands_out else [word, *numeral]
    if len(capitals) > _MAX_INITIALS:
        return [word]
    if capitals in WORDS_OR_INITIALISMS:
        if not stands_out:
            return [word]
        return [letters, word] if previous in DETERMINERS else [word, letters]
    if capitals in INITIALISMS:
        return [letters] if stands_out else [word, letters]
    listed = cmudict().get(capitals, [])
    if listed and listed[0] == letter_phones(capitals):
        return [word, letters] if word in cmudict() or not stands_out else [letters]
    has_vowel = bool(re.search("[AEIOUY]", capitals))
    if listed and has_vowel and (capitals in common_words() or len(capitals) > 3):
        return [word]
    if not listed and len(capitals) > 3 and _PRONOUNCEABLE.fullmatch(capitals):
        return [word, letters] if stands_out else [word]
    if not stands_out:
        return [word, letters] if listed else [word]
    return [letters, word] if has_vowel and (listed or len(capitals) > 3) else [letters]


def _roman_numeral(capitals: str, previous: str) -> Ways:
    value = _ROMAN[capitals]
    counted, nth = numbers.cardinal(value), numbers.joined("THE", numbers.ordinal(value))
    if previous in MONARCHS:
        return nth + counted
    if previous in NUMBERED_THINGS or capitals not in ("IV", "VI", "XI", "XX"):
        return counted + nth
    return []
