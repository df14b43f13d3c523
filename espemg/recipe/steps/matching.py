"""Stage 6, for parallel systems: how well they line silent takes up with audible ones, and label their frames.

These are diagnoses. They read the audible take, as the paper's do, and no speech is made from them.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from espemg.core import progress
from espemg.core.files import fingerprint, read_json, write_json
from espemg.core.frames import FRAME_RATE
from espemg.data.datadir import Utterance
from espemg.formats.labels import Alignment, read_alignments
from espemg.formats.lexicon import SILENCE
from espemg.recipe.config import MAIN_SET
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps import alignment
from espemg.recipe.steps.examples import audible_take, examples
from espemg.recipe.steps.screen import seconds
from espemg.recipe.steps.training import Models, load_model, models
from espemg.recipe.tasks import Task
from espemg.scoring import toneme_figures
from espemg.scoring.document import Block, Heading
from espemg.scoring.metrics import Measures
from espemg.scoring.results import Record, write_records
from espemg.systems.base import Match, ParallelSystem

FLOOR = "uninformed"

_DRAWN = 3
_Confusions = defaultdict[str, Counter[str]]


@planned
def reference_tasks(exp: Experiment) -> list[Task]:
    """The tonemes of the audible test takes, by an aligner that was trained without them."""
    takes = {take for name, _, pairs in _folds(exp) if exp.sets[name].score.tonemes for _, take in pairs}
    return [alignment.reference_task(exp, sorted(takes, key=lambda u: u.id))] if takes else []


@planned
def matching_tasks(exp: Experiment) -> list[Task]:
    tasks = []
    for name, m, pairs in _folds(exp):
        inputs = {
            "output": [exp.options.tag, name],
            "model": m.final.key,
            "data": exp.signature(u for pair in pairs for u in pair),
            "labels": [exp.sets[name].score.tonemes, fingerprint(exp.data_dir / "labels")],
            "references": [task.key for task in reference_tasks(exp)],
        }
        folder, cost = exp.work / name / f"{m.fold.name}.matches", seconds(exp, m.fold.test)
        tasks.append(
            Task(f"matches of {m.fold.name} in {name}", folder, inputs, partial(_match, exp, name, m, pairs), cost)
        )
    return tasks


def matching_blocks(exp: Experiment) -> list[Block]:
    main = [task for task, (name, _, _) in zip(matching_tasks(exp), _folds(exp), strict=True) if name == MAIN_SET]
    found = [read_json(task.folder / "figures.json") for task in main]
    if not found:
        return []
    confusions: _Confusions = defaultdict(Counter)
    for part in found:
        for kind, counts in part["confusions"].items():
            confusions[kind].update(counts)
    blocks: list[Block] = [Heading("Warps and confusions"), toneme_figures.paths(found[0]["paths"])]
    return blocks + ([toneme_figures.confusions(dict(sorted(confusions.items())))] if confusions else [])


@planned
def _folds(exp: Experiment) -> list[tuple[str, Models, list[tuple[Utterance, Utterance]]]]:
    return [
        (name, m, pairs)
        for name, folds in (models(exp).items() if issubclass(exp.config.kind, ParallelSystem) else ())
        for m in folds
        if (pairs := [(u, take) for u in m.fold.test if (take := audible_take(exp, u)) and take.id != u.id])
    ]


def _match(exp: Experiment, name: str, m: Models, pairs: list[tuple[Utterance, Utterance]], folder: Path) -> None:
    from espemg.align.dtw import partners

    config, system = exp.sets[name], load_model(m.final, exp.sets[name])
    assert isinstance(system, ParallelSystem)
    references = read_alignments(reference_tasks(exp)[0].folder) if config.score.tonemes else {}
    known = read_alignments(exp.data_dir / "labels") if exp.corpus.simulated else {}
    prior = _training_frames(exp, m) if references and name == MAIN_SET else Counter()
    silent, audible = (examples(exp, config, part) for part in zip(*pairs, strict=True))
    pace = config.emg.hop_ms * FRAME_RATE / 1000  # label frames for each feature frame
    confusions: _Confusions = defaultdict(Counter)
    records, drawn = [], []
    for n, (u, take) in enumerate(progress.tracked(pairs)):
        match = system.match(silent[n], audible[n])
        found, own, floor = partners(match.path, 1), dict[str, Any](), dict[str, Any]()
        times, true = (np.arange(len(found)) + 0.5) * pace, None
        if u.id in known and take.id in known:
            true = _true_warp(known[u.id], known[take.id], times) / pace - 0.5
            for measures, guess in ((own, found), (floor, np.linspace(0, match.path[-1, 0], len(found)))):
                measures["warp_error"] = (float(np.nansum(np.abs(guess - true))), int(np.isfinite(true).sum()))
        if take.id in references and match.label_scores is not None:
            labels = references[take.id].phones_at(times)
            own |= _accuracies(labels, match, confusions)
            constant = np.tile([prior[label] for label in match.labels], (len(labels), 1))
            floor |= _accuracies(labels, match._replace(label_scores=constant), defaultdict(Counter))
        records.append(Record(exp.options.tag, name, u.id, u.session, u.mode, own))
        records += [Record(FLOOR, name, u.id, u.session, u.mode, floor)] if name == MAIN_SET and floor else []
        if n % -(-len(pairs) // _DRAWN) == 0:
            drawn.append({"utterance": u.id, "found": found.tolist(), "true": true is not None and true.tolist()})
    write_records(folder, records)
    write_json(folder / "figures.json", {"confusions": confusions, "paths": drawn})


def _training_frames(exp: Experiment, m: Models) -> Counter[str]:
    aligned, frames = alignment.alignments(exp), Counter[str]()
    for start, end, label in (span for u in m.fold.train if u.id in aligned for span in aligned[u.id].phones):
        frames[label] += end - start
    return frames


def _true_warp(silent: Alignment, audible: Alignment, times: np.ndarray) -> np.ndarray:
    """The silent time of each audible one; NaN in pauses, where every warp is as good."""
    edges = [np.array([span[:2] for span in take.phones]).ravel() for take in (audible, silent)]
    if len(edges[0]) != len(edges[1]):
        return np.full(len(times), np.nan)
    return np.where(np.array(audible.phones_at(times)) != SILENCE, np.interp(times, edges[0], edges[1]), np.nan)


def _accuracies(true: Sequence[str], match: Match, confusions: _Confusions) -> Measures:
    """Over the frames that are not silence. A tone is that of the likeliest toned nucleus."""
    labels, scores = np.array(match.labels), np.asarray(match.label_scores)
    toned = np.array([label[-1].isdigit() for label in labels])
    if not toned.any():
        true = [label.rstrip("012345") for label in true]
    right, tones = [], []
    for label, row in zip(true, scores, strict=True):
        if label != SILENCE:
            right.append(labels[row.argmax()] == label)
            kind = toned if label[-1].isdigit() else ~toned & (labels != SILENCE)
            guess = str(labels[kind][row[kind].argmax()])
            if label[-1].isdigit():
                tones.append(guess[-1] == label[-1])
                confusions["vowels"][f"{label[:-1]} {guess[:-1]}"] += 1
                confusions["tones"][f"{label[-1]} {guess[-1]}"] += 1
            else:
                confusions["consonants" if toned.any() else "phones"][f"{label} {guess}"] += 1
    both = {"toneme_accuracy": right, "tone_accuracy": tones}
    return {metric: (100 * int(sum(hits)), len(hits)) for metric, hits in both.items() if hits}
