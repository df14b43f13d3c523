"""Turns the decoder's scores into chances of being right.

Scores are in units of the model's language-model weight, so that one calibration serves every system. The weights
are logistic regressions, which tools/fit_confidence.py fits on development data. Its phrase lists are of unrelated
phrases, and of phrases that differ in one word.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from espemg.asr.topology import STATES
from espemg.formats.labels import Span

# To speak a wrong phrase is worse than to ask, so a phrase must be twice as likely to be right as wrong.
PHRASE_THRESHOLD = 2 / 3

_LEAST_POSTERIOR = 1e-3
_USUALLY_UNHURRIED = 0.75


class RankingTerms(NamedTuple):
    """What ranks the phrases of a list. The weights and each phrase's values have this form."""

    aligned: float  # the frame scores of the phrase's forced alignment
    unhurried: float  # its phones that last longer than they must: a wrong phrase squeezes what is not there
    uneven: float  # the squared deviations of its phones' log lengths from their mean
    unusual: float  # the same, after each length is divided by what is usual for that phone


class ListedTerms(NamedTuple):
    """What tells whether the best phrase, or one like it, was said at all."""

    constant: float
    advantage: float  # of the phrase's path over the best sequence of any phones
    unhurried: float
    phones: float


class WordTerms(NamedTuple):
    constant: float
    posterior_odds: float  # the log odds of the word in the lattice
    vocabulary: float  # the log of its size


RANKING = RankingTerms(aligned=0.61, unhurried=0.638, uneven=0.531, unusual=-0.548)
LISTED = ListedTerms(constant=-0.303, advantage=0.538, unhurried=0.303, phones=-0.086)
WORDS = WordTerms(constant=0.845, posterior_odds=0.513, vocabulary=-0.2)


class Timing(NamedTuple):
    """How the lengths of a phrase's aligned phones look; `RankingTerms` explains the three."""

    unhurried: int
    uneven: float
    unusual: float

    @classmethod
    def of(cls, phones: Sequence[Span], usual_frames: Mapping[str, float]) -> "Timing":
        """A phone that `usual_frames` lacks counts as being of middling length."""
        lengths = np.array([phone.end - phone.start for phone in phones])
        middling = float(np.median(list(usual_frames.values()))) if usual_frames else 1.0
        usual = np.array([usual_frames.get(phone.label, middling) for phone in phones])
        uneven, unusual = (len(phones) * float(np.log(ratios).var()) for ratios in (lengths, lengths / usual))
        return cls(int((lengths > STATES).sum()), uneven, unusual)


class PhraseFit(NamedTuple):
    """How well one phrase fits a recording."""

    advantage: float
    aligned: float
    phones: int
    timing: Timing | None  # None for a model that spells, whose pieces are brief by nature


def of_phrases(fits: Sequence[PhraseFit]) -> tuple[float, np.ndarray]:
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


def ranking_features(fits: Sequence[PhraseFit]) -> np.ndarray:
    """[phrases, RankingTerms]."""
    return np.array([RankingTerms(fit.aligned, *(fit.timing or Timing(0, 0.0, 0.0))) for fit in fits])


def listed_features(fit: PhraseFit) -> np.ndarray:
    unhurried = fit.timing.unhurried if fit.timing else _USUALLY_UNHURRIED * fit.phones
    return np.array(ListedTerms(1, fit.advantage, unhurried, fit.phones))


def word_features(posteriors: np.ndarray, vocabulary: int) -> np.ndarray:
    """[words, WordTerms]."""
    bounded = posteriors.clip(_LEAST_POSTERIOR, 1 - _LEAST_POSTERIOR)
    return np.column_stack(np.broadcast_arrays(1.0, np.log(bounded / (1 - bounded)), np.log(vocabulary)))


def _logistic(odds: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(odds / 2)
