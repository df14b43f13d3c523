"""Keeps results that took too long to be deleted. A new one is made beside the old, and replaces it when complete."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, count
from pathlib import Path

from espemg.jobs.stamps import STAMP, Stamp
from espemg.jobs.tasks import Task, key_in


class Versions:
    """Each result has a home, where people look for it. Those that are not at home lie in `store`."""

    def __init__(self, store: Path, homes: Iterable[Path]) -> None:
        self._store = store
        self._folders: dict[str | None, list[Path]] = {}
        for folder in dict.fromkeys(chain(homes, sorted(store.glob("*")))):
            self._folders.setdefault(key_in(folder), []).append(folder)

    def finished(self) -> Iterator[tuple[Path, Stamp]]:
        for folder in chain.from_iterable(self._folders.values()):
            if stamp := Stamp.read(folder):
                yield folder, stamp

    def place(self, task: Task, kind: str) -> Task:
        """Return the task in the folder that holds its result or its unfinished attempt, or else in an empty one."""
        home, known = task.folder, self._folders.get(task.key, [])
        finished = {folder: stamp.made for folder in known if (stamp := Stamp.read(folder))}
        for folder in sorted(finished, key=lambda folder: (folder != home, -finished[folder])):
            if (placed := replace(task, folder=folder, home=home)).is_done():
                return placed
        unfinished = [folder for folder in known if not (folder / STAMP).exists()]
        free = (folder for folder in chain([home], self._spares(kind, task.key)) if _is_empty(folder))
        return replace(task, folder=next(chain(unfinished, free)), home=home)

    def publish(self, tasks: Sequence[Task], kind: str) -> bool:
        """Bring finished tasks home, and store what was there. Returns whether anything moved."""
        places = {task.home: task.folder for task in tasks if task.home and task.folder != task.home}
        moved = {}
        for home in (home for home in places if home.exists()):
            moved[home] = next(spare for spare in self._spares(kind, key_in(home) or "unknown") if not spare.exists())
            self._store.mkdir(parents=True, exist_ok=True)
            home.rename(moved[home])
        for home, folder in places.items():
            home.parent.mkdir(parents=True, exist_ok=True)
            moved.get(folder, folder).rename(home)
        return bool(places)

    def _spares(self, kind: str, key: str) -> Iterator[Path]:
        return numbered_paths(self._store / f"{kind}-{key}")


def numbered_paths(path: Path) -> Iterator[Path]:
    """Yield `path`, and then `<path>.2`, `<path>.3` and so on without end."""
    yield path
    for number in count(2):
        yield path.with_name(f"{path.name}.{number}")


def _is_empty(folder: Path) -> bool:
    """A folder also counts as empty if a task that is starting there has written no more than a temporary file."""
    return not folder.exists() or all(path.suffix == ".tmp" for path in folder.iterdir())
