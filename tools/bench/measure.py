"""Times one piece of work, and finds how much memory it adds (Linux)."""

import ctypes
import gc
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Case:
    """The same work done by us and by each peer. `agree` returns how close two outputs are, and whether enough."""

    work: str
    target: float
    ours: Callable[[], Any]
    peers: dict[str, Callable[[], Any]]
    agree: Callable[[Any, Any], tuple[str, bool]]
    amount: float  # what the speed is counted in
    unit: str = "times real time"
    note: Callable[[float], str] = lambda speed: ""


@dataclass
class Measured:
    output: Any
    seconds: float
    megabytes: float


def measure(sides: list[Callable[[], Any]], rounds: int = 3) -> list[Measured]:
    """The least processor time of some rounds, in which the sides take turns. A first round compiles."""
    results = [Measured(side(), float("inf"), 0) for side in sides]
    for number in range(rounds):
        for side, result in zip(sides, results, strict=True):
            if not number:
                gc.collect()
                ctypes.CDLL(None).malloc_trim(0)
                Path("/proc/self/clear_refs").write_text("5")
            before, started = _megabytes("VmRSS"), time.process_time()
            side()
            result.seconds = min(result.seconds, time.process_time() - started)
            result.megabytes = result.megabytes if number else _megabytes("VmHWM") - before
    return results


def _megabytes(name: str) -> float:
    return int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1000
