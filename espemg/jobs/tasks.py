"""Units of work. Unchanged work is skipped, and changed work is redone."""

import shutil
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from espemg.core.checksums import files_below
from espemg.core.errors import EspemgError
from espemg.core.files import digest, locked, read_json, write_json
from espemg.core.provenance import running_code
from espemg.core.settings import to_plain_data
from espemg.jobs.stamps import STAMP, Stamp

_STARTED = ".started.json"
# Part of every key. It does not follow the release, so that an upgrade leaves finished experiments usable.
_KEY_SCHEME = "0.1.0"


class _Attempt(NamedTuple):
    """Work that was begun. A result counts as made by the code that began it. Early releases noted only the key."""

    key: str
    begun: float = 0.0  # seconds since 1970
    code: dict[str, str] | None = None

    @classmethod
    def read(cls, folder: Path) -> "_Attempt | None":
        try:
            stored = read_json(folder / _STARTED)
            return cls(str(stored["key"]), stored.get("begun", 0.0), stored.get("code"))
        except (OSError, EspemgError, KeyError):
            return None


@dataclass(frozen=True)
class Task:
    """`work` fills `folder`. Whatever its result depends on is in `inputs`, the keys of earlier tasks included."""

    name: str
    folder: Path
    inputs: dict[str, Any]
    work: Callable[[Path], object]
    cost: float = 1.0  # relative to the other tasks of its step
    elsewhere: Sequence[Path] = ()  # files that it writes outside its folder
    results: Sequence[str] = ()  # patterns of the files that must stay as they were; by default, all
    not_before: float = 0.0  # a result from before this time does not count
    home: Path | None = None  # where `Versions` publishes the folder

    @classmethod
    def shared(
        cls, name: str, parent: Path, inputs: dict[str, Any], work: Callable[[Path], object], cost: float = 1.0
    ) -> "Task":
        """A task whose folder is named after its inputs, so every experiment that needs the same work finds it."""
        return cls(name, parent / digest(to_plain_data(inputs)), inputs, work, cost)

    @cached_property
    def key(self) -> str:
        return digest([_KEY_SCHEME, to_plain_data(self.inputs)])

    def is_done(self) -> bool:
        stamp = Stamp.read(self.folder)
        is_current = stamp and stamp.key == self.key and stamp.made >= self.not_before
        return bool(stamp and is_current and not stamp.changed_files(self.folder, self.elsewhere))

    def execute(self) -> None:
        """Do the work, unless it is done, and stamp the folder.

        What an interrupted attempt at the same work left, such as a checkpoint, is kept for it unless it is too old.
        """
        with locked(self.folder.with_name(f".{self.folder.name}.lock")):
            if self.is_done():
                return
            attempt = self._attempt()
            for leftover in self.folder.rglob(".*.tmp"):
                leftover.unlink()
            write_json(self.folder / _STARTED, attempt._asdict())
            (self.folder / STAMP).unlink(missing_ok=True)
            self.work(self.folder)
            outputs = sorted(path.name for path in self.folder.iterdir() if not path.name.startswith("."))
            made = max(time.time(), self.not_before)  # the clocks of a cluster's nodes may differ
            stamp = Stamp(self.key, to_plain_data(self.inputs), outputs, code=attempt.code, made=made)
            stamp.with_files(self.folder, self._result_files(), self.elsewhere).write(self.folder)
            (self.folder / _STARTED).unlink()

    def _attempt(self) -> _Attempt:
        """Return the unfinished attempt if it may go on. Otherwise clear the folder, and return a new attempt."""
        fresh = _Attempt(self.key, max(time.time(), self.not_before), running_code()._asdict())
        earlier = None if Stamp.read(self.folder) else _Attempt.read(self.folder)
        if key_in(self.folder) != self.key or (earlier and earlier.begun < self.not_before):
            shutil.rmtree(self.folder, ignore_errors=True)
            return fresh
        has_work = any(not path.name.startswith(".") for path in self.folder.iterdir())
        return earlier._replace(code=earlier.code or fresh.code) if earlier and has_work else fresh

    def refresh(self) -> None:
        """Store the present times of a finished task's files, so that later checks need not read their content."""
        stamp = Stamp.read(self.folder)
        if not stamp:
            return
        if stamp.files:
            files = [self.folder / name for name in stamp.files if not name.startswith("/")]  # '/n' lies elsewhere
        else:
            files = self._result_files()
        fresh = stamp.with_files(self.folder, files, self.elsewhere)
        if to_plain_data(fresh.files) != stamp.files:
            fresh.write(self.folder)

    def _result_files(self) -> list[Path]:
        if self.results:
            return sorted(path for pattern in self.results for path in self.folder.glob(pattern))
        return [path for path in files_below(self.folder) if path != self.folder / STAMP]


def key_in(folder: Path) -> str | None:
    """The key of the task that last worked in `folder`, whether or not it finished."""
    if stamp := Stamp.read(folder):
        return stamp.key
    attempt = _Attempt.read(folder)
    return attempt.key if attempt else None


def was_begun(folder: Path) -> bool:
    return (folder / STAMP).exists() or (folder / _STARTED).exists()
