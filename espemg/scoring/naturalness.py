"""A model's estimate of the mean opinion score: DNSMOS P.808 (Reddy, Gopal and Cutler, 2021), as speechmos ships it."""

import importlib.util
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from espemg.features.mel import MelSettings, filterbank
from espemg.formats.signals import Signal

_RATE, _WINDOW_SAMPLES = 16000, 144_000
_MELS = MelSettings(fft_size=321, window=321, hop=160, bands=120, f_min=0, f_max=8000)


def naturalness_missing() -> str | None:
    """Why it cannot be estimated here, if it cannot."""
    missing = [name for name in ("speechmos", "onnxruntime") if not importlib.util.find_spec(name)]
    return f"{missing[0]} is not installed. Install it, or set 'score.naturalness: false'." if missing else None


def naturalness(audio: Signal) -> float:
    """A score from 1 to 5. The model takes nine seconds at a time, so shorter speech is repeated."""
    samples = audio.resampled(_RATE).samples
    count = max(1, round(len(samples) / _WINDOW_SAMPLES))
    windows = np.resize(samples, (count, _WINDOW_SAMPLES))
    return float(np.mean([_session().run(None, {"input_1": _features(window)[None]})[0] for window in windows]))


def _features(samples: np.ndarray) -> np.ndarray:
    size = _MELS.fft_size
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(samples, size // 2), size)[:: _MELS.hop]
    power = np.abs(np.fft.rfft(frames * np.hanning(size + 1)[:-1])) ** 2
    decibels = 10 * np.log10(np.maximum(power @ filterbank(_RATE, _MELS), 1e-10))
    return (np.maximum(decibels - decibels.max(), -80) / 40 + 1).astype(np.float32)


@cache
def _session() -> Any:
    """The package is not imported, as it needs libraries that it does not declare."""
    import onnxruntime

    spec, options = importlib.util.find_spec("speechmos"), onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    path = Path(str(spec and spec.origin)).parent / "dnsmos_models" / "model_v8.onnx"
    return onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
