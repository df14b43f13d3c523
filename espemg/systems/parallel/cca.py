"""Canonical correlation analysis of two streams of centred frames."""

from collections.abc import Iterable

import numpy as np

_RIDGE = 0.05


def fit_cca(pairs: Iterable[tuple[np.ndarray, np.ndarray]], dimensions: int) -> np.ndarray:
    """[2, inputs, dimensions]: a projection for each stream, to components of about unit variance."""
    products, count = np.zeros(()), 0
    for pair in pairs:
        both = np.hstack(pair)
        products, count = products + both.T @ both, count + len(both)
    size, covariance = len(products) // 2, products / count
    first, second = (
        np.linalg.inv(np.linalg.cholesky(block + _RIDGE * np.eye(size))).T
        for block in (covariance[:size, :size], covariance[size:, size:])
    )
    left, _, right = np.linalg.svd(first.T @ covariance[:size, size:] @ second)
    return np.stack([first @ left, second @ right.T])[..., :dimensions].astype(np.float32)
