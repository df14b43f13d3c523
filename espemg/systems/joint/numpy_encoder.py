"""The network's encoder on a whole take, in NumPy. Recognition then needs no PyTorch, which takes seconds to load.

It repeats `network.JointNetwork` for prediction, and the tests hold the two equal.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from espemg.formats.arrays import Arrays, unnest
from espemg.systems.joint.shape import (
    FILTER_FRAMES,
    FILTER_SCALE,
    POWER_FLOOR,
    POWER_SCALE,
    SLOW_SCALE,
    STEP,
    filter_stride,
)

_NORM_EPSILON = 1e-5  # that of torch.nn.LayerNorm


def encode(
    weights: Arrays, emg: np.ndarray, frame_samples: int, heads: list[int], session: int, causal: bool
) -> tuple[np.ndarray, np.ndarray]:
    """`emg` is normalised, [samples, channels], and fills a whole number of steps.

    Returns the hidden sequence, [steps, width], and the log probabilities of all heads, [frames, outputs].
    """
    features = _filterbank(emg, weights["filterbank.taps"], frame_samples, causal)
    features = features * (1 + weights["session_gain"][session])
    hidden = _linear(features.reshape(len(features) // STEP, -1), weights, "entry") + weights["session_bias"][session]
    block_number = 0
    while block := unnest(f"encoder.{block_number}", weights):
        hidden = hidden + _block(hidden, block, causal)
        block_number += 1
    hidden = _layer_norm(hidden, weights, "encoder_norm")
    logits = _linear(hidden, weights, "units").reshape(len(features), -1)
    return hidden, np.hstack([_log_softmax(head) for head in np.split(logits, np.cumsum(heads)[:-1], axis=1)])


def _filterbank(emg: np.ndarray, taps: np.ndarray, frame_samples: int, causal: bool) -> np.ndarray:
    """[samples, channels] to [frames, filters + channels]."""
    length, stride, channels = FILTER_FRAMES * frame_samples, filter_stride(frame_samples), emg.shape[1]
    longer = _with_context(emg, length - stride, causal)
    windows = np.ascontiguousarray(sliding_window_view(longer.ravel(), length * channels)[:: stride * channels])
    power = np.square(windows @ (taps * FILTER_SCALE)).reshape(-1, frame_samples // stride, taps.shape[1]).mean(axis=1)
    slow = emg.reshape(-1, frame_samples, channels).mean(axis=1)
    power, slow = (values + _with_context(values, 1, True)[:-1] for values in (power, slow))
    return np.hstack([POWER_SCALE * np.log(power + POWER_FLOOR), np.arcsinh(SLOW_SCALE * slow)])


def _block(hidden: np.ndarray, weights: Arrays, causal: bool) -> np.ndarray:
    """What a convolution block adds to `hidden`, [steps, width]."""
    taps = weights["taps"]
    longer = _with_context(hidden, len(taps) - 1, causal)
    mixed = np.einsum("swk,kw->sw", sliding_window_view(longer, len(taps), axis=0), taps)
    wide = _linear(_layer_norm(mixed, weights, "norm"), weights, "expand")
    silu = wide * (0.5 + 0.5 * np.tanh(wide / 2))
    return _linear(silu, weights, "reduce")


def _with_context(values: np.ndarray, extra: int, causal: bool) -> np.ndarray:
    before = extra if causal else extra // 2
    return np.pad(values, ((before, extra - before), (0, 0)))


def _linear(values: np.ndarray, weights: Arrays, layer: str) -> np.ndarray:
    return values @ weights[f"{layer}.weight"].T + weights[f"{layer}.bias"]


def _layer_norm(values: np.ndarray, weights: Arrays, layer: str) -> np.ndarray:
    centred = values - values.mean(axis=1, keepdims=True)
    deviation = np.sqrt(np.square(centred).mean(axis=1, keepdims=True) + _NORM_EPSILON)
    return centred / deviation * weights[f"{layer}.weight"] + weights[f"{layer}.bias"]


def _log_softmax(logits: np.ndarray) -> np.ndarray:
    shifted = logits - logits.max(axis=1, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=1, keepdims=True))
