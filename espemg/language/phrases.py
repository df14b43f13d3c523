"""Phrase lists: lines as people type them, with slots such as {on|off}, as an automaton that takes exactly one."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, product
from typing import NamedTuple, Self

import numpy as np

from espemg.core.errors import EspemgError
from espemg.formats.arpa import NEVER
from espemg.language.automaton import Automaton

MAX_LINES, MAX_LINE_LENGTH, MAX_STATES = 100_000, 5_000, 2_000_000

Words = tuple[str, ...]
Slot = Sequence[tuple[str, Sequence[str]]]  # the choices at one place: each as typed, and as spoken, once for each way
Line = Sequence[Slot]

_MAX_CHOICES = 10_000  # of slots that touch each other
_TOKEN = re.compile(r"(?:\{[^{}]*\}|[^\s{}])+")
# A place in a list: the words that are left of a choice, then the line and its next slot.
_Place = tuple[Words, int, int]


@dataclass(frozen=True)
class PhraseList:
    lines: Sequence[Line]

    @classmethod
    def parse(cls, lines: Iterable[tuple[int, str]], words_in: Callable[[str], Words], source: object) -> Self:
        """`lines` are numbered, and `words_in` says how some text is spoken."""
        parsed: list[Line] = []
        for number, line, typed in typed_slots(lines, source):
            slots = [[(text, words_in(text)) for text in texts] for texts in typed]
            if not any(words for slot in slots for _, words in slot):
                raise EspemgError(f"{source}, line {number}: '{line}' has no word to say. Remove the line.")
            parsed.append(slots)
        return cls(parsed)

    @classmethod
    def of_sentences(cls, sentences: Iterable[Words]) -> Self:
        return cls([[[(" ".join(words), words)]] for words in sentences])

    @cached_property
    def words(self) -> list[str]:
        return sorted({word for line in self.lines for slot in line for _, words in slot for word in words})

    def as_typed(self, words: Words) -> str | None:
        """The first line that is spoken so, with its slots filled; None if there is none.

        A line that is usually said so goes before one that merely can be: FOUR FIFTY is 4:50 rather than $4.50.
        """
        if not words:
            return None
        for one_slot, slotted in (self._usual_ways, self._all_ways):
            number, text = one_slot.get(words, (len(self.lines), None))
            filled = (_fill(line, words) for n, line in slotted if n < number)
            if text := next(filter(None, filled), text):
                return text
        return None

    def slot_rivals(self, words: Words) -> Iterator[Words]:
        """The phrases that the same line makes with another choice in one slot, the smallest slots first."""
        for _, line in self._all_ways.slotted:
            if (chosen := _choices_made(line, words)) is None:
                continue
            spoken = [tuple(said) for _, said in chosen]
            for place in sorted(range(len(line)), key=lambda place: len(line[place])):
                for text, other in usual_choices(line[place]):
                    if text != chosen[place][0]:
                        yield tuple(chain(*spoken[:place], other, *spoken[place + 1 :]))
            return

    def typed_lines(self) -> list[str]:
        """Lines that make this list, with each slot in braces."""

        def typed(slot: Slot) -> str:
            texts = [text for text, _ in usual_choices(slot)]
            return texts[0] if len(texts) == 1 else f"{{{'|'.join(texts)}}}"

        return [" ".join(map(typed, line)) for line in self.lines]

    def backwards(self) -> Self:
        """Each phrase from its last word to its first."""
        return type(self)(
            [[[(text, words[::-1]) for text, words in slot] for slot in line[::-1]] for line in self.lines]
        )

    def automaton(self) -> Automaton:
        """Every phrase is as likely as another. Its words are `words`; its state 0 is where other sentences end up."""
        index, never = {word: number for number, word in enumerate(self.words)}, NEVER * math.log(10)
        end = len(index)
        arcs = self._transitions()
        counts = _count_paths(arcs)
        rows = [(0, word, never, 0) for word in range(end + 1)]
        for state, state_arcs in enumerate(arcs):
            total = counts[state]
            rows += sorted(
                (state + 1, index[w], counts[to] - total, to + 1) if w else (state + 1, end, -total, 0)
                for w, to in state_arcs.items()
            )
        states, labels, scores, targets = zip(*rows, strict=True)
        return Automaton(
            np.searchsorted(states, np.arange(len(arcs) + 2)).astype(np.int32),
            np.array(labels, np.int32),
            np.array(scores, np.float32),
            np.array(targets, np.int32),
            np.full(len(arcs) + 1, never, np.float32),
            np.zeros(len(arcs) + 1, np.int32),
            1,
            end,
        )

    def _transitions(self) -> list[dict[str, int]]:
        """For each set of places that some words lead to: the next set by each word, and '' if it can end."""
        sets = [frozenset(place for n in range(len(self.lines)) for place in self._settled(((), n, 0)) if place[0])]
        numbers, arcs = {sets[0]: 0}, []
        for places in sets:  # the list grows meanwhile
            reached: dict[str, set[_Place]] = {}
            for words, line, slot in places:
                rest = (words[1:], line, slot)
                reached.setdefault(words[0] if words else "", set()).update(
                    self._settled(rest) if len(words) < 2 else (rest,)
                )
            targets = {"": -1} if reached.pop("", None) else {}
            for word in sorted(reached):
                following = frozenset(reached[word])
                targets[word] = numbers.setdefault(following, len(sets))
                if targets[word] == len(sets):
                    sets.append(following)
            arcs.append(targets)
            if len(sets) > MAX_STATES:
                raise EspemgError(f"The phrase list has more than {MAX_STATES:,} different beginnings. Shorten it.")
        return arcs

    def _settled(self, place: _Place) -> list[_Place]:
        """The places that it leads to without a word. Each has words left, or is the end of its line."""
        words, line, slot = place
        settled: list[_Place] = []
        while not words and slot < len(self.lines[line]):
            choices, slot = self.lines[line][slot], slot + 1
            settled += [(tuple(spoken), line, slot) for _, spoken in choices if spoken]
            if all(spoken for _, spoken in choices):
                return settled
        return [*settled, (words, line, slot)]

    @cached_property
    def _usual_ways(self) -> "_Index":
        return _index([[usual_choices(slot) for slot in line] for line in self.lines])

    @cached_property
    def _all_ways(self) -> "_Index":
        return _index(self.lines)


class _Index(NamedTuple):
    one_slot: dict[Words, tuple[int, str]]  # the first such line that is said so, and its text
    slotted: list[tuple[int, Line]]


def _index(lines: Sequence[Line]) -> _Index:
    index = _Index({}, [])
    for number, line in enumerate(lines):
        if len(line) > 1:
            index.slotted.append((number, line))
        else:
            for text, words in line[0]:
                index.one_slot.setdefault(tuple(words), (number, text))
    return index


def usual_choices(slot: Slot) -> Slot:
    """Each text with the first of its ways to be said."""
    if len(slot) == 1:
        return slot
    usual: dict[str, Sequence[str]] = {}
    for text, words in slot:
        usual.setdefault(text, words)
    return list(usual.items())


def typed_slots(lines: Iterable[tuple[int, str]], source: object) -> Iterator[tuple[int, str, list[list[str]]]]:
    """Each numbered line, and the texts that can stand at each place in it."""
    count = 0
    for count, (number, line) in enumerate(lines, 1):
        if count > MAX_LINES or len(line) > MAX_LINE_LENGTH:
            raise EspemgError(
                f"{source}, line {number}: past the limit of {MAX_LINES:,} lines of {MAX_LINE_LENGTH:,} "
                "characters. Put one phrase on each line, and shorten the list."
            )
        yield number, line, _slots(line, f"{source}, line {number}") if "{" in line or "}" in line else [[line]]
    if not count:
        raise EspemgError(f"{source}: holds no phrases. Write one on each line.")


def _slots(line: str, source: str) -> list[list[str]]:
    """The texts that can stand at each place. A slot takes in the rest of the word that it is part of."""
    if re.search("[{}]", _TOKEN.sub("", line)):
        raise EspemgError(
            f"{source}: the braces in '{line}' do not pair up. Write a slot as {{on|off}}, with none inside."
        )
    slots: list[list[str]] = []
    for token in _TOKEN.findall(line):
        parts = [part.split("|") if n % 2 else [part] for n, part in enumerate(re.split("[{}]", token))]
        if math.prod(map(len, parts)) > _MAX_CHOICES:
            raise EspemgError(f"{source}: '{token}' has over {_MAX_CHOICES:,} forms. Put spaces between its slots.")
        texts = list(dict.fromkeys(" ".join("".join(pieces).split()) for pieces in product(*parts)))
        if slots and len(texts) == len(slots[-1]) == 1:
            slots[-1][0] += f" {texts[0]}"
        else:
            slots.append(texts)
    return slots


def _fill(line: Line, words: Words) -> str | None:
    chosen = _choices_made(line, words)
    return None if chosen is None else " ".join(text for text, _ in chosen if text)


def _choices_made(line: Line, words: Words) -> Slot | None:
    """The choice in each slot with which the line is spoken as `words`, if it can be."""
    made: dict[int, Slot] = {0: ()}  # by the number of words that they account for
    for slot in line:
        made = {
            done + len(spoken): (*earlier, (text, spoken))
            for done, earlier in reversed(made.items())
            for text, spoken in reversed(slot)
            if words[done : done + len(spoken)] == tuple(spoken)
        }
    return made.get(len(words))


def _count_paths(arcs: list[dict[str, int]]) -> list[float]:
    """The logarithm of the number of ways on from each state."""
    counts: dict[int, int] = {-1: 1}
    waiting = [0]
    while waiting:
        if unknown := [target for target in arcs[waiting[-1]].values() if target not in counts]:
            waiting += unknown
        else:
            state = waiting.pop()
            counts[state] = sum(counts[target] for target in arcs[state].values())
    return [math.log(counts[state]) for state in range(len(arcs))]
