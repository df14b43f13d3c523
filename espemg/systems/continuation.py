"""When a model can be trained on for more epochs, from the checkpoint that its training ended with."""

from collections.abc import Iterator
from typing import Any

CHECKPOINTS = "checkpoint.*"


def can_continue(settings: Any) -> bool:
    """Whether a finished training with these settings, given as plain values, can go on for more epochs.

    The cosine schedule is spread over all epochs, so it cannot. The other schedules do not depend on their number.
    """
    return any(trainer["schedule"] != "cosine" for trainer in _trainers(settings))


def total_epochs(settings: Any) -> int:
    return sum(trainer["epochs"] for trainer in _trainers(settings))


def only_adds_epochs(before: Any, now: Any) -> bool:
    """Whether the plain values `now` differ from those `before` in nothing but having more epochs."""
    if not (isinstance(before, dict) and isinstance(now, dict)):
        return bool(before == now)
    return before.keys() == now.keys() and all(
        before[key] <= now[key] if key == "epochs" and "schedule" in now else only_adds_epochs(before[key], now[key])
        for key in now
    )


def _trainers(settings: Any) -> Iterator[dict[str, Any]]:
    if isinstance(settings, dict):
        if {"epochs", "schedule"} <= settings.keys():
            yield settings
        for section in settings.values():
            yield from _trainers(section)
