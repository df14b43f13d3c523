"""Units of work, and the stamps by which unchanged work is skipped and changed work is redone."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from espemg.core.errors import EspemgError
from espemg.core.files import digest, fingerprint, locked, read_json, write_json
from espemg.core.settings import to_plain_data

_STAMP, _STARTED = "stamp.json", ".started.json"
# Part of every key. It does not follow the release, so that an upgrade leaves finished experiments usable.
_KEY_SCHEME = "0.1.0"


@dataclass(frozen=True)
class Task:
    """`work` fills `folder`. Whatever its result depends on is in `inputs`, the keys of earlier tasks included."""

    name: str
    folder: Path
    inputs: dict[str, Any]
    work: Callable[[Path], object]
    cost: float = 1.0  # relative to the other tasks of its step
    elsewhere: Sequence[Path] = ()  # files that it writes outside its folder
    owns_folder: bool = True  # if not, users may edit the folder, and it is never emptied

    @classmethod
    def shared(
        cls, name: str, parent: Path, inputs: dict[str, Any], work: Callable[[Path], object], cost: float = 1.0
    ) -> "Task":
        """In a folder named after its inputs, where every experiment that needs the same finds it."""
        return cls(name, parent / digest(to_plain_data(inputs)), inputs, work, cost)

    @cached_property
    def key(self) -> str:
        return digest([_KEY_SCHEME, to_plain_data(self.inputs)])

    def is_done(self) -> bool:
        stamp = self._read(_STAMP)
        if stamp.get("key") != self.key:
            return False
        files = [self.folder / name for name in stamp["outputs"]]
        if not self.owns_folder:
            return all(path.exists() for path in files)
        return stamp["fingerprint"] == digest([fingerprint(path) for path in (*files, *self.elsewhere)])

    def execute(self) -> None:
        """What an interrupted attempt at the same work left, such as a checkpoint, is kept for it."""
        with locked(self.folder.with_name(f".{self.folder.name}.lock")):
            if self.is_done():
                return
            if self.owns_folder and self._read(_STARTED).get("key") != self.key:
                shutil.rmtree(self.folder, ignore_errors=True)
            for leftover in self.folder.rglob(".*.tmp"):
                leftover.unlink()
            write_json(self.folder / _STARTED, {"key": self.key})
            (self.folder / _STAMP).unlink(missing_ok=True)
            self.work(self.folder)
            outputs = sorted(path for path in self.folder.iterdir() if not path.name.startswith("."))
            stamp = {
                "key": self.key,
                "inputs": to_plain_data(self.inputs),
                "outputs": [path.name for path in outputs],
                "fingerprint": digest([fingerprint(path) for path in (*outputs, *self.elsewhere)]),
            }
            write_json(self.folder / _STAMP, stamp)
            (self.folder / _STARTED).unlink()

    def _read(self, name: str) -> dict[str, Any]:
        try:
            return read_json(self.folder / name)
        except (OSError, EspemgError):
            return {}


def recorded_inputs(folder: Path) -> dict[str, Any]:
    """The inputs of the task that last finished in `folder`."""
    return read_json(folder / _STAMP)["inputs"] if (folder / _STAMP).exists() else {}


def was_begun(folder: Path) -> bool:
    """Whether any task has worked in `folder`, to the end or not."""
    return (folder / _STAMP).exists() or (folder / _STARTED).exists()
