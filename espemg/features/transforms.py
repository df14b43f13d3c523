"""Context stacking, normalisation and linear discriminant analysis."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np


def stack(frames: np.ndarray, context: int) -> np.ndarray:
    """Each frame with the `context` frames before and after it; the first and last frames repeat.

    [frames, dimensions] to [frames, (2 * context + 1) * dimensions], the earliest frame first.
    """
    index = np.arange(len(frames))[:, None] + np.arange(-context, context + 1)
    return frames[np.clip(index, 0, len(frames) - 1)].reshape(len(frames), -1)


def with_deltas(frames: np.ndarray) -> np.ndarray:
    """Append first and second derivatives, each a regression over five frames."""
    parts = [frames]
    for _ in range(2):
        parts.append(np.arange(-2, 3) / 10 @ stack(parts[-1], 2).reshape(len(frames), 5, -1))
    return np.hstack(parts).astype(np.float32)


@dataclass(frozen=True)
class Normaliser:
    """Zero mean and unit variance, from statistics in Kaldi's CMVN layout."""

    statistics: np.ndarray  # [2, dimensions + 1]: sums and the frame count, then sums of squares and 0

    @classmethod
    def fit(cls, utterances: Iterable[np.ndarray]) -> "Normaliser":
        wide = (frames.astype(np.float64) for frames in utterances)
        return cls(np.sum([[[*x.sum(axis=0), len(x)], [*(x**2).sum(axis=0), 0]] for x in wide], axis=0))

    @cached_property
    def mean(self) -> np.ndarray:
        return self.statistics[0, :-1] / self.statistics[0, -1]

    @cached_property
    def deviation(self) -> np.ndarray:
        square = self.statistics[1, :-1] / self.statistics[0, -1]
        variance = square - self.mean**2
        return np.sqrt(np.where(variance > 1e-12 * square, variance, 1.0))

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        return ((frames - self.mean) / self.deviation).astype(np.float32)

    def undo(self, frames: np.ndarray) -> np.ndarray:
        return (frames * self.deviation + self.mean).astype(np.float32)


def class_scatter(labelled: Iterable[tuple[np.ndarray, np.ndarray]], classes: int) -> tuple[np.ndarray, np.ndarray]:
    """The covariance within the classes, and that between them, from (frames, labels) pairs."""
    counts, sums, products = np.zeros(classes), np.zeros((classes, 1)), np.zeros((1, 1))
    for frames, labels in labelled:
        if products.size == 1:
            sums, products = np.zeros((classes, frames.shape[1])), np.zeros((frames.shape[1],) * 2)
        present, inverse = np.unique(labels, return_inverse=True)
        counts[present] += np.bincount(inverse)
        sums[present] += (inverse == np.arange(len(present))[:, None]).astype(frames.dtype) @ frames
        products += frames.T @ frames
    total = counts.sum()
    means = sums.T @ (sums / np.maximum(counts, 1)[:, None]) / total
    return products / total - means, means - np.outer(sums.sum(axis=0), sums.sum(axis=0)) / total**2


def fit_lda(
    labelled: Iterable[tuple[np.ndarray, np.ndarray]], classes: int, dimensions: int, ridge: float = 0.0
) -> np.ndarray:
    """[dimensions, inputs], from (frames, labels) pairs. Classes have unit variance after the projection.

    `ridge` times the mean within-class variance is added to each input's, which steadies the estimate
    when there are few frames for the number of inputs.
    """
    from scipy.linalg import eigh

    within, between = class_scatter(labelled, classes)
    size = len(within)
    steadied = within + max(ridge, 1e-5) * np.trace(within) / size * np.eye(size)
    vectors = eigh(between, steadied, subset_by_index=(max(0, size - dimensions), size - 1))[1].T[::-1]
    spread = np.sqrt(np.maximum(((vectors @ within) * vectors).sum(axis=1), 1e-8))
    return (vectors / spread[:, None]).astype(np.float32)


@dataclass(frozen=True)
class Projection:
    """Normalise, stack context, and project if there is an LDA matrix."""

    normaliser: Normaliser
    context: int
    lda: np.ndarray | None = None

    def with_lda(
        self, labelled: Iterable[tuple[np.ndarray, np.ndarray]], classes: int, dimensions: int, ridge: float
    ) -> "Projection":
        lda = fit_lda(((self(frames), labels) for frames, labels in labelled), classes, dimensions, ridge)
        return Projection(self.normaliser, self.context, lda)

    def __call__(self, frames: np.ndarray) -> np.ndarray:
        stacked = stack(self.normaliser(frames), self.context)
        return stacked if self.lda is None else stacked @ self.lda.T

    def arrays(self) -> dict[str, np.ndarray]:
        return {"emg_cmvn": self.normaliser.statistics} | ({} if self.lda is None else {"lda": self.lda})

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray], context: int) -> "Projection":
        return cls(Normaliser(arrays["emg_cmvn"]), context, arrays.get("lda"))
