"""A Gaussian mixture with full covariances."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_BLOCK, _CACHED = 4096, 128  # rows
_NEGLIGIBLE = 1e-5
_JITTER = 1e-4


class FullMixture(NamedTuple):
    weights: np.ndarray  # [components]
    means: np.ndarray  # [components, dimensions]
    covariances: np.ndarray  # [components, dimensions, dimensions]

    @classmethod
    def seeded(cls, rows: np.ndarray, components: int, rng: np.random.Generator) -> "FullMixture":
        """Centres from a few rounds of k-means, all with the same round covariance."""
        sample = rows[rng.permutation(len(rows))[: 200 * components]]
        means = sample[:components].astype(np.float64)
        for _ in range(10):
            nearest = (sample @ means.T - 0.5 * (means**2).sum(axis=1)).argmax(axis=1)
            for component in np.unique(nearest):
                means[component] = sample[nearest == component].mean(axis=0)
        covariance = ((sample - means[nearest]).var() + _JITTER) * np.eye(rows.shape[1])
        return cls(np.full(len(means), 1 / len(means)), means, np.tile(covariance, (len(means), 1, 1)))

    def posteriors(self, rows: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Blocks of rows with their posteriors. Short rows are scored by the marginal of the first columns."""
        size = rows.shape[1]
        whiteners = np.linalg.inv(np.linalg.cholesky(self.covariances[:, :size, :size]))
        constants = np.log(self.weights) + np.log(np.diagonal(whiteners, axis1=1, axis2=2)).sum(axis=1)
        shifted = np.concatenate([whiteners, -whiteners @ self.means[:, :size, None]], axis=2)
        matrix = shifted.reshape(-1, size + 1).T.astype(np.float32)
        for start in range(0, len(rows), _BLOCK):
            block = rows[start : start + _BLOCK]
            extended = np.column_stack([block, np.ones(len(block))]).astype(np.float32)
            densities = np.empty((len(block), len(constants)), np.float32)
            for first in range(0, len(block), _CACHED):
                white = (extended[first : first + _CACHED] @ matrix).reshape(-1, len(constants), size)
                densities[first : first + _CACHED] = constants - 0.5 * np.einsum("ncd,ncd->nc", white, white)
            shares = np.exp(np.maximum(densities - densities.max(axis=1, keepdims=True), -60))  # denormals are slow
            yield block, shares / shares.sum(axis=1, keepdims=True)

    def improved(self, rows: np.ndarray, prior: float) -> "FullMixture":
        """One EM step. Each covariance gets `prior` frames' worth of the pooled one."""
        counts = np.full(len(self.weights), 1e-6)
        sums, products = self.means * 1e-6, np.zeros_like(self.covariances)
        for block, shares in self.posteriors(rows):
            for component, column in enumerate(np.ascontiguousarray(shares.T)):
                members = np.flatnonzero(column > _NEGLIGIBLE)
                weighted = block[members].T * column[members]
                counts[component] += column[members].sum()
                sums[component] += weighted.sum(axis=1)
                products[component] += weighted @ block[members]
        means = sums / counts[:, None]
        scatter = products - sums[:, :, None] * means[:, None, :]
        pooled = scatter.sum(axis=0) / counts.sum()
        covariances = (scatter + prior * pooled) / (counts + prior)[:, None, None]
        return FullMixture(counts / counts.sum(), means, covariances + _JITTER * np.eye(len(pooled)))

    def regress(self, inputs: np.ndarray) -> np.ndarray:
        """The minimum mean-square-error estimate of the last columns, given the first."""
        size = inputs.shape[1]
        slopes = np.linalg.solve(self.covariances[:, :size, :size], self.covariances[:, :size, size:])
        offsets = self.means[:, size:] - (self.means[:, None, :size] @ slopes)[:, 0]
        estimates = [
            np.einsum("nc,cnd->nd", shares, block @ slopes) + shares @ offsets
            for block, shares in self.posteriors(inputs)
        ]
        return np.concatenate(estimates).astype(np.float32)
