"""Makes one output of the chosen units, which overlap."""

from functools import cache

import numpy as np


@cache
def smoothing_weights(count: int) -> np.ndarray:
    """Equations 3 and 4: for the `count` units that share a frame, in time order."""
    steps = np.floor(np.abs(np.arange(count) - (count - 1) / 2)) + 1
    return np.exp(-0.2 * steps) / np.exp(-0.2 * steps).sum()


def sharing(units: np.ndarray, width: int, shift: int, frames: int) -> list[np.ndarray]:
    """For each output frame, the database frames that each segment's units put there."""
    segments = (np.arange(max(0, (t - width) // shift + 1), min(len(units), t // shift + 1)) for t in range(frames))
    return [units[covering] + (t - shift * covering)[:, None] for t, covering in enumerate(segments)]


def smooth(features: np.ndarray, shared: list[np.ndarray]) -> np.ndarray:
    return np.array([smoothing_weights(len(frames)) @ features[frames].mean(axis=1) for frames in shared], np.float32)
