"""Takes over the work of the first release, whose keys were made of modification times.

Each experiment is planned step by step. Where a task's inputs equal those in a released stamp but for identities of
files, those get the stamp's values as aliases. A file whose time has changed counts as changed, as it did then, unless
the stamp's own files have new times too: then the work dir was copied, and there is nothing left to check it by.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from espemg.core.errors import EspemgError
from espemg.core.files import write_json
from espemg.core.settings import to_plain_data
from espemg.jobs.stamps import STAMP, Stamp
from espemg.jobs.tasks import Task
from espemg.recipe.experiment import Experiment
from espemg.recipe.identities import Identity
from espemg.recipe.stages import STEPS

COPIED = (
    "This work dir is from espemg 0.1.0, and its files' times were lost in copying. Its results are taken to be of the "
    "data that it holds; --force redoes them."
)


@dataclass
class Takeover:
    aliases: dict[str, str] = field(default_factory=dict)
    unchecked: bool = False

    def save(self, exp: Experiment) -> None:
        write_json(exp.identities.aliases_path, self.aliases)


def take_over(exp: Experiment, trust: bool = False) -> Takeover | None:
    """Give `exp` the aliases of its work dir, if that is still to be done. This writes nothing.

    With `trust`, the data is known to be what it was, whatever its times.
    """
    if exp.identities.aliases_path.exists():
        return None
    screens = [path.parent for path in sorted(exp.dump.glob(f"screen-*/*/{STAMP}"))]
    sessions = set()
    for folder in screens:
        stamp = Stamp.read(folder)
        if stamp and not stamp.code:  # only the first release did not record its code
            sessions.add(folder.name)
    if not sessions:
        return None
    takeover = Takeover(exp.identities.aliases)
    for path in sorted(exp.folder.parent.glob("*/work/run.json")):
        with suppress(EspemgError):
            other = Experiment.open(path.parents[1])
            # Models of the sessions that it ran on before may still lie there.
            for chosen in dict.fromkeys([other.options.sessions, tuple(sorted(sessions))]):
                with suppress(EspemgError, OSError):
                    reopened = Experiment.open(path.parents[1])
                    reopened.options, reopened.identities.aliases = (
                        replace(reopened.options, sessions=chosen),
                        takeover.aliases,
                    )
                    _follow(reopened, takeover, trust)
    exp.plan_again()
    return takeover


def _follow(exp: Experiment, takeover: Takeover, trust: bool) -> None:
    # A task in a folder that is named after its key is found through the stamps that mention it, in their order.
    mentions = " ".join(json.dumps(stamp.inputs) for p in exp.folder.rglob(STAMP) if (stamp := Stamp.read(p.parent)))
    for step in (step for step in STEPS.values() if step.stage):
        taken: set[Path] = set()
        count = len(takeover.aliases)
        for task in {task.key: task for task in step.plan(exp)}.values():
            for folder, stamp in _candidates(task, mentions):
                pairs: list[tuple[Identity, str]] = []
                if folder in taken or not _corresponds(to_plain_data(task.inputs), stamp.inputs, pairs):
                    continue
                pairs = [(identity, value) for identity, value in pairs if identity != value]
                in_doubt = any(identity.by_time() not in (value, None) for identity, value in pairs) and not trust
                if not (in_doubt and stamp.has_its_times(folder, task.elsewhere)):
                    takeover.unchecked |= in_doubt
                    takeover.aliases |= {i.content: value for i, value in pairs if i.content not in takeover.aliases}
                    taken.add(folder)
                    break
        if len(takeover.aliases) > count:
            exp.plan_again()


def _candidates(task: Task, mentions: str) -> Iterator[tuple[Path, Stamp]]:
    home = task.home or task.folder
    if home != Task.shared("", home.parent, task.inputs, task.work).folder or home.exists():
        stamped = [(home, Stamp.read(home))]
    else:
        siblings = ((path.parent, Stamp.read(path.parent)) for path in home.parent.glob(f"*/{STAMP}"))
        places = ((mentions.find(stamp.key), folder, stamp) for folder, stamp in siblings if stamp)
        stamped = [(folder, stamp) for place, folder, stamp in sorted(places, key=lambda row: row[0]) if place >= 0]
    return ((folder, stamp) for folder, stamp in stamped if stamp and not stamp.code)


def _corresponds(ours: Any, theirs: Any, pairs: list[tuple[Identity, str]]) -> bool:
    """Whether they are equal but for our identities, which are added to `pairs` with the values in their place."""
    if isinstance(ours, Identity):
        pairs.append((ours, theirs or ""))
        return isinstance(theirs, str | None)
    if isinstance(ours, dict) and isinstance(theirs, dict):
        return theirs.keys() <= ours.keys() and all(_corresponds(ours[key], theirs.get(key), pairs) for key in ours)
    if isinstance(ours, list) and isinstance(theirs, list):
        return len(ours) == len(theirs) and all(_corresponds(*pair, pairs) for pair in zip(ours, theirs, strict=True))
    return bool(ours == theirs)
