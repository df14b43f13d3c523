"""Loads the package, and reads its configurations and checkpoints without running anything in them."""

import importlib
import importlib.util
import pickle
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from espemg.core.errors import EspemgError
from espemg.features.acoustic import AcousticSettings
from espemg.formats.yaml_file import read_yaml

PRESETS = Path(__file__).with_name("presets")


def require_package() -> None:
    if not importlib.util.find_spec("parallel_wavegan"):
        raise EspemgError(
            "The package parallel-wavegan is not installed. Run tools/install_parallel_wavegan.sh, or use Griffin-Lim."
        )


def load(module: str) -> Any:
    import scipy.signal

    require_package()
    scipy.signal.kaiser = scipy.signal.windows.kaiser  # SciPy moved it, and the package still looks for it there
    warnings.filterwarnings("ignore", message=".*(weight_norm|distutils|pkg_resources)")
    return importlib.import_module(f"parallel_wavegan.{module}")


def mel_keys(acoustic: AcousticSettings) -> dict[str, Any]:
    """Our mel settings under the package's names."""
    m = acoustic.mel
    sizes = {"fft_size": m.fft_size, "hop_size": m.hop, "win_length": m.window, "num_mels": m.bands}
    return {"sampling_rate": acoustic.rate, **sizes, "fmin": m.f_min, "fmax": m.f_max, "window": "hann", "log_base": 10}


def checkpoint_config(checkpoint: Path, acoustic: AcousticSettings) -> dict[str, Any]:
    """The config.yml beside a checkpoint, if it was trained on the same mel spectrograms."""
    path = checkpoint.with_name("config.yml")
    if not path.is_file():
        raise EspemgError(f"{path}: no such file. Put the config.yml that the checkpoint was trained with beside it.")
    config = read_yaml(path)
    defaults = {"win_length": config.get("fft_size"), "fmin": 0, "log_base": 10}
    theirs = defaults | {key: value for key, value in config.items() if value is not None}
    theirs.setdefault("fmax", acoustic.rate / 2)
    if config.get("log_base", 10) is None:
        theirs["log_base"] = "e"
    differences = [
        f"{key} is {theirs.get(key, 'missing')} there and {ours} here"
        for key, ours in mel_keys(acoustic).items()
        if theirs.get(key) != ours
    ]
    if differences:
        raise EspemgError(
            f"{checkpoint}: was trained on other mel spectrograms: {'; '.join(differences)}. Set 'acoustic.rate' and "
            "'acoustic.mel' to match, or use another checkpoint."
        )
    return config


def checkpoint_statistics(checkpoint: Path) -> np.ndarray:
    """[2, bands]: the mean and deviation by which its input is normalised."""
    try:
        if checkpoint.with_name("stats.npy").is_file():
            return np.load(checkpoint.with_name("stats.npy"), allow_pickle=False).reshape(2, -1).astype(np.float32)
        import h5py

        with h5py.File(checkpoint.with_name("stats.h5")) as stored:
            return np.array([stored["mean"][()].ravel(), stored["scale"][()].ravel()], np.float32)
    except (OSError, ValueError, KeyError):
        raise EspemgError(f"{checkpoint}: has no whole stats.h5 or stats.npy beside it. Put it there.") from None


def checkpoint_weights(checkpoint: Path) -> dict[str, Any]:
    """Of the generator and, if it is there, the discriminator."""
    import torch

    try:
        weights = dict(torch.load(checkpoint, map_location="cpu", weights_only=True)["model"])
        weights["generator"]
    except (pickle.UnpicklingError, RuntimeError, EOFError, LookupError, TypeError, ValueError, OSError):
        raise EspemgError(
            f"{checkpoint}: truncated, or holds more than the weights of a Parallel WaveGAN. Name a whole "
            "checkpoint-<N>steps.pkl."
        ) from None
    return weights
