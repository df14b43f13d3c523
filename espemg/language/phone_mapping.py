"""Rewrites a dictionary's pronunciations in a model's own phones, as the words that both know show."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from rapidfuzz.distance import Levenshtein

from espemg.data.phones import arpabet_classes, without_stress

Phones = tuple[str, ...]
# For each word: its pronunciations in the dictionary, and in the model's lexicon.
Pairs = Sequence[tuple[Sequence[Phones], Sequence[Phones]]]

_MIN_CASES = 3  # of a phone in some context, before that context counts


class PhoneMapping:
    """A phone becomes what it most often is between the same neighbours: AH is AX in some places, and AH in others."""

    def __init__(self, pairs: Pairs, own_phones: Sequence[str]) -> None:
        named = {without_stress(phone): phone for phone in reversed(own_phones)} | {
            phone: phone for phone in own_phones
        }
        side_by_side: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for sources, targets in pairs:
            if len(sources[0]) != len(targets[0]):
                continue
            for phone, counterpart in zip(sources[0], targets[0], strict=True):
                side_by_side[phone][counterpart] += 1
        self._usual = named | {
            phone: counts.most_common(1)[0][0]
            for phone, counts in side_by_side.items()
            if phone not in named or counts.total() >= _MIN_CASES
        }
        cases: defaultdict[tuple[str, ...], Counter[Phones]] = defaultdict(Counter)
        errors = total = 0
        for sources, targets in pairs:
            nearest = ((self._distance(source, target), source, target) for source in sources for target in targets)
            distance, source, target = min(nearest)
            errors, total = errors + distance, total + len(target)
            for contexts, spoken in zip(_contexts(source), self._aligned(source, target), strict=True):
                for context in contexts:
                    cases[context][spoken] += 1
        self._rules = {
            key: outcomes.most_common(1)[0][0] for key, outcomes in cases.items() if outcomes.total() >= _MIN_CASES
        }
        self.error_rate = errors / max(total, 1)  # of the plain phone-for-phone mapping, on those words

    def __call__(self, phones: Phones) -> Phones:
        rules, mapped = self._rules, list[str]()
        for phone, (both, right) in zip(phones, _contexts(phones), strict=True):
            mapped += rules[both] if both in rules else rules[right] if right in rules else [self._single(phone)]
        return tuple(mapped) or tuple(map(self._single, phones))

    def _single(self, phone: str) -> str:
        """One that the model lacks becomes the nearest that it has."""
        if phone not in self._usual:
            self._usual[phone] = self._usual[min(self._usual, key=lambda other: _unlikeness(phone, other))]
        return self._usual[phone]

    def _distance(self, source: Phones, target: Phones) -> int:
        return Levenshtein.distance(list(map(self._single, source)), list(target))

    def _aligned(self, source: Phones, target: Phones) -> list[Phones]:
        """What each phone of `source` stands for. Extra phones go with the one before them."""
        parts: list[Phones] = [()] * len(source)
        for step in Levenshtein.opcodes(list(map(self._single, source)), list(target)):
            if step.tag == "insert":
                parts[max(0, step.src_start - 1)] += target[step.dest_start : step.dest_end]
            elif step.tag != "delete":
                for n, phone in enumerate(target[step.dest_start : step.dest_end], step.src_start):
                    parts[n] += (phone,)
        return parts


def _contexts(phones: Phones) -> Iterator[tuple[Phones, Phones]]:
    padded = ("", *phones, "")
    return ((padded[n : n + 3], padded[n + 1 : n + 3]) for n in range(len(phones)))


def _unlikeness(phone: str, other: str) -> tuple[int, int]:
    """By phonetic features in ARPAbet; otherwise by name, in which tonemes differ least when only the tone does."""
    if classes := arpabet_classes(phone):
        return len(classes ^ arpabet_classes(other)), 0
    return Levenshtein.distance(phone.rstrip("012345"), other.rstrip("012345")), Levenshtein.distance(phone, other)
