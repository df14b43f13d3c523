"""Kaldi's tables hold absolute paths. A corpus notes where it was written, so that it can be read anywhere else."""

from contextlib import suppress
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.core.files import read_json

PLACE, SIGNALS = "place.json", "signals"


def written_at(folder: Path) -> Path | None:
    """Where the tables below `folder` take it to be, if it holds its own signals."""
    if (folder / SIGNALS).is_dir():
        with suppress(OSError, EspemgError, KeyError):
            return Path(read_json(folder / PLACE)["place"])
        with suppress(OSError, EspemgError, KeyError):  # where the first release noted it
            return Path(read_json(folder / "stamp.json")["inputs"]["place"])
    return None


def relocated(entry: str, before: Path, now: Path) -> str:
    old = f"{before}/{SIGNALS}/"
    return f"{now}/{SIGNALS}/{entry.removeprefix(old)}" if entry.startswith(old) else entry
