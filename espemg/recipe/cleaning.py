"""What `espemg clean` can delete. Nothing else in espemg deletes a model."""

import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from espemg.core.errors import EspemgError
from espemg.core.files import locked
from espemg.jobs.stamps import STAMP
from espemg.recipe.experiment import CANDIDATES, RECORD, VERSIONS


class Deletable(NamedTuple):
    path: Path
    what: str
    size: int  # in bytes

    def delete(self) -> None:
        """Delete it under another name, so that a half-deleted folder is never taken for a whole one."""
        shutil.rmtree(self.path.rename(self.path.with_name(f".{self.path.name}.deleting")))


@contextmanager
def deletable(folders: Sequence[Path], everything: bool) -> Iterator[list[Deletable]]:
    """The earlier versions in some experiments or work dirs, or `everything` but data/. No run can start meanwhile."""
    experiments: list[Path] = []
    descriptions: dict[Path, str] = {}
    for folder in dict.fromkeys(folder.resolve() for folder in folders):
        in_work_dir = [path.parents[1] for path in sorted(folder.glob(f"exp/*/{RECORD}"))]
        if not in_work_dir and not (folder / RECORD).exists():
            raise EspemgError(f"{folder}: is neither an experiment nor a work dir. Name one, such as exp/joint.")
        experiments += in_work_dir or [folder]
        if everything and in_work_dir and (folder / "dump").is_dir():
            descriptions[(folder / "dump").resolve()] = "features, alignments and shared vocoders"
    with ExitStack() as locks:
        for experiment in dict.fromkeys(experiments):
            locks.enter_context(locked(experiment / ".lock", f"{experiment}: a run is using it. Wait for that."))
            if everything:
                descriptions[experiment] = "the whole experiment"
            else:
                for pattern in (f"{VERSIONS}/[!.]*", f"{CANDIDATES}/*/{VERSIONS}/[!.]*"):
                    descriptions |= {path: _describe(path) for path in sorted(experiment.glob(pattern))}
        yield [Deletable(path, what, _size(path)) for path, what in descriptions.items() if path.is_dir()]


def _describe(folder: Path) -> str:
    kind = folder.name.split("-")[0]
    if kind != "results" and not (folder / STAMP).exists():
        return f"unfinished {kind}"
    dated = next(filter(Path.exists, (folder / "model.safetensors", folder / "results.json", folder)))
    return time.strftime(f"{kind.replace('%', '%%')} of %Y-%m-%d %H:%M", time.localtime(dated.stat().st_mtime))


def _size(folder: Path) -> int:
    return sum(path.lstat().st_size for path in folder.rglob("*") if not path.is_dir())
