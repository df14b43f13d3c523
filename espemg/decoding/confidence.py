"""Turns the decoder's scores into chances of being right.

Scores are in units of the model's language-model weight, so that one calibration serves every system. The constants
are logistic regressions, which tools/fit_confidence.py fits on development data.
"""

from typing import NamedTuple

import numpy as np

THRESHOLD = 0.5

RANKING = (0.553, 0.885)
LISTED = (-1.233, 0.39, 0.295, 0.145)
WORDS = (0.382, 0.458, -0.157)

_LEAST_POSTERIOR = 1e-3
_USUALLY_UNHURRIED = 0.75


class PhraseFit(NamedTuple):
    """How well one phrase fits a recording."""

    advantage: float  # of its path over the best sequence of any phones
    aligned: float  # the frame scores of its forced alignment
    phones: int
    unhurried: int | None  # those that last longer than they must: a wrong phrase squeezes what is not there


def of_phrases(fits: list[PhraseFit]) -> tuple[float, np.ndarray]:
    """The chance that what was said is on the list, and each phrase's share of that."""
    if not fits:
        return 0.0, np.zeros(0)
    scores = ranking_features(fits) @ RANKING
    shares = np.exp(scores - np.logaddexp.reduce(scores))
    listed = float(_logistic(listed_features(fits[shares.argmax()]) @ LISTED))
    return listed, shares


def of_words(posteriors: np.ndarray, vocabulary: int) -> np.ndarray:
    """A lattice lacks most rivals, so its posteriors are too sure; the more so, the more words there are."""
    return _logistic(word_features(posteriors, vocabulary) @ WORDS)


def ranking_features(fits: list[PhraseFit]) -> np.ndarray:
    return np.array([(fit.aligned, fit.unhurried or 0) for fit in fits])


def listed_features(fit: PhraseFit) -> np.ndarray:
    unhurried = _USUALLY_UNHURRIED * fit.phones if fit.unhurried is None else fit.unhurried
    return np.array([1, fit.advantage, unhurried, fit.phones])


def word_features(posteriors: np.ndarray, vocabulary: int) -> np.ndarray:
    bounded = posteriors.clip(_LEAST_POSTERIOR, 1 - _LEAST_POSTERIOR)
    return np.column_stack(np.broadcast_arrays(1.0, np.log(bounded / (1 - bounded)), np.log(vocabulary)))


def _logistic(odds: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(odds / 2)
