"""Finds the phrases of a list that are mouthed alike, or so nearly alike that a recogniser confuses them."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice, product

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from espemg.formats.lexicon import Lexicon
from espemg.language.phrases import Line, Words, usual_choices

_STOPS = re.compile(r"[.,!。，！](?!\d)")
_MAX_FORMS = 256  # of a line with slots; one with more is not compared
_MOST_COMPARED = 5000  # phrases
# Mouthing shows neither the voice nor the nose.
_MOUTHED_ALIKE = ("P B M", "T D N", "K G NG", "F V", "S Z", "TH DH", "SH ZH", "CH JH", "AH AX", "AA AO", "IH IX")
_MOST_EDITS, _PHONES_FOR_AN_EDIT = 2, 4


def sound_alikes(lines: Sequence[tuple[int, Line]], lexicon: Lexicon) -> Iterator[tuple[str, str]]:
    """Pairs of phrases, each with the number of its line. A line that merely repeats another is no such pair.

    Two phrases are alike if their usual phones are, or if they differ only in words that can be said alike.
    """
    usual = {word: " ".join(entries[0]) if entries else word for word, entries in lexicon.items()}
    stand_ins = _stand_ins(lexicon)
    earliest: dict[str | Words, tuple[int, str]] = {}
    for number, line in lines:
        for text, words in _forms(line):
            keys: list[str | Words] = [
                " ".join(map(usual.__getitem__, words)),
                tuple(map(stand_ins.__getitem__, words)),
            ]
            rivals = [earliest.setdefault(key, (number, text)) for key in keys]
            for rival_number, rival in rivals:
                if rival != text and _differs_in_writing(rival, text):
                    yield f"'{rival}' (line {rival_number})", f"'{text}' (line {number})"
                    break


def easily_confused(lines: Sequence[Line], lexicon: Lexicon) -> list[tuple[str, str]]:
    """Pairs of phrases that differ in at most two sounds that mouthing shows, and in at most one of four."""
    forms = dict(islice((form for line in lines for form in _forms(line)), _MOST_COMPARED))
    first_alike = {phone: group.split()[0] for group in _MOUTHED_ALIKE for phone in group.split()}
    sounds = []
    for words in forms.values():
        phones = (phone for word in words for phone in (lexicon[word][0] if lexicon[word] else word))
        sounds.append([first_alike.get(phone, phone) for phone in phones])
    edits = cdist(sounds, sounds, scorer=Levenshtein.distance, score_cutoff=_MOST_EDITS, dtype=np.uint8)
    texts, pairs = list(forms), []
    for a, b in np.argwhere(np.triu(edits <= _MOST_EDITS, 1)).tolist():
        is_near = _PHONES_FOR_AN_EDIT * int(edits[a, b]) <= max(len(sounds[a]), len(sounds[b]))
        if is_near and _differs_in_writing(texts[a], texts[b]):
            pairs.append((edits[a, b], texts[a], texts[b]))
    return [(first, second) for _, first, second in sorted(pairs, key=lambda pair: pair[0])]


def _differs_in_writing(first: str, second: str) -> bool:
    """In more than letter case and stops. A question mark changes what is meant."""
    return _STOPS.sub("", first.casefold()).split() != _STOPS.sub("", second.casefold()).split()


def _forms(line: Line) -> Iterator[tuple[str, Words]]:
    """Each way to fill its slots, as it is usually said."""
    if len(line) == len(line[0]) == 1:
        yield line[0][0][0], tuple(line[0][0][1])
        return
    slots = [usual_choices(slot) for slot in line]
    if math.prod(map(len, slots)) <= _MAX_FORMS:
        for chosen in product(*slots):
            texts, words = zip(*chosen, strict=True)
            yield " ".join(filter(None, texts)), tuple(chain(*words))


def _stand_ins(lexicon: Lexicon) -> dict[str, str]:
    """For each word, one that has all of its pronunciations: READ stands in for RED."""
    by_sound: dict[tuple[str, ...], list[str]] = {}
    for word in sorted(lexicon, key=lambda word: -len(lexicon[word])):
        for phones in lexicon[word]:
            by_sound.setdefault(phones, []).append(word)
    stand_ins = {}
    for word, entries in lexicon.items():
        candidates = by_sound[entries[0]] if entries else [word]
        stand_ins[word] = next(other for other in candidates if set(entries) <= set(lexicon[other]))
    return stand_ins
