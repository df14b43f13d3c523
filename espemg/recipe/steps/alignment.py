"""Stage 2: alignments of the training and development data. Test data is aligned only for scoring, by stage 6."""

import importlib
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from espemg.align.base import Aligner, AlignJob
from espemg.align.checks import boundary_agreement, find_faults
from espemg.core.errors import EspemgError
from espemg.core.files import digest, fingerprint, read_json, write_json
from espemg.core.settings import plain
from espemg.data.datadir import Utterance, group_by
from espemg.features.emg import EmgSettings
from espemg.formats.labels import Alignment, read_alignments, write_ctms, write_textgrid
from espemg.formats.lexicon import Lexicon, require_words
from espemg.formats.table import write_table
from espemg.recipe.experiment import Experiment, lexicon_at, planned
from espemg.recipe.launchers.local import cores
from espemg.recipe.steps.features import has_speech, needs
from espemg.recipe.steps.screen import seconds, usable
from espemg.recipe.tasks import Task

# The module of each back end, and whether it trains on the corpus and so wants all sessions at once.
_BACK_ENDS = {"hmm": ("flat_start", True), "pocketsphinx": ("sphinx", False), "mfa": ("mfa", True)}


@planned
def audio_tasks(exp: Experiment) -> list[Task]:
    """Check the given alignments, and align the audio of utterances that have no sound one."""
    utterances = _to_align(exp)
    if not utterances:
        return []
    pooled, shared = _BACK_ENDS[exp.config.align.method][1], _audio_inputs(exp)
    return [
        _shared_task(exp, f"alignment of {name}", shared, own, partial(_align_audio, exp, own, own))
        for name, own in group_by(utterances, lambda u: "all sessions" if pooled else u.session).items()
    ]


def reference_task(exp: Experiment, takes: list[Utterance]) -> Task:
    """Aligns audio that the aligner does not train on."""
    inputs = _audio_inputs(exp) | {"pool": exp.signature(_to_align(exp))}
    require_words(
        _lexicon(exp), (word for u in takes for word in u.words), exp.lexicon_path(exp.config) or exp.data_dir
    )
    return _shared_task(exp, "reference alignments", inputs, takes, partial(_align_audio, exp, takes, _to_align(exp)))


@planned
def cross_mode_tasks(exp: Experiment) -> list[Task]:
    """Label what is still unaligned, silent speech above all, from its EMG."""
    earlier, settings = audio_tasks(exp), _labelling_features(exp.config.emg)
    unaligned = {key for task in earlier for key in read_json(task.folder / "outcome.json")["unaligned"]}
    inputs = {"emg": settings, "audio": [task.key for task in earlier]}
    return [
        _shared_task(exp, f"cross-mode labels of {session}", inputs, own, partial(_label, exp, own, settings))
        for session, own in group_by(_to_align(exp), lambda u: u.session).items()
        if any(u.id in unaligned for u in own)
    ]


@planned
def export_tasks(exp: Experiment) -> list[Task]:
    parts = audio_tasks(exp) + cross_mode_tasks(exp)
    inputs = {"parts": [task.key for task in parts]}
    return [Task("alignments", exp.folder / "ali", inputs, partial(_export, exp, parts))] if parts else []


@planned
def alignments(exp: Experiment) -> dict[str, Alignment]:
    return _read(export_tasks(exp))


def outcome(exp: Experiment) -> dict[str, Any]:
    """What stage 2 did, in sentences, and the utterances that it could not align."""
    tasks = export_tasks(exp)
    return read_json(tasks[0].folder / "outcome.json") if tasks else {"notes": [], "unaligned": []}


@planned
def _to_align(exp: Experiment) -> list[Utterance]:
    wanted = [need for config in exp.sets.values() if (need := needs(exp, config)).alignments]
    if not wanted and not any(c.score.judge == "syllables" or c.score.tonemes for c in exp.sets.values()):
        return []
    every_mode = any(need.silent_alignments for need in wanted)
    utterances = [u for u in usable(exp)["train"] + usable(exp)["dev"] if every_mode or has_speech(u)]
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
        "align": plain(settings) | {"given": given and fingerprint(given)},
        "mfa_model": model.is_file() and fingerprint(model),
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


