"""Mandarin text as toned syllables, and syllables as the tonemes of MFA's pinyin dictionary."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache

from espemg.core.errors import EspemgError
from espemg.formats.lexicon import Lexicon
from espemg.text.mandarin import read_mandarin
from espemg.text.polyphones import ERHUA, read_hanzi
from espemg.text.reading import HANZI, MAX_WAYS

_MARKS = {"\u0304": "1", "\u0301": "2", "\u030c": "3", "\u0306": "3", "\u0300": "4"}
# Latin letters as speakers of Mandarin name them.
_LETTER_NAMES = dict(
    zip(
        "abcdefghijklmnopqrstuvwxyz",
        "ei1,bi4,xi1,di4,yi4,ai2 fu5,ji4,ai2 chi5,ai4,zhei4,kei4,ai2 le5,ai2 mu5,en1,ou1,pi4,kou4,a4 er5,ai2 si5,ti4,"  # noqa: SIM905
        "you1,wei1,da2 bu5 liu5,ai2 ke4 si5,wai4,zei4".split(","),
        strict=True,
    )
)
_LATIN_WORD = re.compile(rf"(?<![^\W{HANZI}])(?<![uU]:)[A-Za-z]{{1,6}}(?![^\W{HANZI}]|:[0-5e])")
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
    text = unicodedata.normalize("NFKC", text).lower().replace("u:", "v").replace("\u0251", "a")
    has_tones = bool(re.search(rf"[{HANZI}]|[a-z][0-5]|[{''.join(_MARKS)}]", unicodedata.normalize("NFD", text)))
    syllables: list[str] = []
    for hanzi, other in re.findall(rf"([{HANZI}]+)|([^\W_{HANZI}]+)", text):
        if hanzi:
            part_syllables = read_hanzi(hanzi)
        else:
            # Latin letters among hanzi are a foreign word, not toneless pinyin.
            is_foreign = other.isascii() and other.isalpha() and re.search(f"[{HANZI}]", text)
            part_syllables = (None if is_foreign else _split_with_erhua(other) or _split(other)) or [other]
        for syllable in part_syllables:
            if source is not None and not (syllable[:-1] in _bases() and syllable[-1] in "12345" and has_tones):
                raise EspemgError(
                    f"{source}: '{syllable if has_tones else other}' is neither hanzi nor pinyin with tones. Write "
                    "foreign words in hanzi, and pinyin as ni3 hao3 or nǐ hǎo."
                )
        syllables += part_syllables
    return syllables


def spoken_syllables(text: str, source: object | None = None) -> list[str]:
    """As `toned_syllables`, for text with numbers, signs and initials such as CT."""
    return toned_syllables(_with_letter_names(read_mandarin(text).usual), source)


def ways_to_say(text: str, limit: int = MAX_WAYS) -> tuple[list[list[str]], list[str]]:
    """The syllables of each way, the usual one first, and the signs that are not said."""
    reading = read_mandarin(text)
    ways = [toned_syllables(_with_letter_names(way)) for way in reading.ways(limit)]
    if re.search("[儿兒]", text):  # many speakers leave out the erhua
        ways += [[syllable for syllable in way if syllable != ERHUA] for way in ways if ERHUA in way]
    return ways[:limit], reading.dropped


def is_mandarin(word: str) -> bool:
    """Whether it is hanzi, or pinyin with tone numbers."""
    if not re.fullmatch(rf"[{HANZI}]+|([a-z]+[1-5])+", word.lower()):
        return False
    return all(syllable[:-1] in _bases() and syllable[-1] in "12345" for syllable in toned_syllables(word))


def with_hanzi_numbers(text: str) -> str:
    """Numbers, units and signs as they are usually said. Tone numbers stay."""
    return read_mandarin(text).usual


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


def _with_letter_names(text: str) -> str:
    """Initials as pinyin. Among pinyin, letters that make a syllable are one in the neutral tone."""
    has_hanzi = bool(re.search(f"[{HANZI}]", text))

    def named(match: re.Match[str]) -> str:
        word = match[0]
        is_initials = word.isupper() or len(word) == 1 or not re.search("[aeiouv]", word, re.IGNORECASE)
        if not (is_initials or word.lower() in ("ok", "app", "tv")) or (not has_hanzi and _split(word.lower())):
            return word
        return f" {' '.join(_LETTER_NAMES[letter] for letter in word.lower())} "

    return _LATIN_WORD.sub(named, text)


def _split_with_erhua(word: str) -> list[str] | None:
    """The r of 'dianr3' becomes a syllable of its own, as the dictionary has no finals with it."""
    parted = re.sub(r"(?<=[aeiouvüng])(?<!\be)(?<!\de)r([0-5])", rf"\1{ERHUA}", word)
    return _split(parted) if parted != word else None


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
