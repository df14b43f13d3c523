"""The ways in which a text is read aloud, and the characters that every language treats alike."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, islice, product

MAX_WAYS = 256

HANZI = "\u3007\u3400-\u9fff\U00020000-\U0002ffff"
KANA = "\u3040-\u30ff"
# Accents and vowel signs, which `re` does not count among the letters of a word.
MARKS = "".join(chr(code) for code in range(0x300, 0x1100) if unicodedata.category(chr(code))[0] == "M")

_APOSTROPHES = "\u2019\u2018\u00b4`\u02bc\u02bb\u02b9\u2032\u201b\uff07\uff40"
_INNER_APOSTROPHE = re.compile(rf"(?<=[^\W\d_])[{_APOSTROPHES}](?=[^\W\d_])")
_SILENT_PUNCTUATION = frozenset(".,;:!?'\"`_…¿¡。、・·‧،؛؟।॥")
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴-⁹]+")
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2019\u2018\u00b4\u02bc\u02bb\u02b9\u2032\u201b", "'")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2212", "-")
    | dict.fromkeys("™®©℠", " ")
    | {"\u2033": '"', "\u201d": '"', "\u02da": "°", "\u00ba": "°", "\u2215": "/", "\u301c": "~", "№": "#"}
)
_PLAIN_LETTERS = str.maketrans(
    {"Ø": "O", "Æ": "AE", "Œ": "OE", "Ł": "L", "Đ": "D", "Ð": "D", "Þ": "TH", "Ħ": "H", "Ŋ": "NG", "Ə": "E", "ẞ": "SS"}
)


@dataclass
class Reading:
    """A text in parts. Each part has one or more ways to be said, the usual one first."""

    separator: str = " "
    parts: list[Sequence[str]] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)  # signs that are not said, though they may carry meaning

    def add(self, *ways: str) -> None:
        self.parts.append(ways if len(ways) == 1 else tuple(dict.fromkeys(ways)))

    def skip(self, character: str) -> None:
        """Leave out a character, and note it unless it is mere punctuation."""
        if not is_silent(character):
            self.dropped.append(character)

    @property
    def usual(self) -> str:
        return self.separator.join(ways[0] for ways in self.parts if ways[0])

    def ways(self, limit: int = MAX_WAYS) -> list[str]:
        """The usual way first. Past the `limit`, those that depart from it in the most parts are left out."""
        return list(dict.fromkeys(islice(self._every_way(), limit)))

    def _every_way(self) -> Iterator[str]:
        yield self.usual
        open_parts = [number for number, ways in enumerate(self.parts) if len(ways) > 1]
        for count in range(1, len(open_parts) + 1):
            for departing in combinations(open_parts, count):
                choices = [ways[1:] if number in departing else ways[:1] for number, ways in enumerate(self.parts)]
                for chosen in product(*choices):
                    yield self.separator.join(filter(None, chosen))


def split_words(text: str) -> tuple[str, ...]:
    """Words in the one spelling that transcripts, lexicons and language models are compared in."""
    text = unicodedata.normalize("NFC", text).replace("\u2019", "'").replace("\u200b", "")
    return tuple(text.upper().split())


def is_silent(character: str) -> bool:
    """Whether it is a space, a stop, a quotation mark, a bracket or a dash, which nobody says."""
    category = unicodedata.category(character)
    return character in _SILENT_PUNCTUATION or category[0] in "ZM" or category in ("Ps", "Pe", "Pi", "Pf", "Pd", "Cc")


def with_plain_apostrophes(text: str) -> str:
    """Inside words, where people also type an accent or a quotation mark for one."""
    return _INNER_APOSTROPHE.sub("'", text)


def with_standard_characters(text: str) -> str:
    """One form of each digit, sign, hyphen and apostrophe: '1½' becomes '1 1/2', and 'm²' becomes 'm^2'."""
    text = with_plain_apostrophes(text)
    if text.isascii():
        return text
    text = re.sub(r"(?<=\d)[\u2009\u202f](?=\d{3}\b)", ",", text).translate(_LOOKALIKES)
    text = re.sub(r"([⁰¹²³⁴-⁹]+)\u2044([₀-₉]+)|[¼-¾⅐-⅞]", lambda fraction: f" {_compatible(fraction[0])} ", text)
    text = _SUPERSCRIPTS.sub(lambda power: f"^{power[0]}", text)
    text = "".join(character for character in text if unicodedata.category(character) != "Cf")
    text = _compatible(text).replace("\u2044", "/").translate(_LOOKALIKES)
    return re.sub(r"(?![0-9])\d", lambda digit: str(int(digit[0])), text)


def without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def in_english_letters(word: str) -> str:
    """A word in capitals as an English dictionary spells it: SØREN becomes SOREN. Other scripts stay as they are."""
    if word.isascii():
        return word
    plain = without_accents(word).upper().translate(_PLAIN_LETTERS)
    return plain if plain.isascii() else unicodedata.normalize("NFC", word)


def _compatible(text: str) -> str:
    return unicodedata.normalize("NFKC", text)
