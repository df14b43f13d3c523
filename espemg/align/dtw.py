"""Dynamic time warping with steps right, down and diagonal, all of equal weight."""

import numba
import numpy as np


def distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Euclidean, [first frames, second frames], through one matrix product."""
    centre = second.mean(axis=0)  # keeps the squares small, so that their difference stays accurate
    first, second = (np.asarray(frames - centre, np.float32) for frames in (first, second))
    return _roots(first @ second.T, np.einsum("ij,ij->i", first, first), np.einsum("ij,ij->i", second, second))


@numba.njit(cache=True)
def warp(cost: np.ndarray) -> np.ndarray:
    """The cheapest path from corner to corner, [steps, 2]."""
    rows, columns = cost.shape
    total = np.empty((rows, columns))
    left = 0.0
    for j in range(columns):  # assigning whole rows would take numba seconds to compile
        total[0, j] = left = left + cost[0, j]
    for i in range(1, rows):
        above, current, local = total[i - 1], total[i], cost[i]
        current[0] = left = above[0] + local[0]
        for j in range(1, columns):
            current[j] = left = min(left, min(above[j], above[j - 1])) + local[j]
    path = np.empty((rows + columns - 1, 2), np.int64)
    i, j, step = rows - 1, columns - 1, len(path) - 1
    path[step, 0], path[step, 1] = i, j
    while i or j:
        if i and j and total[i - 1, j - 1] <= min(total[i - 1, j], total[i, j - 1]):
            i, j = i - 1, j - 1
        elif not j or (i and total[i - 1, j] <= total[i, j - 1]):
            i -= 1
        else:
            j -= 1
        step -= 1
        path[step, 0], path[step, 1] = i, j
    return path[step:]


def partners(path: np.ndarray, side: int) -> np.ndarray:
    """For each frame of sequence `side` (0 or 1), the middle one of the other's frames that the path joins it to."""
    counts = np.bincount(path[:, side])
    return path[np.cumsum(counts) - counts + (counts - 1) // 2, 1 - side]


def durations(path: np.ndarray) -> np.ndarray:
    """How many frames of the second sequence each frame of the first stands for."""
    return np.bincount(partners(path, 1), minlength=path[-1, 0] + 1)


def whole_durations(predicted: np.ndarray) -> np.ndarray:
    """Most durations are near 1, so rounding each would let the length drift; their running sum is rounded."""
    ends = np.round(np.cumsum(np.maximum(predicted, 0), dtype=np.float64)).astype(np.int64)
    ends[-1] = max(1, ends[-1])
    return np.diff(ends, prepend=0)


@numba.njit(cache=True, fastmath=True)
def _roots(products: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    for i in range(len(first)):
        row = products[i]
        for j in range(len(second)):
            row[j] = np.sqrt(max(first[i] + second[j] - row[j] - row[j], np.float32(0)))
    return products
