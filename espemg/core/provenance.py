"""Which code is running, so that every result can say which made it."""

import subprocess
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import espemg
from espemg.core.files import content_digest, digest

_PACKAGE = Path(espemg.__file__).parent


class Code(NamedTuple):
    version: str
    commit: str | None = None  # where it runs from a checkout
    source: str | None = None  # a checksum of the package, which follows edits too

    @classmethod
    def restore(cls, stored: Mapping[str, str] | None) -> "Code":
        """Only the first release stored nothing."""
        return cls(**stored) if stored else cls("0.1.0")

    def is_running(self) -> bool:
        return self.source == _source_checksum()

    def __str__(self) -> str:
        details = [f"{name} {value}" for name, value in (("commit", self.commit), ("source", self.source)) if value]
        return f"espemg {self.version}" + (f" ({', '.join(details)})" if details else "")


@cache
def running_code() -> Code:
    return Code(espemg.__version__, _commit(), _source_checksum())


@cache
def _source_checksum() -> str:
    files = (path for path in _PACKAGE.rglob("*.py") if not path.is_relative_to(_PACKAGE / "_bundled"))
    return digest({str(path.relative_to(_PACKAGE)): content_digest(path) for path in files})[:8]


def _commit() -> str | None:
    if not (_PACKAGE.parent / ".git").exists():
        return None
    command = ["git", "--no-optional-locks", "-C", str(_PACKAGE.parent), "describe", "--always", "--dirty"]
    try:
        return subprocess.run(command, capture_output=True, text=True).stdout.strip() or None
    except OSError:
        return None
