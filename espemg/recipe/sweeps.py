"""A sweep names settings and their values; each combination becomes a variant."""

import math
import re
from dataclasses import dataclass
from itertools import product
from typing import Any

from espemg.core.errors import EspemgError, suggest
from espemg.core.settings import merge
from espemg.scoring.metrics import METRICS

MAX_POINTS = 500

# A sweep is for choosing, so it keeps off the test data unless it says otherwise.
_DEFAULTS = {
    "protocol": {"evaluate": "dev", "reference_f0": False, "select": "loss"},
    "score": {"judge": "none", "judge_command": [], "whisper_folder": None},
}


@dataclass(frozen=True)
class Sweep:
    name: str
    keys: list[str]  # as in 'model.context'; the first is plotted along the axis
    metric: str | None
    points: dict[str, tuple[Any, ...]]  # the values of each variant
    shared: dict[str, Any]
    by_session: bool  # whether its table and plot show each session

    @classmethod
    def parse(cls, name: str, section: Any) -> "Sweep":
        shared = dict(section) if isinstance(section, dict) else {}
        vary, metric = shared.pop("vary", None), shared.pop("metric", None)
        by_session = bool(shared.pop("by_session", False))
        if not (isinstance(vary, dict) and vary and all(isinstance(v, list) and v for v in vary.values())):
            raise EspemgError(f"'sweeps.{name}' needs lists of values, as in 'vary: {{model.context: [5, 10, 15]}}'.")
        if metric is not None and str(metric) not in METRICS:
            raise EspemgError(f"'sweeps.{name}.metric' cannot be {metric!r}. {suggest(metric, METRICS)}")
        count = math.prod(map(len, vary.values()))
        if count > MAX_POINTS:
            raise EspemgError(f"'sweeps.{name}' has {count} points, past the limit of {MAX_POINTS}. List fewer values.")
        points = {
            "_".join([str(name), *(re.sub(r"[^\w.-]+", "-", str(value)) for value in values)]): values
            for values in product(*vary.values())
        }
        if len(points) < count:
            raise EspemgError(f"'sweeps.{name}' lists a value twice. Remove one.")
        return cls(str(name), list(map(str, vary)), metric, points, merge(_DEFAULTS, shared), by_session)

    def variants(self) -> dict[str, dict[str, Any]]:
        variants = {}
        for name, values in self.points.items():
            variants[name] = self.shared
            for key, value in zip(self.keys, values, strict=True):
                for part in reversed(key.split(".")):
                    value = {part: value}
                variants[name] = merge(variants[name], value)
        return variants
