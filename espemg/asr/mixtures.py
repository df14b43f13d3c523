"""Banks of Gaussian mixtures with diagonal covariances, sized by merge-and-split."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from espemg.core.settings import bounded

# Weights [gaussians], means and variances [gaussians, dimensions].
Mixture = tuple[np.ndarray, np.ndarray, np.ndarray]

_SPLIT_ITERATIONS = 3
_MAX_FRAMES = 20000  # of one model; more add nothing to a few Gaussians


@dataclass(frozen=True)
class MixtureSettings:
    max_gaussians: int = bounded(16, at_least=1, at_most=1024)
    min_frames: int = bounded(50, at_least=1)  # a Gaussian with fewer is merged into its nearest neighbour
    variance_prior: float = bounded(50.0, above=0)  # frames of the pooled variance added to each Gaussian's


@dataclass(frozen=True)
class Bank:
    """Many mixtures; the Gaussians of model `m` are those from `offsets[m]` to `offsets[m + 1]`."""

    offsets: np.ndarray
    weights: np.ndarray
    means: np.ndarray
    variances: np.ndarray

    @classmethod
    def of(cls, mixtures: Sequence[Mixture]) -> "Bank":
        offsets = np.cumsum([0] + [len(weights) for weights, _, _ in mixtures])
        return cls(offsets, *(np.concatenate(part).astype(np.float32) for part in zip(*mixtures, strict=True)))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, model: int) -> Mixture:
        gaussians = slice(self.offsets[model], self.offsets[model + 1])
        return self.weights[gaussians], self.means[gaussians], self.variances[gaussians]

    def scores(self, frames: np.ndarray, models: np.ndarray | None = None) -> np.ndarray:
        """Log likelihoods, [frames, models]. If `models` is given, the other columns are 0."""
        powers = _powers(frames).T
        scores = np.zeros((len(self), len(frames)), np.float32)
        chosen = np.arange(len(self)) if models is None else models
        sizes = np.diff(self.offsets)[chosen]
        for size in np.unique(sizes):
            alike = chosen[sizes == size]
            rows = (self.offsets[alike] + np.arange(size)[:, None]).ravel()
            densities = (self._coefficients[rows] @ powers).reshape(size, len(alike), -1)
            peak = densities.max(axis=0)
            scores[alike] = peak + np.log(np.exp(densities - peak).sum(axis=0)) if size > 1 else peak
        return scores.T

    @cached_property
    def _coefficients(self) -> np.ndarray:
        return _coefficients((self.weights, self.means, self.variances))


def train_bank(
    frames: np.ndarray, labels: np.ndarray, models: int, settings: MixtureSettings, start: Bank | None = None
) -> Bank:
    """Grow each model's mixture on its frames or, given `start`, take one EM step from there.

    A model without frames gets the distribution of all frames.
    """
    order = np.argsort(labels, kind="stable")
    groups = np.split(frames[order], np.cumsum(np.bincount(labels, minlength=models))[:-1])
    pooled = np.sum([len(group) * group.var(axis=0) for group in groups if len(group)], axis=0) / len(frames) + 1e-6
    unseen = (np.ones(1), frames.mean(axis=0)[None], frames.var(axis=0)[None] + 1e-6)
    mixtures = []
    for model, group in enumerate(groups):
        powers = _powers(group[:: len(group) // _MAX_FRAMES + 1])
        if not len(group):
            mixtures.append(unseen if start is None else start[model])
        elif start is None:
            mixtures.append(_merge_and_split(powers, pooled, settings))
        else:
            mixtures.append(_estimate(_posteriors(start[model], powers) @ powers, pooled, settings))
    return Bank.of(mixtures)


def posteriors(mixture: Mixture, frames: np.ndarray) -> np.ndarray:
    """[gaussians, frames]."""
    return _posteriors(mixture, _powers(frames))


def _powers(frames: np.ndarray) -> np.ndarray:
    """1, x and x squared: log densities are linear in these, and their sums are the statistics."""
    return np.hstack([np.ones((len(frames), 1)), frames, frames**2], dtype=np.float32)


def _coefficients(mixture: Mixture) -> np.ndarray:
    weights, means, variances = mixture
    constant = np.log(weights) - 0.5 * (np.log(2 * np.pi * variances) + means**2 / variances).sum(axis=1)
    return np.hstack([constant[:, None], means / variances, -0.5 / variances], dtype=np.float32)


def _posteriors(mixture: Mixture, powers: np.ndarray) -> np.ndarray:
    densities = _coefficients(mixture) @ powers.T
    # The floor keeps denormal numbers, which are slow, out of the products.
    shares = np.exp(np.maximum(densities - densities.max(axis=0), -30))
    return shares / shares.sum(axis=0)


def _estimate(statistics: np.ndarray, pooled: np.ndarray, settings: MixtureSettings) -> Mixture:
    size = len(pooled)
    counts, sums, squares = statistics[:, :1], statistics[:, 1 : size + 1], statistics[:, size + 1 :]
    means = sums / counts
    scatter = np.maximum(squares - sums * means, 0) + settings.variance_prior * pooled
    return counts[:, 0] / counts.sum(), means, scatter / (counts + settings.variance_prior)


def _merge_and_split(powers: np.ndarray, pooled: np.ndarray, settings: MixtureSettings) -> Mixture:
    """Split the Gaussians with frames to spare, train, merge the starved ones; until it stops growing."""
    mixture = _estimate(powers.sum(axis=0, keepdims=True), pooled, settings)
    while True:
        weights, means, variances = mixture
        heaviest = np.argsort(-weights)[: settings.max_gaussians - len(weights)]
        chosen = heaviest[weights[heaviest] * len(powers) >= 2 * settings.min_frames]
        if not len(chosen):
            return mixture
        step = np.zeros_like(means)
        widest = (variances[chosen] / pooled).argmax(axis=1)
        step[chosen, widest] = 0.7 * np.sqrt(variances[chosen, widest])
        rows = np.append(np.arange(len(weights)), chosen)
        halved = weights / np.bincount(rows)
        mixture = (halved[rows], np.vstack([means + step, (means - step)[chosen]]), variances[rows])
        for _ in range(_SPLIT_ITERATIONS):
            statistics = _posteriors(mixture, powers) @ powers
            mixture = _estimate(statistics, pooled, settings)
        mixture = _estimate(_merge(statistics, pooled, settings.min_frames), pooled, settings)
        if len(mixture[0]) <= len(weights):
            return mixture


def _merge(statistics: np.ndarray, pooled: np.ndarray, min_frames: int) -> np.ndarray:
    while len(statistics) > 1 and statistics[:, 0].min() < min_frames:
        means = statistics[:, 1 : len(pooled) + 1] / statistics[:, :1]
        starved = statistics[:, 0].argmin()
        distances = ((means - means[starved]) ** 2 / pooled).sum(axis=1)
        distances[starved] = np.inf
        statistics[distances.argmin()] += statistics[starved]
        statistics = np.delete(statistics, starved, axis=0)
    return statistics
