"""Saves and loads the models of any system."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from espemg.core.errors import EspemgError
from espemg.core.settings import to_plain_data
from espemg.features.emg import EmgSettings
from espemg.formats.arrays import Arrays, read_arrays, unnest, write_arrays
from espemg.systems.base import System, TextSystem
from espemg.systems.combination import Partner, combine
from espemg.systems.registry import build_settings, installed_system, name_of

MODEL = "model.safetensors"


def describe(system: System) -> dict[str, Any]:
    """The header from which `restore` rebuilds the system."""
    name, is_external = name_of(type(system))
    description: dict[str, Any] = {"system": name, "settings": to_plain_data(system.settings), "header": system.header}
    if is_external:
        description["external"] = True
    return description


def restore(description: dict[str, Any], arrays: Arrays, source: Path, kind: type[System] | None = None) -> System:
    """Rebuild a system from its description and its arrays. `source` names the file in messages.

    A system from outside espemg must be given as `kind`, because code that a file names is never imported.
    """
    name, is_external = description["system"], description.get("external", False)
    if is_external and kind is None:
        raise EspemgError(
            f"{source}: is a model of the system '{name}', which is not part of espemg. If you trust that code, "
            "name its file or module with --system, or with `system=` in Python."
        )
    if kind and name_of(kind)[0] != name:
        raise EspemgError(
            f"{source}: is a model of the system '{name}', not of '{name_of(kind)[0]}'. Check both names."
        )
    kind = kind or installed_system(name)
    return kind(build_settings(kind, description["settings"]), description["header"], arrays)


def save_system(path: Path, system: System) -> None:
    write_arrays(path, describe(system), system.arrays)


def read_description(path: Path) -> tuple[dict[str, Any], Arrays]:
    """Read a system's description and arrays, from a model that stage 3 stored or from a packed model."""
    header, arrays = read_arrays(path)
    if "packed" in header:
        return header["packed"], unnest("system", arrays)
    if "system" not in header:
        raise EspemgError(f"{path}: is not a trained model. Name an experiment's folder or a packed model.")
    return header, arrays


def load_system(path: Path, kind: type[System] | None = None) -> System:
    return restore(*read_description(path), path, kind)


@dataclass(frozen=True)
class StoredModel:
    """A model's file, and the settings to use it with.

    They may differ from the stored settings only in keys that training does not depend on.
    """

    path: Path
    kind: type[System]
    settings: Any

    def load(self) -> System:
        return replace(load_system(self.path, self.kind), settings=self.settings)


@dataclass(frozen=True)
class StoredPartner:
    model: StoredModel
    weight: float
    emg: EmgSettings
    sessions: tuple[str, ...]

    def load(self) -> Partner:
        system = self.model.load()
        assert isinstance(system, TextSystem)
        return Partner(system, self.weight, self.emg, self.sessions)


@dataclass(frozen=True)
class StoredRecogniser:
    model: StoredModel
    partners: Sequence[StoredPartner] = ()

    def load(self) -> TextSystem:
        system = self.model.load()
        assert isinstance(system, TextSystem)
        return combine(system, [partner.load() for partner in self.partners])
