"""Recipes that turn facial EMG into speech and text."""

from os import PathLike
from typing import TYPE_CHECKING

from espemg.core.errors import EspemgError, EspemgWarning

if TYPE_CHECKING:
    from espemg.inference.model import Model

__all__ = ["EspemgError", "EspemgWarning", "load"]
__version__ = "0.3.0"


def load(path: str | PathLike[str], system: str | PathLike[str] | None = None) -> "Model":
    """Open a model made by `espemg pack`.

    `system` is the .py file or the module of a system of your own. No other code is ever run.
    """
    from espemg.inference.model import Model

    return Model.load(path, system)
