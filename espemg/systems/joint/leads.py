"""Finds reversed and swapped leads in a new session, by how well its takes fit their transcripts."""

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations

import numpy as np

Leads = tuple[int, ...]  # for each of the network's channels, the session's, from 1; negative if it is reversed

_DEVIATIONS = 3.0  # standard errors, over the takes, by which a change must gain
_MAX_SWAPPED = 8  # with more channels, the pairs are too many to try


def find_leads(channels: int, fit: Callable[[Leads], np.ndarray]) -> Leads:
    """One change at a time, while one clearly gains. `fit` gives a score for each take, the higher the better."""
    leads = tuple(range(1, channels + 1))
    for _ in range(2 * channels):
        scores = fit(leads)
        # A swap can hide a reversed lead where it does least harm, so reversals come first.
        better = _best_change(_reversals(leads), scores, fit) or _best_change(_swaps(leads), scores, fit)
        if not better:
            break
        leads = better
    return leads


def _best_change(changes: Iterable[Leads], scores: np.ndarray, fit: Callable[[Leads], np.ndarray]) -> Leads | None:
    """The change that gains most over the present `scores`, of those that gain clearly."""
    best, best_gain = None, 0.0
    for changed in changes:
        gains = fit(changed) - scores
        if _is_clear(gains) and gains.mean() > best_gain:
            best, best_gain = changed, float(gains.mean())
    return best


def _is_clear(gains: np.ndarray) -> bool:
    return len(gains) > 2 and bool(gains.mean() > _DEVIATIONS * gains.std(ddof=1) / len(gains) ** 0.5)


def _reversals(leads: Leads) -> Iterator[Leads]:
    for n in range(len(leads)):
        yield (*leads[:n], -leads[n], *leads[n + 1 :])


def _swaps(leads: Leads) -> Iterator[Leads]:
    for a, b in combinations(range(len(leads)), 2) if len(leads) <= _MAX_SWAPPED else ():
        yield tuple(leads[{a: b, b: a}.get(n, n)] for n in range(len(leads)))
