"""Expands a sentence into a graph of HMM states, with phone context across word boundaries.

Words meet at junctions. A junction stands for a place between two words together with the phones on either
side of it, so a path through it has the right models for both.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from espemg.asr.topology import Hmm, Topology
from espemg.core.errors import EspemgError, list_briefly
from espemg.formats.lexicon import Lexicon

PAUSE = -1


class Links(NamedTuple):
    """Item `n` leads to `targets[offsets[n] : offsets[n + 1]]`."""

    offsets: np.ndarray
    targets: np.ndarray


class Graph(NamedTuple):
    """Every node emits a frame and may repeat. All transitions are equally likely, so none has a weight."""

    columns: np.ndarray  # [emissions, streams]
    emission: np.ndarray  # [nodes]
    word: np.ndarray  # [nodes]: a word's number, or PAUSE
    label: np.ndarray  # [nodes, 3]: phone, state, and the phone's position in its word
    following: Links  # node to nodes
    exits: Links  # node to junctions
    entries: Links  # junction to nodes
    initial: np.ndarray  # junctions
    final: np.ndarray  # [junctions]: whether an utterance may end there


class _Arc(NamedTuple):
    source: int
    target: int
    word: int
    phones: tuple[int, ...]


def sentence(words: Sequence[str], lexicon: Lexicon, topology: Topology) -> Graph:
    """Exactly `words`, in any of their pronunciations, with optional pauses."""
    last, index = len(words), {phone: number for number, phone in enumerate(topology.phones)}
    arcs = [_Arc(place, place, PAUSE, (0,)) for place in range(last + 1)]
    require_phones(words, lexicon)
    for n, word in enumerate(words):
        arcs += [_Arc(n, n + 1, n, phone_numbers(word, phones, index)) for phones in lexicon[word]]
    builder = _Builder(topology)
    before: list[set[int]] = [set() for _ in range(last + 1)]
    after: list[set[int]] = [set() for _ in range(last + 1)]
    for arc in arcs:
        before[arc.target].add(builder.context(arc.phones[-1]))
        after[arc.source].add(builder.context(arc.phones[0]))
    for arc in arcs:
        builder.add(arc, sorted(before[arc.source]), sorted(after[arc.target]))
    return builder.finish(last)


def require_phones(words: Iterable[str], lexicon: Lexicon) -> None:
    """A model of whole words spells those that it was not trained on with no phones."""
    if unknown := [word for word in dict.fromkeys(words) if not all(lexicon[word])]:
        raise EspemgError(
            f"The model was not trained on {list_briefly(unknown)}, and knows only whole words that it has takes of. "
            "Use those, or record the others and train it again."
        )


def phone_numbers(word: str, phones: Sequence[str], index: Mapping[str, int]) -> tuple[int, ...]:
    try:
        return tuple(map(index.__getitem__, phones))
    except KeyError as error:
        raise EspemgError(
            f"The lexicon spells {word} with the phone {error.args[0]}, which the model does not have. "
            "Use the phones of the training lexicon."
        ) from None


class _Builder:
    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        self.emissions: dict[tuple[int, ...], int] = {}
        self.junctions: dict[tuple[int, int, int], int] = {}
        self.nodes: list[tuple[int, int, int, int, int]] = []
        self.following: list[list[int]] = []
        self.exits: list[list[int]] = []
        self.entries: list[list[int]] = []

    def context(self, phone: int) -> int:
        return phone if self.topology.has_context else 0

    def junction(self, place: int, left: int, right: int) -> int:
        number = self.junctions.setdefault((place, left, right), len(self.junctions))
        if number == len(self.entries):
            self.entries.append([])
        return number

    def add(self, arc: _Arc, lefts: list[int], rights: list[int]) -> None:
        tails: list[int] = []
        last = len(arc.phones) - 1
        for position, phone in enumerate(arc.phones):
            own_lefts = [self.context(arc.phones[position - 1])] if position else lefts
            own_rights = [self.context(arc.phones[position + 1])] if position < last else rights
            previous, tails = tails, []
            for hmm, shared_lefts, shared_rights in self._shared(own_lefts, phone, own_rights):
                head, tail = self._chain(hmm, arc.word, phone, position)
                tails.append(tail)
                for node in previous:
                    self.following[node].append(head)
                for left in shared_lefts if position == 0 else ():
                    self.entries[self.junction(arc.source, left, self.context(phone))].append(head)
                for right in shared_rights if position == last else ():
                    self.exits[tail].append(self.junction(arc.target, self.context(phone), right))

    def _shared(
        self, lefts: list[int], phone: int, rights: list[int]
    ) -> Iterable[tuple[Hmm, list[int], tuple[int, ...]]]:
        """Sets of left and right contexts in which every pairing has the same HMM."""
        groups: dict[tuple[Hmm, tuple[int, ...]], list[int]] = {}
        for left in lefts:
            by_hmm: dict[Hmm, list[int]] = {}
            for right in rights:
                by_hmm.setdefault(self.topology.hmm(left, phone, right), []).append(right)
            for hmm, members in by_hmm.items():
                groups.setdefault((hmm, tuple(members)), []).append(left)
        return [(hmm, own_lefts, own_rights) for (hmm, own_rights), own_lefts in groups.items()]

    def _chain(self, hmm: Hmm, word: int, phone: int, position: int) -> tuple[int, int]:
        head = len(self.nodes)
        for state, columns in enumerate(hmm):
            emission = self.emissions.setdefault(columns, len(self.emissions))
            self.nodes.append((emission, word, phone, state, position))
            self.following.append([len(self.nodes)] if state + 1 < len(hmm) else [])
            self.exits.append([])
        return head, len(self.nodes) - 1

    def finish(self, last: int) -> Graph:
        nodes = np.array(self.nodes, np.int32)
        return Graph(
            np.array(list(self.emissions), np.int32),
            nodes[:, 0].copy(),
            nodes[:, 1].copy(),
            nodes[:, 2:].copy(),
            links(self.following),
            links(self.exits),
            links(self.entries),
            np.array([n for (place, left, _), n in self.junctions.items() if place == left == 0], np.int32),
            np.array([place == last and right == 0 for place, _, right in self.junctions]),
        )


def links(lists: Sequence[Sequence[int]]) -> Links:
    offsets = np.fromiter(accumulate(map(len, lists), initial=0), np.int32)
    return Links(offsets, np.fromiter(chain.from_iterable(lists), np.int32))
