"""Language-model look-ahead: the best score, after some history, of any word below a branch of the prefix tree.

A history gets a table of only those branches that it has n-grams for, when the search first meets it. Below any
other branch it backs off at once, so that paths with different histories merge there.
"""

from typing import NamedTuple

import numba
import numpy as np

from espemg.asr.prefix_tree import PrefixTree
from espemg.language.automaton import Automaton

_MAX_SLOTS, _BLOCK = 1 << 24, 32

# For inner loops, which allocate nothing. Counting references to their arrays would take most of their time.
kernel = numba.njit(cache=True, _nrt=False)  # type: ignore[call-overload]


class LookAhead(NamedTuple):
    """The tables share `branches` and `scores`. When those are full, all tables are dropped."""

    unigrams: np.ndarray  # [branches]
    tables: np.ndarray  # [states, 2]: the first slot, or -1; and the one after the last
    branches: np.ndarray  # [slots]: ascending in each table, which ends with one past all branches
    scores: np.ndarray
    used: np.ndarray  # [1]
    # Scratch space.
    best: np.ndarray  # [branches]: -inf between uses
    touched: np.ndarray  # a flag for each block of branches
    cursors: np.ndarray  # for each state on the way to the unigrams


def prepare_look_ahead(tree: PrefixTree, model: Automaton) -> LookAhead:
    size, order, states = len(tree.parents), 1, model.backoff_targets
    while len(states := model.backoff_targets[states[states > 0]]):
        order += 1
    slots = 2 * order * (size + 1) + min(_MAX_SLOTS, 16 * len(model.words))
    unigrams, touched = np.full(size, -np.inf, np.float32), np.zeros(size // _BLOCK + 1, bool)
    _spread(tree, model, 0, unigrams, touched.copy())
    tables, used = np.full((len(model.backoff_scores), 2), -1, np.int32), np.zeros(1, np.int64)
    empty = np.empty(slots, np.int32), np.empty(slots, np.float32)
    return LookAhead(
        unigrams, tables, *empty, used, np.full_like(unigrams, -np.inf), touched, np.zeros(order, np.int64)
    )


@kernel
def fill_tables(ahead: LookAhead, tree: PrefixTree, model: Automaton, state: int) -> None:
    """Of a state that has none, and of those that it backs off to."""
    tables = ahead.tables
    if ahead.used[0] + len(ahead.cursors) * (len(ahead.best) + 1) > len(ahead.branches):
        ahead.used[0] = 0
        for other in range(len(tables)):
            tables[other, 0] = -1
    while state and tables[state, 0] < 0:
        _fill_table(ahead, tree, model, state)
        state = model.backoff_targets[state]


@numba.njit(cache=True, inline="always")
def offset_of(branches: np.ndarray, first: int, end: int, branch: int) -> int:
    """In a table, of `branch` or of the next one after it."""
    low, high = first, end - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if branches[middle] < branch else (low, middle)
    return low - first


@kernel
def _fill_table(ahead: LookAhead, tree: PrefixTree, model: Automaton, state: int) -> None:
    best, slot, to_unigrams, shorter = ahead.best, ahead.used[0], 0.0, state
    while shorter:
        to_unigrams, shorter = to_unigrams + model.backoff_scores[shorter], model.backoff_targets[shorter]
    _spread(tree, model, state, best, ahead.touched)
    for block in range(len(ahead.touched)):
        if ahead.touched[block]:
            ahead.touched[block] = False
            for branch in range(block * _BLOCK, min(len(best), (block + 1) * _BLOCK)):
                if best[branch] > -np.inf:
                    ahead.branches[slot], ahead.scores[slot] = (
                        branch,
                        max(best[branch], to_unigrams + ahead.unigrams[branch]),
                    )
                    best[branch] = -np.inf
                    slot += 1
    ahead.branches[slot] = len(best)
    ahead.tables[state, 0], ahead.tables[state, 1], ahead.used[0] = ahead.used[0], slot + 1, slot + 1


@kernel
def _spread(tree: PrefixTree, model: Automaton, state: int, best: np.ndarray, touched: np.ndarray) -> None:
    """Carry the scores of a state's arcs from their leaves to the root."""
    leaves, parents = tree.leaves, tree.parents
    for arc in range(model.offsets[state], model.offsets[state + 1]):
        word, score = model.words[arc], model.scores[arc]
        if word != model.end_word:
            for link in range(leaves.offsets[word], leaves.offsets[word + 1]):
                branch = leaves.targets[link]
                while branch and score > best[branch]:
                    touched[branch // _BLOCK] = True
                    best[branch], branch = score, parents[branch]
