"""Lattice-free maximum mutual information (Povey et al., 2016): the right phones against all that a bigram allows.

Cross-entropy judges each frame alone, though the decoder adds up frames whose errors come in runs.
"""

from collections.abc import Iterable

import numba
import numpy as np

from espemg.asr.topology import STATES, subphone_class

SCALE = 0.25  # of the frame scores
_STAY = 0.6  # the chance that a state lasts another frame
_NEGLIGIBLE = 1e-250


def phone_runs(states: np.ndarray) -> np.ndarray:
    """The phones of aligned states, [frames, 4], each once."""
    return states[np.diff(states[:, 1], prepend=-1) != 0, 1]


def phone_bigram(alignments: Iterable[np.ndarray], phones: int) -> np.ndarray:
    """[phones, phones]: the chance of the second after the first."""
    counts = np.full((phones, phones), 0.5)
    for runs in map(phone_runs, alignments):
        np.add.at(counts, (runs[:-1], runs[1:]), 1)
    return counts / counts.sum(axis=1, keepdims=True)


def mutual_information(scores: np.ndarray, said: np.ndarray, bigram: np.ndarray) -> tuple[float, np.ndarray]:
    """The log posterior of the phones `said`, and its gradient by the sub-phone classes' `scores`, [frames, classes].

    Both are zero if there are too few frames for the phones, or if training has diverged.
    """
    if STATES * len(said) > len(scores) or not np.isfinite(scores).all():
        return 0.0, np.zeros_like(scores)
    likelihoods = np.exp(SCALE * (scores - scores.max(axis=1, keepdims=True))).astype(np.float64)
    places, phones = np.arange(len(said)), np.arange(len(bigram))
    chain = np.append(places[1:], 0), np.append(bigram[said[:-1], said[1:]], 0)[:, None]
    right = _forward_backward(likelihoods, _classes(said), *chain, places == 0, places == places[-1])
    rivals = _forward_backward(likelihoods, _classes(phones), 0 * phones, bigram, phones >= 0, phones >= 0)
    return right[0] - rivals[0], (SCALE * (right[1] - rivals[1])).astype(scores.dtype)


def _classes(phones: np.ndarray) -> np.ndarray:
    return subphone_class(phones.astype(np.int64), np.arange(STATES)[:, None]).astype(np.uint32)


@numba.njit(cache=True, fastmath=True)
def _forward_backward(
    likelihoods: np.ndarray,
    classes: np.ndarray,
    targets: np.ndarray,
    chances: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
) -> tuple[float, np.ndarray]:
    """The log likelihood of all paths through some phones, and each class's share of each frame.

    `classes` is [states, phones]. Phone `p` leads to `targets[p] + n` with the chance `chances[p, n]`.
    """
    frames, phones, leave = len(likelihoods), classes.shape[1], 1 - _STAY
    forward, totals, entering = np.zeros((frames, STATES, phones)), np.zeros(frames), first.astype(np.float64)
    for t in range(frames):
        for state in range(STATES):
            for p in range(phones):
                arriving = leave * forward[t - 1, state - 1, p] if state else entering[p]
                mass = (_STAY * forward[t - 1, state, p] + arriving) * likelihoods[t, classes[state, p]]
                forward[t, state, p] = mass if mass > _NEGLIGIBLE else 0.0
                totals[t] += mass
        for state in range(STATES):
            for p in range(phones):
                forward[t, state, p] *= 1 / totals[t]
        entering[:] = 0
        for p in range(phones):
            leaving, target = leave * forward[t, STATES - 1, p], np.uint64(targets[p])
            for n in range(np.uint64(chances.shape[1])):
                entering[target + n] += leaving * chances[p, n]
    shares, backward, ahead = np.zeros_like(likelihoods), np.zeros((STATES, phones)), np.zeros((STATES, phones))
    ending = _NEGLIGIBLE
    for p in range(phones):
        ending += last[p] * forward[-1, -1, p]
    for p in range(phones):
        backward[-1, p] = last[p] / ending
    for t in range(frames - 1, -1, -1):
        for state in range(STATES):
            for p in range(phones):
                shares[t, classes[state, p]] += forward[t, state, p] * backward[state, p]
                onward = backward[state, p] * likelihoods[t, classes[state, p]] / totals[t]
                ahead[state, p] = onward if forward[t, state, p] and onward > _NEGLIGIBLE else 0.0
        for p in range(phones):
            beyond, target = 0.0, np.uint64(targets[p])
            for n in range(np.uint64(chances.shape[1])):
                beyond += chances[p, n] * ahead[0, target + n]
            for state in range(STATES):
                following = ahead[state + 1, p] if state + 1 < STATES else beyond
                backward[state, p] = _STAY * ahead[state, p] + leave * following
    return np.log(totals).sum() + np.log(ending), shares
