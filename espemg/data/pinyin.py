"""Mandarin text as toned syllables, and syllables as the tonemes of MFA's pinyin dictionary."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache

from espemg.core.errors import EspemgError
from espemg.formats.lexicon import Lexicon

_MARKS = {"\u0304": "1", "\u0301": "2", "\u030c": "3", "\u0306": "3", "\u0300": "4"}
_HANZI = "\u3007\u3400-\u9fff\U00020000-\U0002ffff"
_DIGITS = "零一二三四五六七八九"
_ONSETS = "zh|ch|sh|[bpmfdtnlgkhjqxrzcs]"
# What spelling does to a final, undone in order.
_UNSPELLINGS = (
    (r"^yo$", "iou"),
    (r"^yu", "v"),
    (r"^yi?", "i"),
    (r"^weng$", "uen"),  # as the dictionary has it
    (r"^wu?", "u"),
    (r"(?<=[jqx])u|(?<=[nl])u(?=e)", "v"),
    (r"iu$", "iou"),
    (r"ui$", "uei"),
    (r"un$", "uen"),
    (r"^(zh|ch|sh|[rzcs])i$", r"\1ii"),
    (r"^r$", "er"),
)


def toned_syllables(text: str, source: object | None = None) -> list[str]:
    """As in 'ni3 hao3', from hanzi or from pinyin with tone numbers or marks. An unmarked syllable is neutral.

    With a `source` to blame, what is neither is refused; without one it stays, as a token that matches nothing.
    """
    from pypinyin import Style, lazy_pinyin

    text = unicodedata.normalize("NFKC", text).lower().replace("u:", "v").replace("\u0251", "a")
    has_tones = bool(re.search(rf"[{_HANZI}]|[a-z][0-5]|[{''.join(_MARKS)}]", unicodedata.normalize("NFD", text)))
    found: list[str] = []
    for hanzi, other in re.findall(rf"([{_HANZI}]+)|([^\W_{_HANZI}]+)", text):
        if hanzi:
            readings = lazy_pinyin(hanzi, Style.TONE3, neutral_tone_with_five=True)
            own = [re.sub(r"^(ng?|m)(?=\d)", "en", reading) for reading in readings]
        else:
            # Latin letters among hanzi are a foreign word, not toneless pinyin.
            is_foreign = other.isascii() and other.isalpha() and re.search(f"[{_HANZI}]", text)
            own = (None if is_foreign else _split(other)) or [other]
        for syllable in own:
            if source is not None and not (syllable[:-1] in _bases() and syllable[-1] in "12345" and has_tones):
                raise EspemgError(
                    f"{source}: '{syllable if has_tones else other}' is neither hanzi nor pinyin with tones. Write "
                    "numbers and foreign words in hanzi, and pinyin as ni3 hao3 or nǐ hǎo."
                )
        found += own
    return found


def is_mandarin(word: str) -> bool:
    """Whether it is hanzi, or pinyin with tone numbers."""
    if not re.fullmatch(rf"[{_HANZI}]+|([a-z]+[1-5])+", word.lower()):
        return False
    return all(syllable[:-1] in _bases() and syllable[-1] in "12345" for syllable in toned_syllables(word))


def with_hanzi_numbers(text: str) -> str:
    """Numbers below 10,000 as they are counted, and longer ones digit by digit. Tone numbers stay."""

    def spell(match: re.Match[str]) -> str:
        digits = [_DIGITS[int(digit)] for digit in match[0]]
        if len(digits) > 4 or digits[0] == "零":
            return "".join(digits)
        places = zip(digits, ("千", "百", "十", "")[-len(digits) :], strict=True)
        counted = "".join(digit if digit == "零" else digit + place for digit, place in places)
        return re.sub("^一十", "十", re.sub("零+", "零", counted).rstrip("零"))

    return re.sub(r"(?<![A-Za-züÜ:\d])\d+", spell, text)


def tonemes(syllable: str) -> tuple[str, ...]:
    """Onset, nucleus with the tone, and coda: 'teng2' gives t, e2, ng."""
    base = syllable[:-1].lower()
    for pattern, replacement in _UNSPELLINGS:
        base = re.sub(pattern, replacement, base)
    parts = re.fullmatch(rf"({_ONSETS})?([aeiouv]+)(ng|n|r)?", base)
    assert parts, syllable
    return tuple(filter(None, (parts[1], parts[2] + syllable[-1], parts[3])))


def syllable_lexicon(syllables: Iterable[str]) -> Lexicon:
    return {syllable.upper(): [tonemes(syllable)] for syllable in syllables}


def every_syllable() -> list[str]:
    return [base + tone for base in sorted(_bases()) for tone in "12345"]


@cache
def _bases() -> frozenset[str]:
    from pypinyin.pinyin_dict import pinyin_dict

    readings = {reading for entry in set(pinyin_dict.values()) for reading in entry.split(",")}
    plain = {"".join(letter for letter, _ in _letters(reading)) for reading in readings}
    return frozenset(base for base in plain if re.fullmatch(r"[a-z]*[aeiouv][a-z]*", base)) | {"r", "lue", "nue"}


def _letters(word: str) -> list[tuple[str, str]]:
    """Each letter with the tone that a mark on it, or a number after it, gives."""
    word = unicodedata.normalize("NFD", word).replace("u\u0308", "v")
    pairs = re.findall(rf"(.)([0-5{''.join(_MARKS)}]?)", word)
    return [(letter, _MARKS.get(tone, tone.replace("0", "5"))) for letter, tone in pairs]


def _split(word: str) -> list[str] | None:
    """A run of syllables. As in the orthography, only a first one or one after a tone number starts with a vowel."""
    if re.search(r"\d\D", word):
        parts = [_split(part) for part in re.findall(r"\D+\d*|\d+", word)]
        return None if None in parts else [syllable for part in parts for syllable in part or ()]
    letters = _letters(word)
    best: list[list[str] | None] = [None] * len(letters) + [[]]
    for start in reversed(range(len(letters))):
        for end in range(start + 1, min(start + 6, len(letters)) + 1):
            base, tone = ("".join(column) for column in zip(*letters[start:end], strict=True))
            rest = best[end]
            if rest is not None and base in _bases() and len(tone) <= 1 and not (start and base[0] in "aeo"):
                best[start] = [re.sub(r"^([nl])ue$", r"\1ve", "er" if base == "r" else base) + (tone or "5"), *rest]
    return best[0]
