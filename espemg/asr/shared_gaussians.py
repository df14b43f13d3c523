"""Sub-phone models for a few minutes of EMG: one covariance, and means that are tied by phonetic features."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from espemg.asr.topology import STATES, class_count
from espemg.data.phones import arpabet_classes, without_stress

_PRIOR_FRAMES, _SHRINKAGE = 300, 0.2  # of the means, and of the covariance


def blurred_context(frames: np.ndarray, offsets: Sequence[int], blur: float) -> np.ndarray:
    """Each frame's neighbours at `offsets`, side by side, after smoothing with a deviation of `blur` frames."""
    smooth = gaussian_filter1d(frames, blur, axis=0)
    return smooth.take(np.arange(len(frames))[:, None] + offsets, axis=0, mode="clip").reshape(len(frames), -1)


class LabelledTake(NamedTuple):
    frames: np.ndarray  # normalised, [frames, dimensions]
    counts: np.ndarray  # [classes]
    sums: np.ndarray  # [classes, dimensions]

    @classmethod
    def of(cls, frames: np.ndarray, classes: np.ndarray, phones: Sequence[str], blur: float) -> Self:
        """A frame counts for its neighbours' classes too."""
        shares = gaussian_filter1d(np.eye(class_count(phones), dtype=np.float32)[classes], blur, axis=0)
        return cls(frames, shares.sum(axis=0, dtype=float), (shares.T @ frames).astype(float))


class SharedGaussians:
    def __init__(self, takes: Iterable[LabelledTake], phones: Sequence[str]) -> None:
        counts, sums, squares = np.zeros((3, 1))
        for take in takes:
            counts, sums, squares = counts + take.counts, sums + take.sums, squares + take.frames.T @ take.frames
        self._counts, self._sums, self._similarity = counts, sums, _similarity(tuple(phones))
        means = self._means(counts, sums)
        scatter = squares - means.T @ sums - sums.T @ means + (means.T * counts) @ means
        self._precision = np.linalg.inv(scatter / counts.sum() + _SHRINKAGE * np.eye(len(scatter)))

    def affine(self, without: LabelledTake | None = None) -> np.ndarray:
        """[classes, dimensions + 1]: the map from a frame to its log likelihoods, but for a constant."""
        counts, sums = (without.counts, without.sums) if without else (0, 0)
        means = self._means(self._counts - counts, self._sums - sums)
        weights = means @ self._precision
        return np.column_stack([weights, -0.5 * (weights * means).sum(axis=1)])

    def _means(self, counts: np.ndarray, sums: np.ndarray) -> np.ndarray:
        prior = self._similarity
        return prior @ np.linalg.solve(counts[:, None] * prior + _PRIOR_FRAMES * np.eye(len(prior)), sums)


@lru_cache(4)
def _similarity(phones: tuple[str, ...]) -> np.ndarray:
    """The prior covariance of the sub-phone classes' means."""
    classes = [{"silence"}, *(set(arpabet_classes(without_stress(phone))) for phone in phones[1:])]
    shared = np.array([[len(one & other) for other in classes] for one in classes])
    phone = np.r_[0, np.repeat(np.arange(1, len(phones)), STATES)]
    place = np.r_[0, np.tile(np.linspace(-0.5, 0.5, STATES), len(phones) - 1)]
    by_features = shared[np.ix_(phone, phone)] * (1 + np.outer(place, place))
    return 9 + by_features + 0.25 * (phone[:, None] == phone) + 0.12 * np.eye(class_count(phones))
