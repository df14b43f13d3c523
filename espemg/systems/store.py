"""Finds systems by name, and saves and loads their models."""

import importlib
import pkgutil
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import espemg.systems
from espemg.core.errors import EspemgError, suggest
from espemg.core.settings import build, to_plain_data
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
    return {"system": name, "settings": to_plain_data(system.settings), "header": system.header}


def restore(description: dict[str, Any], arrays: Arrays) -> System:
    kind = system_class(description["system"])
    return kind(build(kind.Settings, description["settings"], "model"), description["header"], arrays)


def save_system(path: Path, system: System) -> None:
    write_arrays(path, describe(system), system.arrays)


def load_system(path: Path) -> System:
    return restore(*read_arrays(path))


@dataclass(frozen=True)
class StoredModel:
    """A model's file, and the settings to use it under. Those differ from the stored ones only after training."""

    path: Path
    settings: Any

    def load(self) -> System:
        return replace(load_system(self.path), settings=self.settings)


def _system_in(module: str) -> type[System] | None:
    return getattr(importlib.import_module(f"espemg.systems.{module}"), "SYSTEM", None)
