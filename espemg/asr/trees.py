"""Phonetic-feature bundling: decision trees grown by the entropy criterion (Wand et al., 2014, V-B).

A context is a row of five numbers: left phone, phone, right phone, state and speaking mode.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from espemg.asr.mixtures import Bank, posteriors
from espemg.asr.topology import STATES, subphone_class
from espemg.data.datadir import MODES
from espemg.data.phones import PhoneClasses

PHONE, STATE, MODE = 1, 3, 4


class Question(NamedTuple):
    name: str
    column: int
    members: list[int]


class Split(NamedTuple):
    """The contexts of model `leaf` that answer yes move to a new model."""

    leaf: int
    question: Question
    gain: float


@dataclass(frozen=True)
class Tree:
    roots: list[list[int]]  # [phones, states]: the model before any split
    splits: list[Split] = field(default_factory=list)

    @classmethod
    def of_phones(cls, phones: Sequence[str]) -> "Tree":
        return cls(subphone_class(np.arange(len(phones))[:, None], np.arange(STATES)).tolist())

    @classmethod
    def of_feature(cls, phones: Sequence[str], members: frozenset[str]) -> "Tree":
        """Seven models: silence, and the three states with and without the feature."""
        kinds = np.array([0] + [1 if phone in members else 2 for phone in phones[1:]])
        return cls(subphone_class(kinds[:, None], np.arange(STATES)).tolist())

    @property
    def leaves(self) -> int:
        return max(map(max, self.roots)) + 1 + len(self.splits)

    def classify(self, contexts: np.ndarray) -> np.ndarray:
        """The model of each context, [contexts]."""
        models = np.array(self.roots)[contexts[:, PHONE], contexts[:, STATE]]
        if not self.splits:
            return models
        size = contexts.max(initial=0) + 1
        rows_of_model = [np.flatnonzero(models == root) for root in range(self.leaves - len(self.splits))]
        for split in self.splits:
            rows = moved = rows_of_model[split.leaf]
            if len(rows):
                is_yes = _answers(split.question, size)[contexts[rows, split.question.column]]
                rows_of_model[split.leaf], moved = rows[~is_yes], rows[is_yes]
                models[moved] = len(rows_of_model)
            rows_of_model.append(moved)
        return models

    def mode_dependent_share(self) -> float:
        """The share of leaves that lie below a question about the speaking mode."""
        dependent = [False] * (self.leaves - len(self.splits))
        for split in self.splits:
            dependent[split.leaf] |= split.question.column == MODE
            dependent.append(dependent[split.leaf])
        return sum(dependent) / len(dependent)


def questions(phones: Sequence[str], classes: PhoneClasses, about_modes: bool) -> list[Question]:
    asked = [
        Question(f"{position}={name}", column, [n for n, phone in enumerate(phones) if phone in classes[name]])
        for column, position in ((1, "0"), (0, "-1"), (2, "+1"))
        for name in sorted(classes)
    ]
    return asked + [Question(f"mode={mode}", MODE, [n]) for n, mode in enumerate(MODES) if about_modes]


def bundle(
    tree: Tree,
    codebooks: Bank,
    frames: np.ndarray,
    contexts: np.ndarray,
    which: np.ndarray,
    asked: Sequence[Question],
    leaves: int,
    min_frames: int,
) -> Tree:
    """Split until there are `leaves` models. Frame `t` has the context `contexts[which[t]]`.

    All contexts below a root share that root's Gaussians and differ in their mixture weights. A split gains
    what the weights lose in entropy, times the number of frames. Silence is never split.
    """
    answers = np.stack([np.isin(contexts[:, q.column], q.members) for q in asked]).astype(np.float32)
    roots = tree.classify(contexts)
    queue: list[tuple[float, int, int, np.ndarray, np.ndarray]] = []

    def offer(leaf: int, leaf_contexts: np.ndarray, counts: np.ndarray) -> None:
        yes = (answers[:, leaf_contexts] @ counts).astype(np.float64)
        total = counts.sum(axis=0, dtype=np.float64)
        gains = _weighted_entropy(total) - _weighted_entropy(yes) - _weighted_entropy(total - yes)
        gains[np.minimum(yes.sum(axis=1), (total - yes).sum(axis=1)) < min_frames - 0.01] = 0
        if gains.max() > 1e-3:
            heapq.heappush(queue, (-float(gains.max()), leaf, int(gains.argmax()), leaf_contexts, counts))

    for root in range(1, tree.leaves):
        leaf_contexts, inside = np.flatnonzero(roots == root), roots[which] == root
        if len(leaf_contexts):
            shares = posteriors(codebooks[root], frames[inside])
            counts = np.stack([np.bincount(which[inside], row, len(contexts))[leaf_contexts] for row in shares], axis=1)
            offer(root, leaf_contexts, counts.astype(np.float32))
    splits: list[Split] = []
    while queue and tree.leaves + len(splits) < leaves:
        loss, leaf, question, leaf_contexts, counts = heapq.heappop(queue)
        yes = answers[question, leaf_contexts] > 0
        offer(leaf, leaf_contexts[~yes], counts[~yes])
        offer(tree.leaves + len(splits), leaf_contexts[yes], counts[yes])
        splits.append(Split(leaf, asked[question], -loss))
    return Tree(tree.roots, splits)


def _answers(question: Question, size: int) -> np.ndarray:
    table = np.zeros(max([size, *question.members]) + 1, bool)
    table[question.members] = True
    return table


def _weighted_entropy(counts: np.ndarray) -> np.ndarray:
    counts = np.maximum(counts, 1e-12)
    return -(counts * np.log(counts / counts.sum(axis=-1, keepdims=True))).sum(axis=-1)
