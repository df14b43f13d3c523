"""Sub-phone models for a few minutes of EMG: one covariance, and means that are tied by phonetic features."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from espemg.asr.topology import STATES, class_count
from espemg.data.phones import arpabet_classes, without_stress

_PRIOR_FRAMES = 300  # of the means
_COMMON_VARIANCE = 9  # the part of the similarity that all classes have in common
_PHONETIC_SHARE, _LEARNT_VARIANCE = 0.3, 3.0


def blurred_context(frames: np.ndarray, offsets: Sequence[int], blur: float) -> np.ndarray:
    """Each frame's neighbours at `offsets`, side by side, after smoothing with a deviation of `blur` frames."""
    smooth = gaussian_filter1d(frames, blur, axis=0)
    return smooth.take(np.arange(len(frames))[:, None] + offsets, axis=0, mode="clip").reshape(len(frames), -1)


class LabelledTake(NamedTuple):
    frames: np.ndarray  # normalised, [frames, dimensions]
    counts: np.ndarray  # [classes]
    sums: np.ndarray  # [classes, dimensions]

    @classmethod
    def of(cls, frames: np.ndarray, labels: np.ndarray, classes: int, blur: float) -> Self:
        """A frame counts for its neighbours' labels too, as far as `blur` frames."""
        shares = gaussian_filter1d(np.eye(classes, dtype=np.float32)[labels], blur, axis=0)
        return cls(frames, shares.sum(axis=0, dtype=float), (shares.T @ frames).astype(float))


class SharedGaussians:
    def __init__(self, takes: Iterable[LabelledTake], similarity: np.ndarray, shrinkage: float) -> None:
        """`similarity` is the prior covariance of the classes' means. `shrinkage` is added to every variance."""
        counts, sums, squares = np.zeros((3, 1))
        for take in takes:
            counts, sums, squares = counts + take.counts, sums + take.sums, squares + take.frames.T @ take.frames
        self._counts, self._sums, self._similarity = counts, sums, similarity
        means = self._means(counts, sums)
        scatter = squares - means.T @ sums - sums.T @ means + (means.T * counts) @ means
        self._precision = np.linalg.inv(scatter / counts.sum() + shrinkage * np.eye(len(scatter)))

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
def phonetic_similarity(phones: tuple[str, ...]) -> np.ndarray:
    """[classes, classes]: sub-phone classes are the more alike, the more phonetic features they share."""
    classes = [{"silence"}, *(set(arpabet_classes(without_stress(phone))) for phone in phones[1:])]
    shared = np.array([[len(one & other) for other in classes] for one in classes])
    phone = np.r_[0, np.repeat(np.arange(1, len(phones)), STATES)]
    place = np.r_[0, np.tile(np.linspace(-0.5, 0.5, STATES), len(phones) - 1)]
    by_features = shared[np.ix_(phone, phone)] * (1 + np.outer(place, place))
    return _COMMON_VARIANCE + by_features + 0.25 * (phone[:, None] == phone) + 0.12 * np.eye(class_count(phones))


def learnt_similarity(phones: tuple[str, ...], embeddings: np.ndarray) -> np.ndarray:
    """Mostly by the `embeddings`, [classes, width], that a network has learnt from other speakers."""
    centred = embeddings - embeddings.mean(axis=0, dtype=np.float64)
    products = centred @ centred.T
    phonetic = phonetic_similarity(phones) - _COMMON_VARIANCE
    return _COMMON_VARIANCE + _PHONETIC_SHARE * phonetic + _LEARNT_VARIANCE * products / products.diagonal().mean()
