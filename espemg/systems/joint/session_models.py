"""Small models of a new session's own takes. On a new speaker they know what the network cannot learn so quickly.

Such a model is one affine map from a frame's features to the columns of the network's scores: the sub-phone classes,
then the phones to the left and to the right.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from espemg.asr.mllr import apply_affine
from espemg.asr.shared_gaussians import LabelledTake, SharedGaussians, blurred_context
from espemg.asr.topology import STATES, frame_classes
from espemg.features.emg import EmgSettings, raw_to_features
from espemg.features.transforms import Normaliser
from espemg.formats.arrays import Arrays

_OFFSETS, _BAND_EDGES_HZ = range(-9, 10, 3), (10, 40, 100, 200)
_DRIFT_FRAMES = 8  # the deviation of the smoothing that finds the drift in a channel's slow waveform
_SHRINKAGE, _LABEL_BLUR = 0.3, 0.6
_CLASS_WEIGHT, _NEIGHBOUR_WEIGHT = 0.5, 0.15  # of the frame's own class, and of the phones to either side
_OWN_WEIGHT, _NETWORK_LOSS, _ENOUGH_TAKES = 0.8, 0.45, 10  # with fewer takes, the network keeps more of its say
_FEWEST_TAKES, _MOST_CHANNELS = 4, 40


def fit_session_model(takes: Sequence[tuple[np.ndarray, np.ndarray]], channels: int, similarity: np.ndarray) -> Arrays:
    """From each take's raw frames and aligned states, and the `similarity` of the sub-phone classes.

    It is empty if the takes are too few, or the channels too many.
    """
    if len(takes) < _FEWEST_TAKES or channels > _MOST_CHANNELS:
        return {}
    features = [_with_movements(_features(raw_frames, channels), channels) for raw_frames, _ in takes]
    normalise = Normaliser.fit(features)
    inputs = [blurred_context(normalise(frames), _OFFSETS, 1) for frames in features]

    def affine(labels: Sequence[np.ndarray], prior: np.ndarray) -> np.ndarray:
        labelled = (
            LabelledTake.of(frames, of_take, len(prior), _LABEL_BLUR)
            for frames, of_take in zip(inputs, labels, strict=True)
        )
        return SharedGaussians(labelled, prior, _SHRINKAGE).affine()

    middle_states = np.r_[0, 2 : len(similarity) : STATES]
    of_phones = similarity[np.ix_(middle_states, middle_states)]
    heads = [
        _CLASS_WEIGHT * affine([frame_classes(states) for _, states in takes], similarity),
        _NEIGHBOUR_WEIGHT * affine([states[:, 0] for _, states in takes], of_phones),
        _NEIGHBOUR_WEIGHT * affine([states[:, 2] for _, states in takes], of_phones),
    ]
    trust = np.array([min(1.0, len(takes) / _ENOUGH_TAKES)], np.float32)
    return {"cmvn": normalise.statistics, "affine": np.vstack(heads).astype(np.float32), "trust": trust}


def with_session_model(scores: np.ndarray, raw_frames: np.ndarray, channels: int, model: Arrays) -> np.ndarray:
    """The network's `scores` of the `raw_frames`, joined with the model's."""
    features, normalise = _features(raw_frames, channels), Normaliser(model["cmvn"])
    if len(normalise.mean) > features.shape[1]:  # a model of espemg 0.2.0 has no movements, and scores classes alone
        features = _with_movements(features, channels)
    inputs = blurred_context(normalise(features), _OFFSETS, 1)
    joined = (1 - _NETWORK_LOSS * model["trust"]) * scores
    joined[:, : len(model["affine"])] += _OWN_WEIGHT * model["trust"] * apply_affine(model["affine"], inputs)
    return joined


def _features(raw_frames: np.ndarray, channels: int) -> np.ndarray:
    half_rate = 50 * raw_frames.shape[1] / channels
    edges = tuple(hz for hz in _BAND_EDGES_HZ if hz < half_rate)
    return raw_to_features(raw_frames, channels, EmgSettings(features="log_td0", frame_ms=27.0, band_edges_hz=edges))


def _with_movements(features: np.ndarray, channels: int) -> np.ndarray:
    """Add each channel's slow waveform, with and without its drift, compressed so that small movements show."""
    slow = features[:, :: features.shape[1] // channels]
    waveforms = np.hstack([slow, slow - gaussian_filter1d(slow, _DRIFT_FRAMES, axis=0)])
    return np.hstack([features, np.arcsinh(2 * waveforms / (waveforms.std(axis=0) + 1e-30))])
