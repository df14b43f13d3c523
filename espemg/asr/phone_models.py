"""The distinct HMMs and junctions that a prefix tree needs, numbered as it asks for them."""

from collections import Counter

import numpy as np

from espemg.asr.graph import Links, links
from espemg.asr.topology import Hmm, Topology

ANY = -1  # in place of the next phone


class PhoneModels:
    """`lasts` and `firsts` are the phones that words end and begin with; a junction is a pair of them."""

    def __init__(self, topology: Topology, right_context: bool, lasts: np.ndarray, firsts: np.ndarray) -> None:
        self._topology, self.right_context = topology, right_context
        self.lasts = np.union1d(lasts, [0])
        self.firsts = np.union1d(firsts, [0]) if right_context else np.array([ANY])
        self.ending_models: list[int] = []
        self.ending_exits: list[list[int]] = []  # junctions
        self._models: dict[Hmm, int] = {}
        self._emissions: dict[tuple[int, ...], int] = {}
        self._means: dict[tuple[int, ...], int] = {}

    def junction(self, lefts: np.ndarray, rights: np.ndarray) -> np.ndarray:
        column = np.searchsorted(self.firsts, rights) if self.right_context else 0
        return np.searchsorted(self.lasts, lefts) * len(self.firsts) + column

    def before(self, lefts: np.ndarray, phones: np.ndarray, rights: np.ndarray) -> np.ndarray:
        """The model of each phone between its neighbours."""
        distinct, which = self._distinct(lefts, phones, rights)
        return np.array([self._model(*row) for row in distinct], int)[which]

    def endings(self, lefts: np.ndarray, phones: np.ndarray) -> Links:
        """For each phone at the end of a word: its entries of `ending_models` and `ending_exits`."""
        distinct, which = self._distinct(lefts, phones)
        first_junctions = self.junction(
            np.arange(len(self._topology.phones)) * self._topology.has_context, self.firsts[:1]
        )
        numbers = []
        for left, phone in distinct:
            exits: dict[int, list[int]] = {}
            for column, right in enumerate(self.firsts.tolist()):
                exits.setdefault(self._model(left, phone, right), []).append(first_junctions[phone] + column)
            numbers.append(range(len(self.ending_models), len(self.ending_models) + len(exits)))
            self.ending_models += exits
            self.ending_exits += exits.values()
        return links([numbers[row] for row in which.tolist()])

    def table(self) -> np.ndarray:
        """[models, states]: their emissions, and -1 past the last state."""
        states = max(map(len, self._models))
        rows = [[self._emissions.setdefault(state, len(self._emissions)) for state in hmm] for hmm in self._models]
        return np.array([row + [-1] * (states - len(row)) for row in rows], np.int32)

    def sources(self) -> tuple[np.ndarray, Links, np.ndarray]:
        """After `table`: the columns of each emission, and the columns of each mean with their shares."""
        means = [Counter(columns) for columns in self._means]
        shares = [
            count / len(columns)
            for columns, counts in zip(self._means, means, strict=True)
            for count in counts.values()
        ]
        return np.array(list(self._emissions), np.int32), links(list(map(list, means))), np.array(shares, np.float64)

    def _distinct(self, *columns: np.ndarray) -> tuple[list[tuple[int, ...]], np.ndarray]:
        shape = (len(self._topology.phones),) * len(columns)
        keys, which = np.unique(np.ravel_multi_index(columns, shape), return_inverse=True)
        return list(zip(*(column.tolist() for column in np.unravel_index(keys, shape)), strict=True)), which

    def _model(self, left: int, phone: int, right: int) -> int:
        topology = self._topology
        if right == ANY and topology.has_context:
            each = [topology.hmm(left, phone, other) for other in range(len(topology.phones))]
            hmm = tuple(tuple(map(self._column, zip(*state, strict=True))) for state in zip(*each, strict=True))
        else:
            hmm = topology.hmm(left, phone, max(right, 0))
        return self._models.setdefault(hmm, len(self._models))

    def _column(self, choices: tuple[int, ...]) -> int:
        return choices[0] if len(set(choices)) == 1 else -1 - self._means.setdefault(choices, len(self._means))
