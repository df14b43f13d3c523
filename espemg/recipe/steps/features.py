"""Stage 1: feature archives, shared by every experiment with the same settings."""

from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

from espemg.core import progress
from espemg.core.files import digest
from espemg.core.settings import plain
from espemg.data.datadir import Utterance, group_by
from espemg.features.acoustic import AcousticSettings, acoustic_features
from espemg.features.emg import EmgSettings
from espemg.features.front_end import FrontEnd
from espemg.formats.ark import Archives, write_archive
from espemg.formats.arrays import read_arrays, write_arrays
from espemg.formats.table import write_table
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment, planned, training_lexicon
from espemg.recipe.steps.screen import seconds, usable
from espemg.recipe.tasks import Task
from espemg.systems.base import Needs

_SHARD = 50  # utterances; shards do not depend on --nj, so changing it redoes nothing
_ACOUSTIC_COST = 5  # beside EMG features of the same length


def feature_tasks(exp: Experiment) -> list[Task]:
    emg = [task for config in exp.sets.values() for task in emg_tasks(exp, config.emg).values()]
    return emg + [task for shards in acoustic_tasks(exp).values() for task in shards]


def needs(exp: Experiment, config: Config) -> Needs:
    return config.kind.needs(config.model, bool(training_lexicon(exp, config)))


def shards(utterances: Sequence[Utterance], size: int = _SHARD) -> dict[str, list[Utterance]]:
    """Named runs of at most `size` utterances from one session."""
    return {
        f"{session}.{start // size + 1}": own[start : start + size]
        for session, own in group_by(utterances, lambda u: u.session).items()
        for start in range(0, len(own), size)
    }


def has_speech(utterance: Utterance) -> bool:
    return utterance.mode == "audible" and utterance.audio is not None


@planned
def emg_tasks(exp: Experiment, settings: EmgSettings) -> dict[str, Task]:
    """One for each session."""
    tasks = {}
    for session, own in _sessions(exp).items():
        train = {u.id: u for u in usable(exp)["train"] if u.session == session}
        tasks[session] = Task(
            f"EMG features of {session}",
            exp.dump / f"emg-{digest(plain(settings))}" / session,
            {"emg": settings, "data": exp.signature(own), "train": digest(list(train))},
            partial(_extract_emg, own, train, settings),
            seconds(exp, own),
        )
    return tasks


@planned
def acoustic_tasks(exp: Experiment) -> dict[str, list[Task]]:
    settings = exp.config.acoustic
    if not any(needs(exp, config).acoustic for config in exp.sets.values()):
        return {}
    return {
        session: [
            Task(
                f"acoustic features of {name}",
                exp.dump / f"acoustic-{digest(plain(settings))}" / name,
                {"acoustic": settings, "data": exp.signature(shard)},
                partial(_extract_acoustic, shard, settings),
                _ACOUSTIC_COST * seconds(exp, shard),
            )
            for name, shard in shards(list(filter(has_speech, own))).items()
        ]
        for session, own in _sessions(exp).items()
    }


def sources(exp: Experiment, config: Config, utterances: Iterable[Utterance]) -> tuple[list[Task], list[Task]]:
    """The tasks that make the EMG and the acoustic features of `utterances`."""
    sessions = sorted({u.session for u in utterances})
    acoustic = [task for session in sessions for task in acoustic_tasks(exp).get(session, [])]
    return [emg_tasks(exp, config.emg)[session] for session in sessions], acoustic


def archives(tasks: Iterable[Task]) -> Archives:
    return Archives(task.folder for task in tasks)


def front_end(exp: Experiment, settings: EmgSettings, session: str) -> FrontEnd:
    return FrontEnd(settings, read_arrays(emg_tasks(exp, settings)[session].folder / "mappings.safetensors")[1])


def write_indexes(exp: Experiment) -> None:
    """The main configuration's features, for kaldiio.load_scp."""
    both = sources(exp, exp.config, (u for part in usable(exp).values() for u in part))
    for name, tasks in zip(("emg", "acoustic"), both, strict=True):
        if tasks:
            write_table(exp.folder / "feats" / name / "feats.scp", archives(tasks).scp())


@planned
def _sessions(exp: Experiment) -> dict[str, list[Utterance]]:
    everything = sorted((u for part in usable(exp).values() for u in part), key=lambda u: u.id)
    return group_by(everything, lambda u: u.session)


def _extract_emg(utterances: list[Utterance], train: dict[str, Utterance], settings: EmgSettings, folder: Path) -> None:
    extract = FrontEnd.fit(settings, train)
    write_arrays(folder / "mappings.safetensors", {}, extract.mappings)
    write_archive(folder, ((u.id, extract(u.load_emg(), u.mode, u.id)) for u in progress.tracked(utterances)))


def _extract_acoustic(utterances: list[Utterance], settings: AcousticSettings, folder: Path) -> None:
    write_archive(folder, ((u.id, acoustic_features(u.load_audio(), settings)) for u in progress.tracked(utterances)))
