"""Turns any model's frame scores into one for each sub-phone class, so that unlike models can be added up."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from espemg.asr.topology import STATES, Hmm, Topology, class_count, subphone_class

_RIGHTS = 8  # next phones that are tried with each phone before


def have_one_layout(first: Topology, second: Topology) -> bool:
    """Whether the same columns score the same states in both."""
    phones = range(len(first.phones))
    contexts = ((left, phone, (left + phone) % len(phones)) for left in phones for phone in phones)
    if (list(first.phones), first.has_context) != (list(second.phones), second.has_context):
        return False
    return all(_hmm(first, *context) == _hmm(second, *context) for context in contexts)


class ClassScorer:
    """A class scores the mean likelihood of its states over their phone contexts."""

    def __init__(self, topology: Topology) -> None:
        phone_count = len(topology.phones)
        lefts, steps = np.divmod(np.arange(phone_count * _RIGHTS if topology.has_context else 1), _RIGHTS)
        rights = (lefts + steps * phone_count // _RIGHTS) % phone_count
        contexts = [np.column_stack([lefts, np.full(len(lefts), phone), rights]) for phone in range(phone_count)]
        silence, *phones = _hmms_by_phone(topology, contexts)
        states_by_class = [silence.reshape(-1, silence.shape[2])]
        states_by_class += [hmms[:, state] for hmms in phones for state in range(STATES)]
        distinct = [sorted(Counter(map(tuple, states.tolist())).items()) for states in states_by_class]
        self._sizes = [len(of_class) for of_class in distinct]
        self._starts = np.cumsum(self._sizes) - self._sizes
        self._columns = np.array([columns for of_class in distinct for columns, _ in of_class])
        counts = np.array([count for of_class in distinct for _, count in of_class])
        totals = np.repeat([len(states) for states in states_by_class], self._sizes)
        self._shares = (counts / totals).astype(np.float32)[:, None]

    def __call__(self, scores: np.ndarray) -> np.ndarray:
        """[frames, columns] to [frames, classes]."""
        by_column = np.ascontiguousarray(scores.T, np.float32)
        states = sum(by_column[stream] for stream in self._columns.T)
        best = np.maximum.reduceat(states, self._starts)
        likelihoods = self._shares * np.exp(states - np.repeat(best, self._sizes, axis=0))
        return (best + np.log(np.add.reduceat(likelihoods, self._starts))).T


@dataclass(frozen=True)
class WithClasses:
    """A topology whose scores follow a column for each class, which every state adds to its own."""

    inner: Topology

    @property
    def phones(self) -> list[str]:
        return list(self.inner.phones)

    @property
    def has_context(self) -> bool:
        return self.inner.has_context

    def hmm(self, left: int, phone: int, right: int) -> Hmm:
        states, first = zip(self._classes[phone], self.inner.hmm(left, phone, right), strict=True), self._first
        return tuple([(class_column, *[first + column for column in columns]) for class_column, columns in states])

    def split(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[frames, columns] to the classes' columns, and those of `inner`."""
        return scores[:, : self._first], scores[:, self._first :]

    @cached_property
    def _first(self) -> int:
        return class_count(self.phones)

    @cached_property
    def _classes(self) -> list[list[int]]:
        return subphone_class(np.arange(len(self.phones))[:, None], np.arange(STATES)).tolist()


def _hmms_by_phone(topology: Topology, contexts: list[np.ndarray]) -> list[np.ndarray]:
    """For each phone, its `contexts`, [contexts, 3], become the columns of its states, [contexts, states, streams]."""
    from espemg.asr.hmm import TiedStates

    if isinstance(topology, TiedStates):
        return np.split(topology.hmms(np.concatenate(contexts)), len(contexts))
    return [np.array([_hmm(topology, *context) for context in of_phone.tolist()]) for of_phone in contexts]


def _hmm(topology: Topology, left: int, phone: int, right: int) -> Hmm:
    return topology.hmm(int(left) * topology.has_context, phone, int(right) * topology.has_context)
