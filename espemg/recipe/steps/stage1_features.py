"""Stage 1: feature archives, shared by every experiment with the same settings."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from espemg.core.files import digest
from espemg.data.datadir import Utterance, group_by
from espemg.features.emg import EmgSettings
from espemg.features.extraction import extract_acoustic, extract_emg
from espemg.formats.ark import Archives
from espemg.formats.table import write_table
from espemg.jobs.tasks import Task
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.stage1_signal_checks import seconds, usable
from espemg.systems.base import Needs
from espemg.systems.combination import features_name
from espemg.systems.examples import FeatureFolders

_SHARD = 50  # utterances; shards do not depend on --nj, so changing it redoes nothing
_ACOUSTIC_COST = 5  # beside EMG features of the same length


def feature_tasks(exp: Experiment) -> list[Task]:
    emg = [task for config in trained_configs(exp) for task in emg_tasks(exp, config.emg).values()]
    return emg + [task for shards in acoustic_tasks(exp).values() for task in shards]


@planned
def trained_configs(exp: Experiment) -> list[Config]:
    """The configurations of the sets and of their partners."""
    partners = [partner for config in exp.sets.values() for _, partner in config.parsed_partners().values()]
    return [*exp.sets.values(), *partners]


def needs(exp: Experiment, config: Config) -> Needs:
    return config.kind.needs(config.model, config.language.use_lexicon and exp.lexicon_path(config) is not None)


def shards(utterances: Sequence[Utterance], size: int = _SHARD) -> dict[str, list[Utterance]]:
    """Named runs of at most `size` utterances from one session."""
    return {
        f"{session}.{start // size + 1}": takes[start : start + size]
        for session, takes in group_by(utterances, lambda u: u.session).items()
        for start in range(0, len(takes), size)
    }


@planned
def emg_tasks(exp: Experiment, settings: EmgSettings) -> dict[str, Task]:
    """The task that extracts each session's EMG features."""
    tasks = {}
    for session, takes in _sessions(exp).items():
        train = {u.id: u for u in usable(exp)["train"] if u.session == session}
        tasks[session] = Task(
            f"EMG features of {session}",
            exp.dump_folder("emg", settings) / session,
            {"emg": settings, "data": exp.signature(takes), "train": digest(list(train))},
            partial(extract_emg, takes, train, settings),
            seconds(exp, takes),
        )
    return tasks


@planned
def acoustic_tasks(exp: Experiment) -> dict[str, list[Task]]:
    settings = exp.config.acoustic
    if not any(needs(exp, config).acoustic for config in trained_configs(exp)):
        return {}
    return {
        session: [
            Task(
                f"acoustic features of {name}",
                exp.dump_folder("acoustic", settings) / name,
                {"acoustic": settings, "data": exp.signature(shard)},
                partial(extract_acoustic, shard, settings),
                _ACOUSTIC_COST * seconds(exp, shard),
            )
            for name, shard in shards([u for u in takes if u.has_speech]).items()
        ]
        for session, takes in _sessions(exp).items()
    }


def feature_sources(exp: Experiment, config: Config, utterances: Iterable[Utterance]) -> tuple[list[Task], list[Task]]:
    """The tasks that make the EMG and the acoustic features of `utterances`."""
    sessions = sorted({u.session for u in utterances})
    acoustic = [task for session in sessions for task in acoustic_tasks(exp).get(session, [])]
    return [emg_tasks(exp, config.emg)[session] for session in sessions], acoustic


def folders(tasks: Iterable[Task]) -> list[Path]:
    return [task.folder for task in tasks]


def feature_folders(exp: Experiment, config: Config, utterances: Iterable[Utterance]) -> FeatureFolders:
    emg, acoustic = map(folders, feature_sources(exp, config, utterances))
    return FeatureFolders(emg, acoustic, None, needs(exp, config).audio, config.protocol.source == "audio")


def recognition_folders(exp: Experiment, config: Config, utterances: Sequence[Utterance]) -> FeatureFolders:
    """Like `feature_folders`, but also with the features of those partners whose front end differs."""
    partner_folders = {}
    for _, partner_config in config.parsed_partners().values():
        if partner_config.emg != config.emg:
            partner_folders[features_name(partner_config.emg)] = feature_folders(exp, partner_config, utterances).emg
    return replace(feature_folders(exp, config, utterances), other_emg=partner_folders)


def write_indexes(exp: Experiment) -> None:
    """The main configuration's features, for kaldiio.load_scp."""
    both = feature_sources(exp, exp.config, (u for part in usable(exp).values() for u in part))
    for name, tasks in zip(("emg", "acoustic"), both, strict=True):
        if tasks:
            write_table(exp.folder / "feats" / name / "feats.scp", Archives(folders(tasks)).scp())


@planned
def _sessions(exp: Experiment) -> dict[str, list[Utterance]]:
    everything = sorted((u for part in usable(exp).values() for u in part), key=lambda u: u.id)
    return group_by(everything, lambda u: u.session)
