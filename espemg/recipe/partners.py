"""The `partners` of a configuration: further recognisers whose scores join those of its system."""

import re
from dataclasses import dataclass
from typing import Any, Literal

from espemg.core.errors import EspemgError
from espemg.core.settings import bounded, build, merge
from espemg.systems.base import System, TextSystem
from espemg.systems.registry import installed_system


@dataclass(frozen=True)
class PartnerSettings:
    system: str | None = None  # one of espemg's; by default the configuration's own, with its `model`
    weight: float = bounded(1.0, above=0)  # beside the system's 1
    models: Literal["same", "session"] = "same"  # one for each of the system's, or for each session of those
    seed: int | None = bounded(None, at_least=0)  # by default, each partner gets a different one
    emg: dict[str, Any] | None = None  # changes to these sections
    model: dict[str, Any] | None = None

    @classmethod
    def parse(cls, name: object, section: object) -> "PartnerSettings":
        if not re.fullmatch(r"\w[\w-]*", str(name)):
            raise EspemgError(f"the partner name '{name}' is not letters and digits. Rename it.")
        return build(cls, section, f"partners.{name}")

    def applied(self, values: dict[str, Any], number: int) -> tuple[dict[str, Any], type[System]]:
        """The configuration of the partner with that number, from the plain `values` of the whole, and its class."""
        kind = installed_system(self.system or values["system"])
        if not issubclass(kind, TextSystem):
            raise EspemgError(f"the system '{self.system or values['system']}' makes no text. Choose one that does.")
        inherited = {key: value for key, value in values.items() if key not in ("partners", "synthesiser")}
        if self.system and self.system.lower() != values["system"]:
            inherited |= {"system": self.system, "model": {}}
        seed = values["seed"] + number if self.seed is None else self.seed
        return merge(inherited, {"seed": seed, "emg": self.emg or {}, "model": self.model or {}}), kind
