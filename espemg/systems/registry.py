"""Finds a system by its name: one of espemg's, or the user's own file or module."""

import importlib
import pkgutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import espemg.systems
from espemg.core import user_code
from espemg.core.errors import EspemgError, suggest
from espemg.core.files import digest
from espemg.core.settings import build, to_plain_data
from espemg.systems import base
from espemg.systems.base import Needs, System

SHIPPED = ("bdpf", "blstm", "dnn", "gmm", "joint", "speech_to_emg", "ssrnet", "unit_selection", "whole_word")

_external_names: dict[type[System], str] = {}


def find_system(name: str) -> type[System]:
    """For names that the user gives: this imports a `.py` file or a module."""
    if name.lower() in _installed() and _installed_class(name.lower()):
        return installed_system(name)
    if name.endswith(".py"):
        if not Path(name).is_file():
            raise EspemgError(f"the system's file {name} does not exist. Correct the path.")
        module = user_code.import_file(Path(name).absolute())
    elif user_code.find_module(name):
        module = user_code.import_module(name)
    else:
        raise EspemgError(f"{_unknown(name)} Or name a .py file, or a module that Python can import.")
    kind = getattr(module, "SYSTEM", None)
    if not (isinstance(kind, type) and issubclass(kind, System) and hasattr(kind, "Settings")):
        raise EspemgError(
            f"{name} must name a system's class, which has `Settings`, as SYSTEM. See docs/new-system.md."
        )
    if missing := sorted(getattr(kind, "__abstractmethods__", ())):
        raise EspemgError(f"the system in {name} lacks {', '.join(missing)}. Add each as a method.")
    if not _is_installed(kind):
        _external_names[kind] = Path(name).stem if name.endswith(".py") else name
    return kind


def installed_system(name: str) -> type[System]:
    """For names that come from a file: this imports nothing from outside `espemg.systems`."""
    if name.lower() in _installed() and (kind := _installed_class(name.lower())):
        return kind
    raise EspemgError(_unknown(name))


def name_of(kind: type[System]) -> tuple[str, bool]:
    """What stored models call it, and whether it is from outside espemg."""
    if _is_installed(kind) and kind not in _external_names:
        return kind.__module__.split(".")[2], False
    return _external_names.get(kind, kind.__module__), True


def source_checksum(name: str) -> str | None:
    """A checksum of the code of a user's own system, made without running it.

    It is None for a shipped system, and if the code is gone.
    """
    if name.endswith(".py"):
        return user_code.source_checksum(Path(name)) if Path(name).is_file() else None
    if name in SHIPPED:
        return None
    # One that was put among espemg's own is a file by itself: the rest of the package is not its code.
    path = user_code.find_module(f"espemg.systems.{name}" if name in _installed() else name)
    return user_code.source_checksum(path, name) if path else None


def build_settings(kind: type[System], values: Any) -> Any:
    return values if kind.Settings is dict else build(kind.Settings, values, "model")


def outline(kind: type[System], settings: Iterable[Any]) -> dict[str, Any]:
    """What planning needs to know of a system, as plain values: what `stand_in` takes."""
    bases = [parent for parent in kind.__mro__ if parent.__module__ == base.__name__]
    needs = {_needs_key(variant, given): kind.needs(variant, given) for variant in settings for given in (False, True)}
    return {
        "name": name_of(kind)[0],
        "bases": [parent.__name__ for parent in bases],
        "prediction_settings": list(kind.prediction_settings),
        "needs": to_plain_data(needs),
    }


def stand_in(outlined: dict[str, Any]) -> type[System]:
    """A class that can plan, load and save for a system whose code is not run. Its settings are plain values."""

    def needs(cls: type, settings: Any, has_lexicon: bool) -> Needs:
        return Needs(**outlined["needs"][_needs_key(settings, has_lexicon)])

    members = {"Settings": dict, "prediction_settings": outlined["prediction_settings"], "needs": classmethod(needs)}
    kind: Any = type(outlined["name"], tuple(getattr(base, name) for name in outlined["bases"]), members)
    kind.__abstractmethods__ = frozenset()
    _external_names[kind] = outlined["name"]
    return kind


def _needs_key(settings: Any, has_lexicon: bool) -> str:
    return digest([to_plain_data(settings), has_lexicon])


def _is_installed(kind: type[System]) -> bool:
    return kind.__module__.startswith("espemg.systems.")


def _installed() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(espemg.systems.__path__)]


def _installed_class(name: str) -> type[System] | None:
    return getattr(importlib.import_module(f"espemg.systems.{name}"), "SYSTEM", None)


def _unknown(name: str) -> str:
    return f"'system' cannot be '{name}'. {suggest(name, filter(_installed_class, _installed()))}"
