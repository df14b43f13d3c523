"""What the speaker has chosen on the page. It is kept in the folder, so a reload or a restart loses none of it."""

import json
from dataclasses import dataclass
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.core.files import read_json, write_json
from espemg.core.settings import bounded, build, to_plain_data


@dataclass(frozen=True)
class Preferences:
    voice: str = ""  # by default, the model's
    automatic: bool = False  # the start and the end of a phrase are found without a key
    keep_corrections: bool = True  # a take whose phrase was picked from the choices joins the next enrolment
    rate: float = bounded(1.0, at_least=0.5, at_most=2)
    volume: float = bounded(1.0, at_least=0.1, at_most=1)
    output_device: str = ""  # as the browser names it
    scanning: bool = False
    scan_seconds: float = bounded(1.5, at_least=0.3, at_most=10)


def with_changes(preferences: Preferences, changes: str) -> Preferences:
    """`changes` is a JSON object of the keys that change."""
    try:
        return build(Preferences, json.loads(changes), "preferences", preferences)
    except ValueError:
        raise EspemgError("The page sent preferences that cannot be read. Reload it.") from None


class StoredPreferences:
    def __init__(self, folder: Path) -> None:
        self._path = folder / "preferences.json"
        try:
            self.current = build(Preferences, read_json(self._path) if self._path.exists() else {})
        except EspemgError:
            raise EspemgError(f"{self._path}: is damaged, or from a later espemg. Delete it to start afresh.") from None

    def save(self, preferences: Preferences) -> None:
        write_json(self._path, to_plain_data(preferences))
        self.current = preferences
