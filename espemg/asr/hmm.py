"""Multi-stream GMM-HMMs and their Viterbi training. The recogniser and the embedded aligner both use them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from espemg.asr import trees
from espemg.asr.graph import Graph, sentence
from espemg.asr.mixtures import Bank, MixtureSettings, train_bank
from espemg.asr.topology import STATES, Hmm
from espemg.asr.trees import Question, Split, Tree
from espemg.asr.viterbi import best_path, path_alignment, path_states
from espemg.core import progress
from espemg.formats.arrays import Arrays, nest, unnest
from espemg.formats.labels import Alignment
from espemg.formats.lexicon import Lexicon

_FEW_CONTEXTS = 3


@dataclass
class Take:
    """A training utterance. Its states, [frames, 4], change as it is aligned again."""

    frames: np.ndarray
    words: Sequence[str]
    states: np.ndarray
    mode: int = 0


@dataclass(frozen=True)
class Stream:
    name: str
    weight: float
    tree: Tree


@dataclass(frozen=True)
class TiedStates:
    """The topology of some streams in one speaking mode. Their scores stand side by side."""

    phones: Sequence[str]
    streams: Sequence[Stream]
    mode: int = 0
    _known: dict[tuple[int, int, int], Hmm] = field(default_factory=dict, compare=False)

    @cached_property
    def has_context(self) -> bool:
        return any(stream.tree.splits for stream in self.streams)

    def hmm(self, left: int, phone: int, right: int) -> Hmm:
        """The table of all contexts takes a tenth of a second to make, so the first few are classified alone."""
        key = (left, phone, right)
        if key not in self._known:
            columns = self.hmms(np.array([key]))[0] if len(self._known) < _FEW_CONTEXTS else self._table[key]
            self._known[key] = tuple(map(tuple, columns.tolist()))
        return self._known[key]

    def hmms(self, contexts: np.ndarray) -> np.ndarray:
        """The columns of the states, [contexts, states, streams], from rows of left phone, phone and right phone."""
        rows = np.empty((len(contexts), STATES, trees.MODE + 1), np.int16)
        rows[..., : trees.STATE] = contexts[:, None]
        rows[..., trees.STATE], rows[..., trees.MODE] = np.arange(STATES), self.mode
        models = [stream.tree.classify(rows.reshape(-1, rows.shape[2])) for stream in self.streams]
        offsets = np.cumsum([0] + [stream.tree.leaves for stream in self.streams[:-1]])
        return (np.stack(models, axis=1) + offsets).reshape(len(contexts), STATES, -1)

    @cached_property
    def _table(self) -> np.ndarray:
        """[left phones, phones, right phones, states, streams]."""
        sides = len(self.phones) if self.has_context else 1
        shape = (sides, len(self.phones), sides)
        return self.hmms(np.indices(shape, np.int16).reshape(3, -1).T).reshape(*shape, STATES, -1)


@dataclass(frozen=True)
class HmmModel:
    phones: Sequence[str]
    streams: Sequence[Stream]
    banks: Sequence[Bank]
    _topologies: dict[int, TiedStates] = field(default_factory=dict, compare=False)

    def topology(self, mode: int = 0) -> TiedStates:
        asked = any(split.question.column == trees.MODE for s in self.streams for split in s.tree.splits)
        mode = mode if asked else 0
        return self._topologies.setdefault(mode, TiedStates(self.phones, self.streams, mode))

    def scores(self, frames: np.ndarray, graph: Graph | None = None) -> np.ndarray:
        """Weighted log likelihoods, [frames, models of all streams]; with `graph`, only those it uses."""
        return self._bank.scores(frames, None if graph is None else np.unique(graph.columns)) * self._weights

    def align(self, frames: np.ndarray, words: Sequence[str], lexicon: Lexicon, mode: int = 0) -> Alignment | None:
        graph = sentence(words, lexicon, self.topology(mode))
        path = best_path(graph, self.scores(frames, graph))
        return None if path is None else path_alignment(graph, path, words, self.phones)

    @cached_property
    def _bank(self) -> Bank:
        return Bank.of([bank[model] for bank in self.banks for model in range(len(bank))])

    @cached_property
    def _weights(self) -> np.ndarray:
        return np.repeat([s.weight for s in self.streams], [len(bank) for bank in self.banks]).astype(np.float32)

    def state(self) -> tuple[dict[str, Any], Arrays]:
        streams = [[s.name, s.weight, s.tree.roots, s.tree.splits] for s in self.streams]
        arrays: Arrays = {}
        for n, bank in enumerate(self.banks):
            parts = {name: getattr(bank, name) for name in ("offsets", "weights", "means", "variances")}
            arrays |= nest(f"stream{n}", parts)
        return {"phones": list(self.phones), "streams": streams}, arrays

    @classmethod
    def restore(cls, header: dict[str, Any], arrays: Arrays) -> "HmmModel":
        streams = [
            Stream(
                name,
                weight,
                Tree(roots, [Split(leaf, Question(*asked), gain) for leaf, asked, gain in splits]),
            )
            for name, weight, roots, splits in header["streams"]
        ]
        return cls(header["phones"], streams, [Bank(**unnest(f"stream{n}", arrays)) for n in range(len(streams))])


class Frames:
    """The frames of some takes in one array, and their distinct contexts."""

    def __init__(self, takes: Sequence[Take]) -> None:
        self.frames = np.concatenate([take.frames for take in takes])
        rows = np.concatenate([np.insert(take.states, trees.MODE, take.mode, axis=1) for take in takes])
        codes = np.ravel_multi_index(tuple(rows.T), rows.max(axis=0) + 1)
        _, first, self.which = np.unique(codes, return_index=True, return_inverse=True)
        self.contexts = rows[first]

    def labels(self, tree: Tree) -> np.ndarray:
        return tree.classify(self.contexts)[self.which]

    def bank(self, tree: Tree, settings: MixtureSettings, start: Bank | None = None) -> Bank:
        return train_bank(self.frames, self.labels(tree), tree.leaves, settings, start)


def train_hmm(
    takes: Sequence[Take],
    phones: Sequence[str],
    streams: Sequence[Stream],
    lexicon: Lexicon,
    settings: MixtureSettings,
    iterations: int,
) -> HmmModel:
    """Merge-and-split on the takes' states, then Viterbi training, which updates those states."""
    data = Frames(takes)
    model = HmmModel(phones, streams, [data.bank(stream.tree, settings) for stream in streams])
    graphs = [sentence(take.words, lexicon, model.topology(take.mode)) for take in takes] if iterations else []
    for _ in progress.tracked(range(iterations)):
        for take, graph in zip(takes, graphs, strict=True):
            path = best_path(graph, model.scores(take.frames, graph))
            if path is not None:
                take.states = path_states(graph, path)
        data = Frames(takes)
        banks = [data.bank(stream.tree, settings, bank) for stream, bank in zip(streams, model.banks, strict=True)]
        model = replace(model, banks=banks)
    return model


def phone_stream(phones: Sequence[str], weight: float = 1.0) -> Stream:
    return Stream("phone", weight, Tree.of_phones(phones))
