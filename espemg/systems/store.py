"""Finds systems by name, and saves and loads their models."""

import importlib
import pkgutil
from pathlib import Path
from typing import Any

import espemg.systems
from espemg.core.errors import EspemgError, suggest
from espemg.core.settings import build, plain
from espemg.formats.arrays import Arrays, read_arrays, write_arrays
from espemg.systems.base import System

MODEL = "model.safetensors"


def system_class(name: str) -> type[System]:
    modules = [module.name for module in pkgutil.iter_modules(espemg.systems.__path__)]
    if name.lower() in modules and (found := _system_in(name.lower())):
        return found
    raise EspemgError(f"'system' cannot be '{name}'. {suggest(name, filter(_system_in, modules))}")


def describe(system: System) -> dict[str, Any]:
    """The header from which `restore` rebuilds the system."""
    name = type(system).__module__.split(".")[2]
    return {"system": name, "settings": plain(system.settings), "header": system.header}


def restore(description: dict[str, Any], arrays: Arrays) -> System:
    kind = system_class(description["system"])
    return kind(build(kind.Settings, description["settings"], "model"), description["header"], arrays)


def save_system(path: Path, system: System) -> None:
    write_arrays(path, describe(system), system.arrays)


def load_system(path: Path) -> System:
    return restore(*read_arrays(path))


def _system_in(module: str) -> type[System] | None:
    return getattr(importlib.import_module(f"espemg.systems.{module}"), "SYSTEM", None)
