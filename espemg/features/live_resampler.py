"""Resampling of a signal that arrives in pieces."""

import math

import numpy as np

_ZERO_CROSSINGS = 6


class LiveResampler:
    """Windowed-sinc interpolation. Each output sample waits `delay` seconds for the input around it."""

    def __init__(self, rate: float, target: float) -> None:
        self._step, self._cutoff = rate / target, min(1.0, target / rate)
        self._reach = math.ceil(_ZERO_CROSSINGS / self._cutoff)
        self.delay = self._reach / rate
        self._held: np.ndarray | None = None
        self._first = -self._reach  # the number of the first sample held
        self._made = 0

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        before = np.repeat(samples[:1], self._reach, axis=0) if self._held is None else self._held
        held = np.concatenate([before, samples])
        ready = max(self._made, math.ceil((self._first + len(held) - self._reach) / self._step - 1e-6))
        times = np.arange(self._made, ready) * self._step
        taps = np.floor(times).astype(int)[:, None] + np.arange(1 - self._reach, self._reach + 1)
        gaps = taps - times[:, None]
        weights = np.sinc(gaps * self._cutoff) * np.cos(0.5 * np.pi * gaps / self._reach) ** 2
        output = ((weights / weights.sum(axis=1, keepdims=True))[:, :, None] * held[taps - self._first]).sum(axis=1)
        first = math.floor(ready * self._step) - self._reach
        self._held, self._first, self._made = held[first - self._first :], first, ready
        return output
