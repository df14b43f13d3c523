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
from espemg.formats.lexicon import Lexicon, require_words
from espemg.jobs.launchers.local import cores
from espemg.jobs.tasks import Task
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment, kept, lexicon_at, planned
from espemg.recipe.identities import MISSING
from espemg.recipe.steps.stage1_features import feature_folders, folders, needs
from espemg.recipe.steps.stage1_signal_checks import lengths, seconds, usable
from espemg.systems.examples import FeatureFolders


@planned
def audio_tasks(exp: Experiment) -> list[Task]:
    """Check the given alignments, and align the audio of utterances that have no sound one."""
    utterances = _to_align(exp)
    if not utterances:
        return []
    pooled, shared = trains_on_corpus(exp.config.align.method), _audio_inputs(exp)
    return [
        _shared_task(exp, f"alignment of {name}", shared, own, _aligning(exp, own, own))
        for name, own in group_by(utterances, lambda u: "all sessions" if pooled else u.session).items()
    ]


def reference_task(exp: Experiment, takes: list[Utterance]) -> Task:
    """Aligns audio that the aligner does not train on."""
    inputs = _audio_inputs(exp) | {"pool": exp.signature(_to_align(exp))}
    require_words(
        _lexicon(exp), (word for u in takes for word in u.words), exp.lexicon_path(exp.config) or exp.data_dir
    )
    return _shared_task(exp, "reference alignments", inputs, takes, _aligning(exp, takes, _to_align(exp)))


@planned
def cross_mode_tasks(exp: Experiment) -> list[Task]:
    """Label what is still unaligned, silent speech above all, from its EMG."""
    earlier, settings = audio_tasks(exp), _labelling_features(exp.config.emg)
    unaligned = {key for task in earlier for key in read_outcome(task.folder)["unaligned"]}
    inputs = {"emg": settings, "audio": [task.key for task in earlier]}
    label = partial(label_session, folders(earlier), _lexicon(exp), settings)
    return [
        _shared_task(exp, f"cross-mode labels of {session}", inputs, own, partial(label, own))
        for session, own in group_by(_to_align(exp), lambda u: u.session).items()
        if any(u.id in unaligned for u in own)
    ]


@planned
def export_tasks(exp: Experiment) -> list[Task]:
    parts = audio_tasks(exp) + cross_mode_tasks(exp)
    inputs = {"parts": [task.key for task in parts]}
    sources = folders(audio_tasks(exp)), folders(cross_mode_tasks(exp))
    work = partial(export_alignments, _to_align(exp), lengths(exp), *sources, exp.config.align.method)
    return [kept(exp, 2, "alignments", Task("alignments", exp.folder / "ali", inputs, work))] if parts else []


def alignment_folder(exp: Experiment) -> Path | None:
    return next((task.folder for task in export_tasks(exp)), None)


def example_folders(exp: Experiment, config: Config, utterances: list[Utterance]) -> FeatureFolders:
    """With the alignments, if the system wants them."""
    aligned = alignment_folder(exp) if needs(exp, config).alignments else None
    return replace(feature_folders(exp, config, utterances), alignments=aligned)


def outcome(exp: Experiment) -> dict[str, Any]:
    """What stage 2 did, in sentences, and the utterances that it could not align."""
    tasks = export_tasks(exp)
    return read_outcome(tasks[0].folder) if tasks else {"notes": [], "unaligned": []}


@planned
def _to_align(exp: Experiment) -> list[Utterance]:
    wanted = [need for config in exp.sets.values() if (need := needs(exp, config)).alignments]
    if not wanted and not any(c.score.judge == "syllables" or c.score.tonemes for c in exp.sets.values()):
        return []
    every_mode = any(need.silent_alignments for need in wanted)
    utterances = [u for u in usable(exp)["train"] + usable(exp)["dev"] if every_mode or u.has_speech]
    utterances.sort(key=lambda u: u.id)
    path = exp.lexicon_path(exp.config)
    if path is None:
        raise EspemgError(
            f"The system '{exp.config.system}' needs phone labels, but {exp.data_dir / 'lang'} holds no "
            "lexicon.txt. Name a lexicon in 'language.lexicon'."
        )
    require_words(_lexicon(exp), (word for u in utterances for word in u.words), path)
    return utterances


def _audio_inputs(exp: Experiment) -> dict[str, Any]:
    settings, given = exp.config.align, _given_folder(exp)
    model = Path(settings.mfa_model or "")
    return {
        "align": to_plain_data(settings) | {"given": given and exp.identify(given)},
        "mfa_model": bool(settings.mfa_model) and exp.checksum(model) != MISSING and exp.identify(model),
        "lexicon": digest(_lexicon(exp)),
    }


def _lexicon(exp: Experiment) -> Lexicon:
    return lexicon_at(exp, exp.lexicon_path(exp.config))


def _given_folder(exp: Experiment) -> Path | None:
    given = exp.config.align.given
    return exp.data_dir / "labels" if given == "corpus" else Path(given) if given else None


def _labelling_features(settings: EmgSettings) -> EmgSettings:
    """The same labels serve every system, so only a system's conditioning has a say."""
    kept = {name: getattr(settings, name) for name in ("rate", "bipolar_rows", "exclude_channels", "mains_hz")}
    return EmgSettings(**kept, spectral_mapping=True, features="log_td0", frame_ms=27.0)


def _shared_task(
    exp: Experiment, name: str, inputs: dict[str, Any], own: list[Utterance], work: Callable[[Path], None]
) -> Task:
    return Task.shared(name, exp.dump / "align", inputs | {"data": exp.signature(own)}, work, seconds(exp, own))


def _aligning(exp: Experiment, wanted: list[Utterance], pool: list[Utterance]) -> Callable[[Path], None]:
    job = AlignJob(wanted, pool, _lexicon(exp), exp.config.align, exp.dump, min(cores(), exp.options.nj))
    return partial(align_audio, job, _given_folder(exp), _to_align(exp))
