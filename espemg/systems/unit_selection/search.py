"""Finds the sequence of units with the least summed target and concatenation cost.

A unit is named by its first frame in the database. Its target cost is a sum along a diagonal of the matrix of frame
distances, so one matrix product serves all units that overlap. The database is met block by block, and only each
segment's best units are kept.
"""

from typing import NamedTuple

import numba
import numpy as np

_BLOCK_UNITS, _BLOCK_FRAMES = 768, 160
_FAR = 1e30


class Database(NamedTuple):
    sources: np.ndarray  # [frames, dimensions], compared with the input
    targets: np.ndarray  # [frames, dimensions], compared where units overlap
    room: np.ndarray  # [frames]: how many frames its utterance has left, itself included


class Search(NamedTuple):
    width: int
    shift: int
    weight: float  # of the concatenation cost
    candidates: int  # units tried for each segment, beside those that continue an active path
    paths: int


def select_units(inputs: np.ndarray, database: Database, search: Search) -> tuple[np.ndarray, float]:
    """Each segment's units, and the least total cost. `inputs` must end with a whole segment.

    The units are [segments, paths]: the best path's, then those that the other active paths had reached; -1 fills.
    """
    segments = (len(inputs) - search.width) // search.shift + 1
    units, costs = np.full((segments, search.candidates), -1), np.full((segments, search.candidates), np.inf, "f")
    step = max(1, _BLOCK_FRAMES // search.shift)
    for first in range(0, len(database.room) - search.width + 1, _BLOCK_UNITS):
        block = database.sources[first : first + _BLOCK_UNITS + search.width - 1]
        # With these two columns on either side, the product is the squared distance.
        theirs = np.column_stack([block, np.einsum("ij,ij->i", block, block), np.ones(len(block), np.float32)]).T
        if not first:
            ours = np.column_stack([-2 * inputs, np.ones(len(inputs), np.float32), (inputs**2).sum(axis=1)])
        for start in range(0, segments, step):
            rows = ours[start * search.shift : (start + step - 1) * search.shift + search.width]
            part = slice(start, start + step)
            _keep_best(rows @ theirs, first, database.room, search, units[part], costs[part])
    return _viterbi(inputs, database, search, units)


@numba.njit(cache=True, fastmath={"reassoc", "contract", "nnan", "nsz"})
def _keep_best(
    squares: np.ndarray, first: int, room: np.ndarray, search: Search, units: np.ndarray, costs: np.ndarray
) -> None:
    """Each row of `costs` is a heap with its worst unit at the top."""
    flat = squares.ravel()
    for n in range(len(flat)):
        flat[n] = np.sqrt(max(flat[n], np.float32(0)))
    # Summed along the diagonals, so that a unit's cost is the difference of two entries.
    for row in range(1, len(squares)):
        current, above = squares[row, 1:], squares[row - 1]
        for n in range(len(current)):
            current[n] += above[n]
    count = squares.shape[1] - search.width + 1
    for segment in range(len(units)):
        start = segment * search.shift
        sums = squares[start + search.width - 1, search.width - 1 :].copy()
        later, before = sums[1:], squares[max(start - 1, 0)]
        for n in range(count - 1 if start else 0):
            later[n] -= before[n]
        heap, names = costs[segment], units[segment]
        worst, better = heap[0], 0
        for n in range(count):
            better += sums[n] < worst
        for n in range(count if better else 0):
            if sums[n] < worst and room[first + n] >= search.width:
                _replace_worst(heap, names, sums[n], first + n)
                worst = heap[0]


@numba.njit(cache=True)
def _replace_worst(heap: np.ndarray, names: np.ndarray, cost: float, name: int) -> None:
    place = 0
    while 2 * place + 1 < len(heap):
        child = 2 * place + 1
        if child + 1 < len(heap) and heap[child + 1] > heap[child]:
            child += 1
        if heap[child] <= cost:
            break
        heap[place], names[place], place = heap[child], names[child], child
    heap[place], names[place] = cost, name


@numba.njit(cache=True, fastmath=True)
def _mean_distance(first: np.ndarray, i: int, second: np.ndarray, j: int, frames: int, enough: float) -> float:
    """Once it is past `enough`, the rest is not added."""
    total = np.float32(0)
    for k in range(frames):
        a, b, square = first[i + k], second[j + k], np.float32(0)
        for d in range(len(a)):
            square += (a[d] - b[d]) * (a[d] - b[d])
        total += np.sqrt(square)
        if total > enough * frames:
            break
    return float(total) / max(frames, 1)


@numba.njit(cache=True)
def _viterbi(inputs: np.ndarray, database: Database, search: Search, best: np.ndarray) -> tuple[np.ndarray, float]:
    width, shift, targets = search.width, search.shift, database.targets
    chosen, origins = np.full((2, len(best), search.paths), -1)
    active, totals = np.zeros(0, np.int64), np.zeros(0)
    for segment in range(len(best)):
        onward = active[database.room[active] >= width + shift] + shift
        units = np.unique(np.concatenate((best[segment][best[segment] >= 0], onward)))
        costs, sources = np.zeros(len(units)), np.zeros(len(units), np.int64)
        for n, unit in enumerate(units):
            least = np.inf if segment else 0.0
            # The paths are in order of cost, and joining adds to it, so the rest cannot win.
            for path in range(len(active)):
                if totals[path] >= least:
                    break
                enough = min(_FAR, (least - totals[path]) / max(search.weight, 1e-9))
                join = _mean_distance(targets, active[path] + shift, targets, unit, width - shift, enough)
                if totals[path] + search.weight * join < least:
                    least, sources[n] = totals[path] + search.weight * join, path
            costs[n] = least + _mean_distance(inputs, segment * shift, database.sources, unit, width, _FAR)
        order = np.argsort(costs)[: search.paths]
        active, totals = units[order], costs[order]
        chosen[segment, : len(order)], origins[segment, : len(order)] = active, sources[order]
    path = 0
    for segment in range(len(best) - 1, -1, -1):
        chosen[segment, : path + 1] = np.roll(chosen[segment, : path + 1], 1)
        path = origins[segment, path]
    return chosen, totals[0]
