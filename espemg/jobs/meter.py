"""Shows progress and the time left: in place on a terminal, and as an occasional plain line anywhere else."""

import sys
import time

_SECONDS_BETWEEN_LINES = 30


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


class Meter:
    def __init__(self, title: str) -> None:
        self._title = title
        self._live = sys.stdout.isatty()
        self._started = self._printed = time.monotonic()
        self._first: tuple[float, float] | None = None

    def show(self, fraction: float, activity: str = "") -> None:
        now = time.monotonic()
        line = f"  {self._title}: {fraction:.0%}"
        # The pace is measured from the first report, so start-up and resumed work do not distort it.
        if self._first is None:
            self._first = (now, fraction) if fraction else None
        elif fraction > self._first[1]:
            left = (now - self._first[0]) * (1 - fraction) / (fraction - self._first[1])
            line += f", about {duration(left)} left"
        if activity:
            line += f" ({activity})"
        if self._live:
            print(f"\r\033[K{line}", end="", flush=True)
        elif now - self._printed >= _SECONDS_BETWEEN_LINES:
            self._printed = now
            print(line, flush=True)

    def close(self, finished: bool) -> None:
        outcome = "done in" if finished else "stopped after"
        start = "\r\033[K" if self._live else ""
        print(f"{start}  {self._title}: {outcome} {duration(time.monotonic() - self._started)}", flush=True)
