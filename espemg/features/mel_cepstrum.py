"""Mel-cepstral analysis (Fukada, Tokuda, Kobayashi and Imai, 1992), for all frames at once."""

from functools import cache

import numpy as np

_MAX_ITERATIONS = 60
_TOLERANCE = 1e-4


@cache
def warped_cosines(bins: int, count: int, alpha: float) -> np.ndarray:
    """[count, bins]: cepstra times this are the log amplitude at evenly spaced frequencies."""
    omega = np.linspace(0, np.pi, bins)
    warped = omega + 2 * np.arctan2(alpha * np.sin(omega), 1 - alpha * np.cos(omega))
    return np.cos(np.outer(np.arange(count), warped))


def mel_cepstra(power: np.ndarray, order: int, alpha: float) -> np.ndarray:
    """Periodograms [frames, bins] to [frames, order + 1], by Newton's method on the unbiased criterion."""
    bins, size = power.shape[1], order + 1
    cosines = warped_cosines(bins, 2 * size - 1, alpha)
    basis = cosines[:size]
    weights = np.full(bins, 1 / (bins - 1))
    weights[[0, -1]] /= 2
    averages = (cosines * weights).T
    log_power = np.log(power)
    # Start from the least-squares fit of the log spectrum, at the level that suits its shape.
    cepstra = 0.5 * log_power @ np.linalg.solve(basis @ averages[:, :size], averages[:, :size].T).T
    cepstra[:, 0] += 0.5 * np.log(np.exp(log_power - 2 * cepstra @ basis) @ weights)
    index = np.arange(size)
    toeplitz, hankel = np.abs(index[:, None] - index), index[:, None] + index
    active, criteria, steps = np.arange(len(power)), np.full(len(power), np.inf), np.zeros_like(cepstra)
    for _ in range(_MAX_ITERATIONS):
        moments = np.exp(np.minimum(log_power[active] - 2 * cepstra[active] @ basis, 200)) @ averages
        criterion = moments[:, 0] + 2 * cepstra[active] @ (basis @ weights)
        # A spectrum with deep holes can make a step overshoot; half of it is then taken back.
        improved = criterion <= criteria[active]
        overshot, active, moments = active[~improved], active[improved], moments[improved]
        steps[overshot] /= 2
        cepstra[overshot] -= steps[overshot]
        criteria[active] = criterion[improved]
        gradient = moments[:, :size] - basis @ weights
        step = np.linalg.solve(moments[:, toeplitz] + moments[:, hankel], gradient[..., None])[..., 0]
        cepstra[active] += step
        steps[active] = step
        active = np.concatenate([active[(step * gradient).sum(axis=1) > _TOLERANCE], overshot])
        if not len(active):
            break
    return cepstra
