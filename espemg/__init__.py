"""Recipes that turn facial EMG into speech and text."""

from os import PathLike
from typing import TYPE_CHECKING

from espemg.core.errors import EspemgError

if TYPE_CHECKING:
    from espemg.inference.model import Model

__all__ = ["EspemgError", "load"]
__version__ = "0.1.0"


def load(path: str | PathLike[str]) -> "Model":
    """Open a model made by `espemg pack`."""
    from espemg.inference.model import Model

    return Model.load(path)
