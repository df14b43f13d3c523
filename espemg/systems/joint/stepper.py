"""The causal network one step at a time, compiled: in torch, a step's 200 small operations are mostly overhead.

It repeats `network.JointNetwork` for prediction, and the tests hold the two equal.
"""

from typing import NamedTuple

import numba
import numpy as np

from espemg.formats.arrays import Arrays
from espemg.systems.joint.shape import (
    FILTER_SCALE,
    POWER_FLOOR,
    POWER_SCALE,
    SLOW_SCALE,
    STEP,
    filter_stride,
)

# Linear layers and normalisations are each a weight and a bias.
Pair = tuple[np.ndarray, np.ndarray]


class _Blocks(NamedTuple):
    """Convolution blocks, stacked along the first axis."""

    past: np.ndarray
    taps: np.ndarray
    norm: Pair
    expand: Pair
    reduce: Pair


class NetworkStepper:
    def __init__(self, weights: Arrays, heads: list[int], session: int) -> None:
        def pair(name: str) -> Pair:
            return weights[f"{name}.weight"], weights[f"{name}.bias"]

        def blocks(name: str) -> _Blocks:
            names = [f"{name}.{n}" for n in range(len(weights)) if f"{name}.{n}.taps" in weights]
            taps = np.stack([weights[f"{block}.taps"] for block in names])
            layers = ([pair(f"{block}.{layer}") for block in names] for layer in ("norm", "expand", "reduce"))
            norm, expand, reduce = (
                (np.stack([w for w, _ in pairs]), np.stack([b for _, b in pairs])) for pairs in layers
            )
            return _Blocks(np.zeros_like(taps), taps, norm, expand, reduce)

        self._heads = np.cumsum([0, *heads * STEP])
        self._taps = np.ascontiguousarray(weights["filterbank.taps"] * FILTER_SCALE)
        self._gain = 1 + weights["session_gain"][session]
        self._entry = weights["entry.weight"], weights["entry.bias"] + weights["session_bias"][session]
        self._encoder, self._decoder = blocks("encoder"), blocks("decoder")
        self._encoder_norm, self._units = pair("encoder_norm"), pair("units")
        voice = weights["voice"][session] + weights["from_units.bias"]
        self._bridge = (
            np.hstack([weights["from_encoder.weight"], weights["from_units.weight"]]),
            weights["from_encoder.bias"] + voice,
        )
        self._speech_norm, self._speech = pair("speech.0"), pair("speech.1")
        channels = len(self._gain) - self._taps.shape[1]
        self._samples = np.zeros((len(self._taps) // channels, channels), np.float32)
        self._last = np.zeros(len(self._gain), np.float32)

    def __call__(self, emg: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One step's normalised samples to its log probabilities and normalised acoustic features."""
        features = _filter(emg, self._samples, self._last, self._taps, filter_stride(len(emg) // STEP))
        hidden = _through(_linear((features * self._gain).ravel(), self._entry), self._encoder, self._encoder_norm)
        outputs = _log_softmax(_linear(hidden, self._units), self._heads)
        units = np.exp(outputs)
        speech = _through(_linear(np.concatenate([hidden, units]), self._bridge), self._decoder, self._speech_norm)
        return outputs.reshape(STEP, -1), _linear(speech, self._speech).reshape(STEP, -1)


@numba.njit(cache=True, fastmath=True)
def _filter(emg: np.ndarray, window: np.ndarray, last: np.ndarray, taps: np.ndarray, stride: int) -> np.ndarray:
    samples, filters = len(emg) // STEP, taps.shape[1]
    features = np.empty((STEP, len(last)), np.float32)
    for frame in range(STEP):
        now = np.zeros(len(last), np.float32)
        for start in range(frame * samples, (frame + 1) * samples, stride):
            for channel in range(emg.shape[1]):
                for n in range(len(window)):
                    late = n + stride - len(window)
                    window[n, channel] = window[n + stride, channel] if late < 0 else emg[start + late, channel]
                    now[filters + channel] += window[n, channel] / samples if late >= 0 else 0
            outputs = np.dot(window.ravel(), taps)
            for n in range(filters):
                now[n] += outputs[n] ** 2 * stride / samples
        for n in range(len(last)):
            both, last[n] = now[n] + last[n], now[n]
            is_power = n < filters
            features[frame, n] = POWER_SCALE * np.log(both + POWER_FLOOR) if is_power else np.arcsinh(SLOW_SCALE * both)
    return features


@numba.njit(cache=True, fastmath=True)
def _through(values: np.ndarray, blocks: _Blocks, last_norm: Pair) -> np.ndarray:
    count, kernel, width = blocks.taps.shape
    for b in range(count):
        mixed = np.zeros(width, np.float32)
        for k in range(kernel):
            for n in range(width):
                blocks.past[b, k, n] = blocks.past[b, k + 1, n] if k + 1 < kernel else values[n]
                mixed[n] += blocks.past[b, k, n] * blocks.taps[b, k, n]
        wide = _linear(_norm(mixed, (blocks.norm[0][b], blocks.norm[1][b])), (blocks.expand[0][b], blocks.expand[1][b]))
        for n in range(len(wide)):
            wide[n] /= 1 + np.exp(min(-wide[n], np.float32(80)))
        values = values + _linear(wide, (blocks.reduce[0][b], blocks.reduce[1][b]))
    return _norm(values, last_norm)


@numba.njit(cache=True)
def _linear(values: np.ndarray, layer: Pair) -> np.ndarray:
    return np.dot(layer[0], values) + layer[1]


@numba.njit(cache=True, fastmath=True)
def _norm(values: np.ndarray, layer: Pair) -> np.ndarray:
    return (values - np.float32(values.mean())) / np.float32(np.sqrt(values.var() + 1e-5)) * layer[0] + layer[1]


@numba.njit(cache=True)
def _log_softmax(logits: np.ndarray, edges: np.ndarray) -> np.ndarray:
    result = logits.copy()
    for head in range(len(edges) - 1):
        of_head = result[edges[head] : edges[head + 1]]
        of_head -= of_head.max()
        of_head -= np.log(np.exp(of_head).sum())
    return result
