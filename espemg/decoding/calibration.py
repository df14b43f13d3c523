"""Turns the scores of a short list of phrases into chances, by takes of the same speaker that were held back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

THRESHOLD = 0.5  # the usual one, for the chance that a take is on the list

# At most these shares of the held-back takes lie below the usual threshold. They fit worse than later takes will,
# because the final model has learnt from more data, above all where they are of a session that is trained on.
_DECLINED_IN_NEW_SESSION, _DECLINED_IN_KNOWN_SESSION = 0.15, 0.2
_SHARPNESSES = np.geomspace(1e-3, 1, 31)


class HeldBackTake(NamedTuple):
    """What a model made of a take that it was not trained on."""

    said: tuple[str, ...]
    recognised: tuple[str, ...]  # empty if the take is too short for every phrase
    margin: float  # the score of the phrase that was said, less that of its best rival
    fit: float  # how well the best phrase fits the take
    unlisted_fit: float  # the same, had the list lacked the phrase that was said


@dataclass(frozen=True)
class Calibration:
    """By default, every take counts as being on the list."""

    middle: float = -1e9  # the fit at which a take is as likely to be on the list as not
    slope: float = 1.0  # how fast the log odds of being on the list rise with the fit
    sharpness: float = 0.05  # the phrases' scores are multiplied by this before the softmax

    def listed(self, fit: float) -> float:
        """The chance that a take whose best phrase has this fit is on the list."""
        return float(0.5 + 0.5 * np.tanh(self.slope * (fit - self.middle) / 2))

    def shares(self, scores: np.ndarray) -> np.ndarray:
        """Each phrase's chance, given that one of them was said."""
        scaled = self.sharpness * scores
        return np.exp(scaled - np.logaddexp.reduce(scaled))


def calibrate(takes: Sequence[HeldBackTake], are_of_new_session: bool = False) -> Calibration | None:
    """Fit a calibration to held-back takes, or return None if there are too few of them.

    The fits of listed and unlisted takes count as two Gaussians of one variance. Where they overlap, the middle is
    moved down until most listed takes are accepted.
    """
    usable = [take for take in takes if np.isfinite([take.margin, take.fit, take.unlisted_fit]).all()]
    if len(usable) < 2:
        return None
    listed, unlisted = np.array([(take.fit, take.unlisted_fit) for take in usable]).T
    halfway = (np.median(listed) + np.median(unlisted)) / 2
    declined = _DECLINED_IN_NEW_SESSION if are_of_new_session else _DECLINED_IN_KNOWN_SESSION
    middle = min(halfway, np.quantile(listed, declined, method="weibull"))
    spread = np.sqrt((listed.var() + unlisted.var()) / 2 + 1e-6)
    separation = np.clip((listed.mean() - unlisted.mean()) / spread, 0.5, 4)
    return Calibration(float(middle), float(separation / spread), _sharpness([take.margin for take in usable]))


def _sharpness(margins: Sequence[float]) -> float:
    """Choose the sharpness by maximum likelihood.

    As in Platt's method, no take counts as certain, so a model that made no error still stays modest.
    """
    doubt = 1 / (len(margins) + 2)
    odds = np.outer(_SHARPNESSES, margins)
    losses = (1 - doubt) * np.logaddexp(0, -odds) + doubt * np.logaddexp(0, odds)
    return float(_SHARPNESSES[losses.sum(axis=1).argmin()])