def _shared_task(exp: Experiment, name: str, inputs: dict[str, Any], own: list[Utterance], work: Any) -> Task:
    return Task.shared(name, exp.dump / "align", inputs | {"data": exp.signature(own)}, work, seconds(exp, own))


def _read(tasks: Iterable[Task]) -> dict[str, Alignment]:
    return {key: value for task in tasks for key, value in read_alignments(task.folder).items()}


def _align_audio(exp: Experiment, utterances: list[Utterance], known: list[Utterance], folder: Path) -> None:
    settings, source, lexicon = exp.config.align, _given_folder(exp), _lexicon(exp)
    given = read_alignments(source) if source else {}
    if settings.given not in (None, "corpus") and not any(u.id in given for u in _to_align(exp)):
        raise EspemgError(
            f"{source}: holds no alignment of a training utterance. 'align.given' names a folder with words.ctm "
            "and phones.ctm, or with one <utterance id>.TextGrid for each utterance."
        )
    faults = find_faults(utterances, given, lexicon)
    pool, voiced = ([u for u in part if u.audio and u.mode != "silent"] for part in (known, utterances))
    wanted = [u for u in voiced if u.id in faults]
    made = {}
    if wanted:
        aligner: Aligner = importlib.import_module(f"espemg.align.{_BACK_ENDS[settings.method][0]}").align
        made = aligner(AlignJob(wanted, pool, lexicon, settings, folder, min(cores(), exp.options.nj)))
        unfit = find_faults(wanted, made, lexicon)
        made = {key: alignment for key, alignment in made.items() if key not in unfit}
    found = {u.id: given[u.id] for u in utterances if u.id not in faults} | made
    write_ctms(folder, found)
    comparable = [u.id for u in wanted if u.mode == "audible" and u.id in made and u.id in given]
    result = {
        "kept": len(found) - len(made),
        "made": len(made),
        "refused": {key: fault for key, fault in faults.items() if key in given},
        "unaligned": [u.id for u in utterances if u.id not in found],
        "agreement": boundary_agreement((made[key], given[key]) for key in comparable),
    }
    write_json(folder / "outcome.json", result)


def _label(exp: Experiment, session: list[Utterance], settings: EmgSettings, folder: Path) -> None:
    from espemg.align.cross_mode import label_across_modes

    known = _read(audio_tasks(exp))
    wanted = [u for u in session if u.id not in known]
    write_ctms(folder, label_across_modes(wanted, session, known, _lexicon(exp), settings))


def _export(exp: Experiment, parts: Sequence[Task], folder: Path) -> None:
    utterances, found = _to_align(exp), _read(parts)
    if not found:
        raise EspemgError(
            "No utterance could be aligned: none has audio or a sound alignment. Add audio, or name alignments in "
            "'align.given'. The joint system can do without, given 'language.use_lexicon: false'."
        )
    write_ctms(folder, found)
    for u in utterances:
        if u.id in found:
            write_textgrid(folder / "textgrid" / f"{u.id}.TextGrid", found[u.id], seconds(exp, [u]))
    outcomes = [read_json(task.folder / "outcome.json") for task in audio_tasks(exp)]
    refused = {key: fault for part in outcomes for key, fault in part["refused"].items()}
    write_table(folder / "refused", refused)
    kept, made = (sum(part[name] for part in outcomes) for name in ("kept", "made"))
    notes = [
        f"Alignments: {kept} given ones kept, {made} made from audio ({exp.config.align.method}), "
        f"{len(found) - kept - made} made from EMG by cross-mode labelling."
    ]
    for session, own in group_by((u for u in utterances if u.id in refused), lambda u: u.session).items():
        kinds = Counter(refused[u.id].split(":")[0] for u in own)
        counted = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())
        notes.append(f"Given alignments of {session} refused and made again: {counted} (listed in ali/refused).")
    close, total = (sum(part["agreement"][n] for part in outcomes) for n in (0, 1))
    if total:
        notes.append(
            f"{close / total:.1%} of {total} new word boundaries in audible speech lie within 50 ms of the given ones."
        )
    write_json(
        folder / "outcome.json",
        {"notes": notes, "unaligned": [u.id for u in utterances if u.id not in found]},
    )
