"""A launcher's command line."""

import re
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path

from espemg.core.errors import EspemgError

USAGE = (
    "espemg launch [--queue slurm|sge] [--config FILE] [--gpu N] [--mem SIZE] [--num-threads N] [--max-jobs-run N] "
    "[JOB=1:N] LOG COMMAND..."
)

_RANGE = re.compile(r"(\w+)=(\d+)(?::(\d+))?")
_SHOWN_LINES = 8


@dataclass(frozen=True)
class Jobs:
    variable: str
    numbers: range
    log_pattern: str
    command_pattern: str
    options: dict[str, str]  # --num-threads 2 as num_threads: 2
    passed_on: list[str]  # options with one dash, which are the scheduler's own

    def log(self, job: object) -> Path:
        return Path(self._numbered(self.log_pattern, job))

    def command(self, job: int) -> str:
        return self._numbered(self.command_pattern, job)

    def count(self, name: str, default: int) -> int:
        value = self.options.get(name, str(default))
        if not value.isdecimal() or not int(value):
            raise EspemgError(f"--{name.replace('_', '-')} is '{value}'. Give a whole number, 1 or more.")
        return int(value)

    def report(self, failed: list[int]) -> int:
        """Say what failed, and return the exit code."""
        if failed:
            several = len(self.numbers) > 1
            what = f"{len(failed)} / {len(self.numbers)} failed" if several else "job failed"
            log = self.log(failed[0])
            lines = log.read_text("utf-8", "replace").splitlines()[-_SHOWN_LINES:] if log.exists() else []
            print(f"espemg launch: {what}, log is in {self.log('*') if several else log}", file=sys.stderr)
            print("\n  ".join([f"{log} ends:", *lines]), file=sys.stderr)
        return int(bool(failed))

    def _numbered(self, text: str, job: object) -> str:
        return text.replace(self.variable, str(job)) if self.variable else text


def parse(words: list[str]) -> Jobs:
    """Words without white space reach bash as they are, so `\\|` makes a pipe."""
    rest, options, passed_on, array = list(words), {}, list[str](), None
    while len(rest) >= 2:
        if rest[0] == "-tc":
            rest[0] = "--max-jobs-run"
        if rest[0].startswith("--"):
            name, equals, value = rest.pop(0).partition("=")
            options[name[2:].replace("-", "_")] = value if equals else rest.pop(0)
        elif rest[0].startswith("-"):
            width = {"-V": 1, "-pe": 3}.get(rest[0], 2)
            passed_on, rest = passed_on + rest[:width], rest[width:]
        elif not array and (array := _RANGE.fullmatch(rest[0])):
            del rest[0]
        else:
            break
    if len(rest) < 2:
        raise EspemgError(f"A log file and a command are needed. Usage: {USAGE}")
    name, numbers = (array[1], range(int(array[2]), int(array[3] or array[2]) + 1)) if array else ("", range(1, 2))
    if not numbers or numbers[0] < 1:
        raise EspemgError(f"Invalid job range. Count upward from 1 or more, as in {name}=1:4.")
    if len(numbers) > 1 and name not in rest[0]:
        raise EspemgError(f"All jobs would write to {rest[0]}. Put {name} in the name of the log file.")
    command = " ".join(word if re.fullmatch(r"\S+", word) else shlex.quote(word) for word in rest[1:])
    return Jobs(name, numbers, rest[0], command, options, passed_on)
