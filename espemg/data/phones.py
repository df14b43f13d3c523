"""Phonetic features: named classes of phones."""

from collections.abc import Iterable
from pathlib import Path

from espemg.core.errors import EspemgError, list_briefly
from espemg.formats.lexicon import SILENCE
from espemg.formats.table import read_rows

PhoneClasses = dict[str, frozenset[str]]

_VOWELS = "IY IH EH AE IX AX AH UW UH AO AA EY AY OY AW OW ER AXR"
_VOICED_CONSONANTS = "L R Y W M N NG JH DH B D G Z ZH V XL XM XN"
_UNVOICED = "CH P T K F TH S SH HH"
_REDUCED = {"AX": "AH", "IX": "IH", "AXR": "ER", "XL": "AH L", "XM": "AH M", "XN": "AH N"}
_ARPABET = {
    "vowel": _VOWELS,
    "consonant": f"{_VOICED_CONSONANTS} {_UNVOICED}",
    "voiced": f"{_VOWELS} {_VOICED_CONSONANTS}",
    "unvoiced": _UNVOICED,
    "plosive": "P B T D K G",
    "fricative": "F V TH DH S Z SH ZH HH",
    "affricate": "CH JH",
    "sibilant": "S Z SH ZH CH JH",
    "nasal": "M N NG XM XN",
    "approximant": "L R W Y XL",
    "lateral": "L XL",
    "rhotic": "R ER AXR",
    "labial": "P B M XM F V W",
    "bilabial": "P B M XM",
    "labiodental": "F V",
    "dental": "TH DH",
    "alveolar": "T D S Z N L R XN XL",
    "coronal": "T D S Z N L XN XL TH DH SH ZH CH JH",
    "postalveolar": "SH ZH CH JH",
    "palatal": "Y IY",
    "velar": "K G NG",
    "glottal": "HH",
    "front": "IY IH EH AE EY",
    "central": "IX AX AH ER AXR",
    "back": "UW UH AO AA OW",
    "close": "IY IH IX UW UH",
    "open": "AE AA AO AY AW AH",
    "round": "UW UH AO OW OY W",
    "unround": "IY IH EH AE IX AX AH AA EY AY ER AXR",
    "diphthong": "EY AY OY AW OW",
    "front_glide": "EY AY OY IY",
    "round_glide": "AW OW UW",
}


def without_stress(phone: str) -> str:
    """ARPAbet comes in either case, and with or without stress digits."""
    return phone.upper().rstrip("012")


def cmu_phones(phone: str) -> tuple[str, ...]:
    """The CMU dictionary lacks ARPAbet's reduced vowels and syllabic consonants: AX is its AH, and XL its AH L."""
    return tuple(_REDUCED.get(plain := without_stress(phone), plain).split())


def arpabet_classes(phone: str) -> frozenset[str]:
    """Empty if it is no ARPAbet phone."""
    return frozenset(name for name, members in _ARPABET.items() if phone in members.split())


def phone_classes(phones: Iterable[str], path: Path | None = None) -> PhoneClasses:
    """Sort `phones` into the classes of a 'class phone phone ...' file, or into ARPAbet's."""
    table = {name.lower(): members.split() for name, members in (read_rows(path) if path else _ARPABET.items())}
    speech = [phone for phone in phones if phone != SILENCE]
    spelling = {phone: phone if path else without_stress(phone) for phone in speech}
    classes = {name: frozenset(p for p in speech if spelling[p] in members) for name, members in table.items()}
    if unknown := sorted(set(speech).difference(*classes.values())):
        raise EspemgError(
            f"{path or 'ARPAbet'}: has no class for the lexicon's phones {list_briefly(unknown, 50)}. List them in a "
            "file of 'class phone phone ...' lines, and name it in 'language.phone_classes'."
        )
    return classes | {"silence": frozenset([SILENCE])}
