"""What stands for a file or a recording in a task's key: its content, wherever the work dir lies.

The first release went by modification times. Where its stamps are in use, aliases give the values that it recorded, so
that its keys still hold; `released.py` finds them.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from espemg.core.checksums import files_below, record_file
from espemg.core.errors import EspemgError
from espemg.core.files import digest, fingerprint, read_json, write_json
from espemg.core.settings import to_plain_data
from espemg.data.datadir import Utterance
from espemg.formats.signals import file_of

MISSING = "missing"


class Identity(str):
    """A value in a task's inputs."""

    content: str  # the value, were there no aliases
    by_time: Callable[[], str | None]  # the value as the first release would work it out; None if a file is gone

    def __new__(cls, value: str, content: str, by_time: Callable[[], str | None]) -> Self:
        identity = super().__new__(cls, value)
        identity.content, identity.by_time = content, by_time
        return identity


class Identities:
    """With `recall`, a file outside data/ that is gone counts as what it last was."""

    def __init__(self, work_dir: Path, recall: bool = False) -> None:
        self._work_dir, self._data, self._recall = work_dir, f"{work_dir / 'data'}/", recall
        self._cache_path, self.aliases_path = work_dir / "dump" / "checksums.json", work_dir / "exp" / ".released.json"
        self.aliases: dict[str, str] = read_json(self.aliases_path) if self.aliases_path.exists() else {}
        self._known = self._read_cache()
        self._seen: dict[str, Any] = {}
        self._recordings: dict[Utterance, str] = {}

    def of(self, content: str, by_time: Callable[[], str | None]) -> Identity:
        return Identity(self.aliases.get(content, content), content, by_time)

    def of_path(self, path: Path) -> Identity:
        """A file or a folder."""
        return self.of(self.checksum(path), lambda: fingerprint(path) if path.exists() or not self._recall else None)

    def of_utterances(self, utterances: Iterable[Utterance]) -> Identity:
        """The identity of the utterances' table rows and files."""
        takes = list(utterances)
        return self.of(digest(list(map(self.of_recording, takes))), lambda: self._by_time(takes))

    def of_recording(self, u: Utterance) -> str:
        if u not in self._recordings:
            checksums = [checksum for checksum in map(self._file_checksum, _files(u)) if checksum != MISSING]
            self._recordings[u] = digest([self._row(u), checksums])
        return self._recordings[u]

    def checksum(self, path: Path) -> str:
        if not path.is_dir():
            return self._file_checksum(str(path))
        folder_checksum = digest(
            {str(file.relative_to(path)): self._file_checksum(str(file)) for file in files_below(path)}
        )
        self._seen[self._name(str(path))] = [0, 0, folder_checksum]
        return folder_checksum

    def forget_data(self) -> None:
        self._known |= self._seen
        self._seen, self._recordings = {}, {}

    def save(self) -> None:
        """Spare the next process the reading."""
        if any(self._known.get(name) != record for name, record in self._seen.items()):
            self._known = self._read_cache() | self._seen
            write_json(self._cache_path, {"files": self._known})

    def _file_checksum(self, path: str) -> str:
        name = self._name(path)
        if name not in self._seen:
            if not (record := record_file(path, self._known.get(name))):
                is_recalled = self._recall and name in self._known and not path.startswith(self._data)
                return self._known[name][2] if is_recalled else MISSING
            self._seen[name] = list(record)
        return self._seen[name][2]

    def _name(self, path: str) -> str:
        return path.removeprefix(f"{self._work_dir}/")

    def _row(self, u: Utterance) -> str:
        emg, audio = (entry and entry.removeprefix(self._data[:-1]) for entry in (u.emg, u.audio))
        return str(to_plain_data(u) | {"emg": emg, "audio": audio})

    def _by_time(self, utterances: list[Utterance]) -> str | None:
        if self._recall and not all((file_of(u.emg) or self._work_dir).exists() for u in utterances):
            return None
        times = ([fingerprint(name) for name in _files(u) if Path(name).is_file()] for u in utterances)
        return digest([digest([self._row(u), file_times]) for u, file_times in zip(utterances, times, strict=True)])

    def _read_cache(self) -> dict[str, Any]:
        with suppress(OSError, EspemgError, KeyError):
            return dict(read_json(self._cache_path)["files"])
        return {}


def _files(u: Utterance) -> list[str]:
    """A pipe's words may name the files that it reads."""
    names: list[str] = []
    for entry in filter(None, (u.emg, u.audio)):
        names += [str(path)] if (path := file_of(entry)) else entry.replace("|", " ").split()
    return names
