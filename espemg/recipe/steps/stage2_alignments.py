"""Stage 2: alignments of the training and development data. Test data is aligned only for scoring, by stage 6."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from espemg.align.base import AlignJob
from espemg.align.corpus import align_audio, export_alignments, label_session, read_outcome, trains_on_corpus
from espemg.core.errors import EspemgError
from espemg.core.files import digest
from espemg.core.settings import to_plain_data
from espemg.data.datadir import Utterance, group_by
from espemg.features.emg import EmgSettings
from espemg.formats.lexicon import Lexicon
from espemg.jobs.dispatch import thread_budget
from espemg.jobs.tasks import Task
from espemg.language.pronunciation import Pronouncer
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment, kept, planned
from espemg.recipe.identities import MISSING
from espemg.recipe.steps.stage1_features import feature_folders, folders, needs
from espemg.recipe.steps.stage1_signal_checks import lengths, seconds, session_signals, usable
from espemg.recipe.steps.stage2_pronunciations import completed_lexicon, wants_alignments, wants_every_mode
from espemg.systems.examples import FeatureFolders

_MAX_TEACHERS = 1000


@planned
def audio_tasks(exp: Experiment) -> list[Task]:
    """Check the given alignments, and align the audio of utterances that have no sound one."""
    utterances = _to_align(exp)
    if not utterances:
        return []
    pooled, shared = trains_on_corpus(exp.config.align.method), _audio_inputs(exp)
    return [
        _shared_task(exp, f"alignment of {name}", shared, takes, _aligning(exp, takes, takes, _lexicon(exp)))
        for name, takes in group_by(utterances, lambda u: "all sessions" if pooled else u.session).items()
    ]


def reference_task(exp: Experiment, takes: list[Utterance]) -> Task:
    """Aligns audio that the aligner does not train on. MFA does so with the model that it trained in stage 2."""
    inputs = _audio_inputs(exp) | {"pool": exp.signature(_to_align(exp))}
    pronouncer, words = Pronouncer(_lexicon(exp)), {word for u in takes for word in u.words}
    lexicon = pronouncer.known | pronouncer.pronounce(words, exp.lexicon_path(exp.config)).lexicon
    earlier_folder = None
    if exp.config.align.method == "mfa" and audio_tasks(exp):
        earlier_folder = audio_tasks(exp)[0].folder
    work = _aligning(exp, takes, _to_align(exp), lexicon, earlier_folder)
    return _shared_task(exp, "reference alignments", inputs, takes, work)


def aligner_threads(exp: Experiment) -> int:
    """MFA alone can use more than one."""
    return thread_budget(1) if exp.config.align.method == "mfa" else 1


def labelling_tasks(exp: Experiment) -> list[Task]:
    return [task for mapped in _label_kinds(exp) for task in cross_mode_tasks(exp, mapped)]


def all_export_tasks(exp: Experiment) -> list[Task]:
    return [task for mapped in _label_kinds(exp) for task in export_tasks(exp, mapped)]


@planned
def cross_mode_tasks(exp: Experiment, mapped: bool) -> list[Task]:
    """Label what is still unaligned, silent speech above all, from its EMG, with or without spectral mapping."""
    earlier, settings = audio_tasks(exp), _labelling_features(exp.config.emg, mapped)
    unaligned = {key for task in earlier for key in read_outcome(task.folder)["unaligned"]}
    tasks = []
    for session, takes in group_by(_to_align(exp), lambda u: u.session).items():
        inputs: dict[str, Any] = {"emg": settings, "audio": [task.key for task in earlier]}
        teachers = _teachers(exp, takes, unaligned) if all(u.id in unaligned for u in takes) else []
        inputs |= {"teachers": digest([u.id for u in teachers])} if teachers else {}
        if any(u.id in unaligned for u in takes):
            work = partial(label_session, folders(earlier), _lexicon(exp), settings, takes + teachers)
            tasks.append(_shared_task(exp, f"cross-mode labels of {session}", inputs, takes, work))
    return tasks


@planned
def export_tasks(exp: Experiment, mapped: bool) -> list[Task]:
    """Those of the main set are in ali/."""
    parts = audio_tasks(exp) + cross_mode_tasks(exp, mapped)
    inputs = {"parts": [task.key for task in parts]}
    sources = folders(audio_tasks(exp)), folders(cross_mode_tasks(exp, mapped))
    work = partial(export_alignments, _to_align(exp), lengths(exp), *sources, exp.config.align.method)
    name = "ali" if mapped == exp.config.protocol.mapped_labels else "ali_mapped" if mapped else "ali_unmapped"
    return [kept(exp, 2, "alignments", Task("alignments", exp.folder / name, inputs, work))] if parts else []


def alignment_folder(exp: Experiment, config: Config | None = None) -> Path | None:
    return next((task.folder for task in export_tasks(exp, (config or exp.config).protocol.mapped_labels)), None)


def example_folders(exp: Experiment, config: Config, utterances: list[Utterance]) -> FeatureFolders:
    """Where the utterances' features lie, and their alignments too if the system needs them."""
    aligned = alignment_folder(exp, config) if needs(exp, config).alignments else None
    return replace(feature_folders(exp, config, utterances), alignments=aligned)


