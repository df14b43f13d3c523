"""Aligns a corpus in three passes: from audio, from EMG for what is left, and into one folder for all to read.

Each pass fills a folder with words.ctm and phones.ctm.
"""

import importlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from espemg.align.base import Aligner, AlignJob
from espemg.align.checks import boundary_agreement, find_faults
from espemg.align.mfa import trained_model
from espemg.core.errors import EspemgError
from espemg.core.files import link_or_copy, read_json, write_json
from espemg.data.datadir import Utterance, group_by
from espemg.features.emg import EmgSettings
from espemg.formats.labels import Alignment, read_alignments, write_ctms, write_textgrid
from espemg.formats.lexicon import Lexicon
from espemg.formats.table import write_table

_MODULES = {"hmm": "flat_start", "pocketsphinx": "sphinx", "mfa": "mfa"}
_OUTCOME, _MFA_MODEL = "outcome.json", "mfa_model.zip"


def trains_on_corpus(method: str) -> bool:
    """Such an aligner wants all sessions at once."""
    return method != "pocketsphinx"


def read_outcome(folder: Path) -> dict[str, Any]:
    """Holds the ids that stayed `unaligned` and, after the export, `notes` for the user."""
    return read_json(folder / _OUTCOME)


def align_audio(job: AlignJob, given_folder: Path | None, training: Sequence[Utterance], folder: Path) -> None:
    """Keep the given alignments that are sound, and align the audio of the job's other utterances."""
    given = read_alignments(given_folder) if given_folder else {}
    if job.settings.given not in (None, "corpus") and not any(u.id in given for u in training):
        raise EspemgError(
            f"{given_folder}: holds no alignment of a training utterance. 'align.given' names a folder with words.ctm "
            "and phones.ctm, or with one <utterance id>.TextGrid for each utterance."
        )
    faults = find_faults(job.wanted, given, job.lexicon)
    pool, voiced = ([u for u in part if u.audio and u.mode != "silent"] for part in (job.pool, job.wanted))
    wanted = [u for u in voiced if u.id in faults]
    made = {}
    if wanted:
        aligner: Aligner = importlib.import_module(f"espemg.align.{_MODULES[job.settings.method]}").align
        made = aligner(replace(job, wanted=wanted, pool=pool, folder=folder))
        unfit = find_faults(wanted, made, job.lexicon)
        made = {key: alignment for key, alignment in made.items() if key not in unfit}
    alignments = {u.id: given[u.id] for u in job.wanted if u.id not in faults} | made
    write_ctms(folder, alignments)
    comparable = [u.id for u in wanted if u.mode == "audible" and u.id in made and u.id in given]
    outcome = {
        "kept": len(alignments) - len(made),
        "made": len(made),
        "refused": {key: fault for key, fault in faults.items() if key in given},
        "unaligned": [u.id for u in job.wanted if u.id not in alignments],
        "agreement": boundary_agreement((made[key], given[key]) for key in comparable),
    }
    write_json(folder / _OUTCOME, outcome)


def label_session(
    from_audio: Sequence[Path], lexicon: Lexicon, settings: EmgSettings, session: Sequence[Utterance], folder: Path
) -> None:
    """Align, by its EMG, what the folders `from_audio` lack of one session. Aligned takes of others may join it."""
    from espemg.align.cross_mode import label_across_modes

    known = _read_all(from_audio)
    wanted = [u for u in session if u.id not in known]
    write_ctms(folder, label_across_modes(wanted, session, known, lexicon, settings))


def export_alignments(
    utterances: Sequence[Utterance],
    seconds: Mapping[str, float],
    from_audio: Sequence[Path],
    from_emg: Sequence[Path],
    method: str,
    folder: Path,
) -> None:
    alignments = _read_all([*from_audio, *from_emg])
    if not alignments:
        raise EspemgError(
            "No utterance could be aligned: all are too short for their transcripts. Check the rates and the text, or "
            "name alignments in 'align.given'."
        )
    write_ctms(folder, alignments)
    for u in utterances:
        if u.id in alignments:
            write_textgrid(folder / "textgrid" / f"{u.id}.TextGrid", alignments[u.id], seconds[u.id])
    for model in filter(Path.exists, map(trained_model, from_audio)):
        (folder / _MFA_MODEL).unlink(missing_ok=True)
        link_or_copy(model, folder / _MFA_MODEL)
    outcomes = list(map(read_outcome, from_audio))
    refused = {key: fault for part in outcomes for key, fault in part["refused"].items()}
    write_table(folder / "refused", refused)
    kept, made = (sum(part[name] for part in outcomes) for name in ("kept", "made"))
    emg_method = "by cross-mode labelling" if kept + made else "from a flat start"
    notes = [
        f"Alignments: {kept} given ones kept, {made} made from audio ({method}), "
        f"{len(alignments) - kept - made} made from EMG {emg_method}."
    ]
    for session, in_session in group_by((u for u in utterances if u.id in refused), lambda u: u.session).items():
        kinds = Counter(refused[u.id].split(":")[0] for u in in_session)
        counted = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())
        notes.append(f"Given alignments of {session} refused and made again: {counted} (listed in ali/refused).")
    close, total = (sum(part["agreement"][n] for part in outcomes) for n in (0, 1))
    if total:
        notes.append(
            f"{close / total:.1%} of {total} new word boundaries in audible speech lie within 50 ms of the given ones."
        )
    write_json(folder / _OUTCOME, {"notes": notes, "unaligned": [u.id for u in utterances if u.id not in alignments]})


def _read_all(folders: Iterable[Path]) -> dict[str, Alignment]:
    return {key: alignment for folder in folders for key, alignment in read_alignments(folder).items()}
