"""Finds and loads the package."""

import importlib
import importlib.util
import warnings
from pathlib import Path
from typing import Any

from espemg.core.errors import EspemgError

PRESETS = Path(__file__).with_name("presets")
# Our `generator_type`. The package's trainer gives noise only to types whose name holds "ParallelWaveGAN".
WITH_SOURCE = "SourceParallelWaveGANGenerator"


def require_package() -> None:
    if not importlib.util.find_spec("parallel_wavegan"):
        raise EspemgError(
            "The package parallel-wavegan is not installed. Run tools/install_parallel_wavegan.sh (or `pip install "
            "--no-build-isolation parallel-wavegan==0.6.1`), or use a configuration without a neural vocoder."
        )


def load(module: str) -> Any:
    import scipy.signal

    require_package()
    scipy.signal.kaiser = scipy.signal.windows.kaiser  # SciPy moved it, and the package still looks for it there
    warnings.filterwarnings("ignore", message=".*(weight_norm|distutils|pkg_resources)")
    return importlib.import_module(f"parallel_wavegan.{module}")


def load_models() -> Any:
    """The package's networks with ours among them, which is where its trainer looks for a `generator_type`."""
    from espemg.vocoders.wavegan.refiner import SourceParallelWaveGANGenerator

    models = load("models")
    setattr(models, WITH_SOURCE, SourceParallelWaveGANGenerator)
    return models
