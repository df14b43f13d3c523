"""Small models of a new session's own takes. On a new speaker they know what the network cannot learn so quickly."""

from collections.abc import Sequence

import numpy as np

from espemg.asr.mllr import apply_affine
from espemg.asr.shared_gaussians import LabelledTake, SharedGaussians, blurred_context
from espemg.asr.topology import frame_classes
from espemg.features.emg import EmgSettings, raw_to_features
from espemg.features.transforms import Normaliser
from espemg.formats.arrays import Arrays

_OFFSETS, _BAND_EDGES_HZ = range(-9, 10, 3), (10, 40, 100, 200)
_OWN_WEIGHT, _NETWORK_LOSS, _ENOUGH_TAKES = 0.8, 0.45, 10  # with fewer takes, the network keeps more of its say
_FEWEST_TAKES, _MOST_CHANNELS = 4, 40


def fit_session_model(takes: Sequence[tuple[np.ndarray, np.ndarray]], channels: int, phones: Sequence[str]) -> Arrays:
    """From each take's raw frames and aligned states. Empty if the takes are too few, or the channels too many."""
    if len(takes) < _FEWEST_TAKES or channels > _MOST_CHANNELS:
        return {}
    features = [_features(frames, channels) for frames, _ in takes]
    normalise, trust = Normaliser.fit(features), min(1.0, len(takes) / _ENOUGH_TAKES)
    labelled = (
        LabelledTake.of(blurred_context(normalise(own), _OFFSETS, 1), frame_classes(states), phones, 1)
        for own, (_, states) in zip(features, takes, strict=True)
    )
    affine = SharedGaussians(labelled, phones).affine().astype(np.float32)
    return {"cmvn": normalise.statistics, "affine": affine, "trust": np.array([trust], np.float32)}


def with_session_model(scores: np.ndarray, frames: np.ndarray, channels: int, model: Arrays) -> np.ndarray:
    """The network's `scores` of the raw `frames`, joined with the model's."""
    inputs = blurred_context(Normaliser(model["cmvn"])(_features(frames, channels)), _OFFSETS, 1)
    joined = (1 - _NETWORK_LOSS * model["trust"]) * scores
    joined[:, : len(model["affine"])] += _OWN_WEIGHT * model["trust"] * apply_affine(model["affine"], inputs)
    return joined


def _features(frames: np.ndarray, channels: int) -> np.ndarray:
    edges = tuple(hz for hz in _BAND_EDGES_HZ if hz < 50 * frames.shape[1] / channels)  # half the rate
    return raw_to_features(frames, channels, EmgSettings(features="log_td0", frame_ms=27.0, band_edges_hz=edges))
