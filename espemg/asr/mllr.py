"""Maximum likelihood linear regression with one global transform (Gales, 1998)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from espemg.asr.hmm import Frames, HmmModel, Take
from espemg.asr.mixtures import posteriors

_RIDGE = 1e-3
_ROW_UPDATES = 20


def adapt_means(model: HmmModel, takes: Sequence[Take]) -> HmmModel:
    """Model-space MLLR: move all means by the affine map that makes `takes` most likely."""
    data = Frames(takes)
    size = data.frames.shape[1]
    quadratic, linear = np.tile(_RIDGE * np.eye(size + 1), (size, 1, 1)), _RIDGE * np.eye(size, size + 1)
    for inside, shares, means, variances in _occupancy(model, data):
        extended = _extend(means)
        quadratic += np.einsum("gi,gj,gk->ijk", shares.sum(axis=1)[:, None] / variances, extended, extended)
        linear += (shares @ data.frames[inside] / variances).T @ extended
    transform = np.linalg.solve(quadratic, linear[..., None])[..., 0]
    return replace(model, banks=[replace(bank, means=apply_affine(transform, bank.means)) for bank in model.banks])


def feature_transform(model: HmmModel, takes: Sequence[Take]) -> np.ndarray:
    """Feature-space MLLR: the affine map, [dimensions, dimensions + 1], that fits `takes` to the model."""
    data = Frames(takes)
    size = data.frames.shape[1]
    precision, target = np.zeros(data.frames.shape), np.zeros(data.frames.shape)
    for inside, shares, means, variances in _occupancy(model, data):
        precision[inside] += shares.T @ (1 / variances)
        target[inside] += shares.T @ (means / variances)
    extended = _extend(data.frames)
    inverses = [
        np.linalg.inv(extended.T @ (extended * column[:, None]) + _RIDGE * np.eye(size + 1)) for column in precision.T
    ]
    linear = target.T @ extended
    count = len(extended) * sum(stream.weight for stream in model.streams)
    transform = np.eye(size, size + 1)
    for row in list(range(size)) * _ROW_UPDATES:
        cofactors = np.append(np.linalg.inv(transform[:, :-1])[:, row], 0)
        a, b = cofactors @ inverses[row] @ cofactors, cofactors @ inverses[row] @ linear[row]
        roots = (-b + np.array([1, -1]) * np.sqrt(b * b + 4 * a * count)) / (2 * a)
        scale = roots[np.argmax(count * np.log(np.abs(roots * a + b)) - 0.5 * roots**2 * a)]
        transform[row] = (scale * cofactors + linear[row]) @ inverses[row]
    return transform


def apply_affine(transform: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return (_extend(rows) @ transform.T).astype(np.float32)


def _extend(rows: np.ndarray) -> np.ndarray:
    return np.hstack([rows, np.ones((len(rows), 1))])


def _occupancy(model: HmmModel, data: Frames) -> list[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """For each mixture in use: its frames' numbers, its Gaussians' weighted shares, means and variances."""
    occupied = []
    for stream, bank in zip(model.streams, model.banks, strict=True):
        labels = data.labels(stream.tree)
        for label in np.unique(labels):
            inside = np.flatnonzero(labels == label)
            shares = stream.weight * posteriors(bank[label], data.frames[inside])
            occupied.append((inside, shares, *bank[label][1:]))
    return occupied