def outcome(exp: Experiment) -> dict[str, Any]:
    """What stage 2 did, in sentences, and the utterances that it could not align."""
    folder = alignment_folder(exp)
    return read_outcome(folder) if folder else {"notes": [], "unaligned": []}


def _label_kinds(exp: Experiment) -> list[bool]:
    return sorted({config.protocol.mapped_labels for config in exp.sets.values()})


@planned
def _to_align(exp: Experiment) -> list[Utterance]:
    if not wants_alignments(exp):
        return []
    if exp.lexicon_path(exp.config) is None:
        raise EspemgError(
            f"The system '{exp.config.system}' needs phone labels, but {exp.data_dir / 'lang'} holds no "
            "lexicon.txt. Name a lexicon in 'language.lexicon'."
        )
    learnt_from = usable(exp)["train"] + usable(exp)["dev"]
    return sorted((u for u in learnt_from if wants_every_mode(exp) or u.has_speech), key=lambda u: u.id)


def _teachers(exp: Experiment, session: list[Utterance], unaligned: set[str]) -> list[Utterance]:
    """For a session with nothing aligned: the aligned utterances of its parallel takes' sessions, or of any like it."""
    signals, twins = session_signals(exp), {u.parallel for u in session}
    layout = signals[session[0].session][:2]
    alike = [u for u in _to_align(exp) if u.id not in unaligned and signals[u.session][:2] == layout]
    parallel = {u.session for u in alike if u.id in twins}
    teachers = [u for u in alike if u.session in parallel] or alike
    return teachers[:: len(teachers) // _MAX_TEACHERS + 1]


def _audio_inputs(exp: Experiment) -> dict[str, Any]:
    settings, given = exp.config.align, _given_folder(exp)
    model = Path(settings.mfa_model or "")
    inputs = {
        "align": to_plain_data(settings) | {"given": given and exp.identify(given)},
        "mfa_model": bool(settings.mfa_model) and exp.checksum(model) != MISSING and exp.identify(model),
        "lexicon": digest(_lexicon(exp)),
    }
    for key, value in (settings.mfa_config or {}).items():
        if str(key).endswith("_path") and isinstance(value, str):
            inputs[f"mfa_{key}"] = exp.identify(Path(value))
    return inputs


def _lexicon(exp: Experiment) -> Lexicon:
    return completed_lexicon(exp, exp.lexicon_path(exp.config))


def _given_folder(exp: Experiment) -> Path | None:
    given = exp.config.align.given
    return exp.data_dir / "labels" if given == "corpus" else Path(given) if given else None


def _labelling_features(settings: EmgSettings, mapped: bool) -> EmgSettings:
    """The same labels serve every system, so only a system's conditioning has a say."""
    kept = {name: getattr(settings, name) for name in ("rate", "bipolar_rows", "exclude_channels", "mains_hz")}
    return EmgSettings(**kept, spectral_mapping=mapped, features="log_td0", frame_ms=27.0)


def _shared_task(
    exp: Experiment, name: str, inputs: dict[str, Any], takes: list[Utterance], work: Callable[[Path], None]
) -> Task:
    return Task.shared(name, exp.dump / "align", inputs | {"data": exp.signature(takes)}, work, seconds(exp, takes))


def _aligning(
    exp: Experiment,
    wanted: list[Utterance],
    pool: list[Utterance],
    lexicon: Lexicon,
    earlier_folder: Path | None = None,
) -> Callable[[Path], None]:
    job = AlignJob(wanted, pool, lexicon, exp.config.align, exp.dump, aligner_threads(exp), earlier_folder)
    return partial(align_audio, job, _given_folder(exp), _to_align(exp))
