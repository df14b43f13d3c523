"""The mel log spectrum approximation filter (Imai, 1983), excited by pulses and noise."""

import numba
import numpy as np

from espemg.core.frames import FRAME_RATE
from espemg.features.acoustic import CEPSTRUM, AcousticSettings, f0_track

# The fifth-order approximation of the exponential, as in SPTK.
_PADE = np.array([1.0, 0.4999391, 0.1107098, 0.01369984, 0.0009564853, 0.00003041721])
_ORDER = len(_PADE) - 1


class MlsaFilter:
    """Keeps its state, so frames may come in pieces of any size."""

    def __init__(self, order: int, alpha: float) -> None:
        self._alpha = alpha
        self._state = np.zeros((2, order + 2, _ORDER))
        self._last: np.ndarray | None = None

    def __call__(self, excitation: np.ndarray, cepstra: np.ndarray) -> np.ndarray:
        """Over each frame's stretch of the excitation, the filter glides from the frame before to that frame."""
        coefficients = _coefficients(cepstra.astype(np.float64), self._alpha)
        path = np.vstack([coefficients[0] if self._last is None else self._last, coefficients])
        self._last = coefficients[-1]
        return _filter(excitation.reshape(len(cepstra), -1), path, self._alpha, self._state)


class MlsaVocoder:
    """A stream of frames to a stream of samples, which ends at the centre of the latest frame."""

    def __init__(self, settings: AcousticSettings) -> None:
        self._rate = settings.rate
        self._filter = MlsaFilter(settings.order, settings.alpha)
        self._noise = np.random.default_rng(0)
        self._phase = np.zeros(2)
        self._early = settings.rate // FRAME_RATE // 2  # samples that would lie before the first frame

    def __call__(self, features: np.ndarray) -> np.ndarray:
        noise = self._noise.standard_normal((len(features), self._rate // FRAME_RATE))
        excitation = _excite(f0_track(features) / self._rate, noise, self._phase)
        early, self._early = self._early, 0
        return self._filter(excitation, features[:, CEPSTRUM])[early:]


def synthesise(features: np.ndarray, settings: AcousticSettings) -> np.ndarray:
    hop = settings.rate // FRAME_RATE
    return MlsaVocoder(settings)(np.vstack([features, features[-1]]))[: len(features) * hop]


@numba.njit(cache=True)
def _coefficients(cepstra: np.ndarray, alpha: float) -> np.ndarray:
    for t in range(len(cepstra)):
        for m in range(cepstra.shape[1] - 2, -1, -1):
            cepstra[t, m] -= alpha * cepstra[t, m + 1]
    return cepstra


@numba.njit(cache=True)
def _excite(cycles: np.ndarray, noise: np.ndarray, state: np.ndarray) -> np.ndarray:
    """Unit power throughout. `cycles` is F0 for each sample; `state` holds the phase and the last F0."""
    excitation = noise.copy()
    hop = noise.shape[1]
    for t in range(len(cycles)):
        before = state[1] if state[1] > 0 else cycles[t]
        for n in range(hop if cycles[t] > 0 else 0):
            step = before + (cycles[t] - before) * n / hop
            state[0] += step
            excitation[t, n] = step**-0.5 if state[0] >= 1 else 0.0
            state[0] %= 1
        state[1] = cycles[t]
    return excitation


@numba.njit(cache=True, fastmath=True)
def _filter(excitation: np.ndarray, path: np.ndarray, alpha: float, state: np.ndarray) -> np.ndarray:
    """Two cascaded exponentials, of the first coefficient and of the rest.

    In each, row 0 of the state holds the input of every Padé branch and the other rows its warped delay line.
    The branches do not depend on each other within a sample, so they advance together.
    """
    frames, hop = excitation.shape
    size = path.shape[1]
    output = np.empty(frames * hop)
    branch, below, before = np.empty(_ORDER), np.empty(_ORDER), np.empty(_ORDER)
    for t in range(frames):
        b, slope = path[t].copy(), (path[t + 1] - path[t]) / hop
        for n in range(hop):
            x = excitation[t, n] * np.exp(b[0])
            for stage in range(2):
                for i in range(_ORDER):
                    before[i] = state[stage, 1, i]
                    below[i] = (1 - alpha * alpha) * state[stage, 0, i] + alpha * before[i]
                    state[stage, 1, i] = below[i]
                    branch[i] = b[1] * below[i] if stage == 0 else 0.0
                for m in range(2, size if stage else 2):
                    for i in range(_ORDER):
                        old = state[stage, m, i]
                        below[i] = before[i] + alpha * (old - below[i])
                        state[stage, m, i], before[i] = below[i], old
                        branch[i] += b[m] * below[i]
                forward = 0.0
                for i in range(_ORDER):
                    term = _PADE[i + 1] * branch[i]
                    x += -term if i % 2 else term
                    forward += term
                state[stage, 0, 0] = x
                for i in range(1, _ORDER):
                    state[stage, 0, i] = branch[i - 1]
                x += forward
            output[t * hop + n] = x
            for m in range(size):
                b[m] += slope[m]
    return output
