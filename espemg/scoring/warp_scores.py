"""How well a parallel system lines silent takes up with audible ones, and labels their frames and times its speech.

These are diagnoses. The first two read the audible take, as the paper's do, and no speech is made from them.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from espemg.core import progress
from espemg.core.files import read_json, write_json
from espemg.core.frames import FRAME_RATE
from espemg.data.datadir import Utterance
from espemg.formats.labels import Alignment, read_alignments
from espemg.formats.lexicon import SILENCE
from espemg.scoring.metrics import Measures
from espemg.scoring.results import MAIN_SET, Record, write_records
from espemg.systems.base import Match, ParallelSystem
from espemg.systems.examples import FeatureFolders
from espemg.systems.store import StoredModel

WARP_FLOOR = "uninformed"

_DRAWN = 3
_Confusions = defaultdict[str, Counter[str]]


@dataclass(frozen=True)
class WarpReferences:
    """Folders of alignments."""

    tonemes: Path | None  # of the audible takes
    simulated: Path | None  # of both takes, which tells the true warp
    training: Path | None  # for the floor's commonest label
    training_ids: Sequence[str]


def score_warps(
    system_name: str,
    set_name: str,
    model: StoredModel,
    features: FeatureFolders,
    hop_ms: float,
    pairs: Sequence[tuple[Utterance, Utterance]],
    references: WarpReferences,
    folder: Path,
) -> None:
    """`pairs` are silent takes with their audible ones. The main set gets a floor too."""
    from espemg.align.dtw import partners

    system = model.load()
    assert isinstance(system, ParallelSystem)
    tonemes, known = (read_alignments(path) if path else {} for path in (references.tonemes, references.simulated))
    prior = _training_frames(references) if tonemes and set_name == MAIN_SET else Counter()
    silent, audible = (features.examples(part) for part in zip(*pairs, strict=True))
    pace = hop_ms * FRAME_RATE / 1000  # label frames for each feature frame
    confusions: _Confusions = defaultdict(Counter)
    records, drawn = [], []
    for n, (u, take) in enumerate(progress.tracked(pairs)):
        match = system.match(silent[n], audible[n])
        warp, scores, floor = partners(match.path, 1), dict[str, Any](), dict[str, Any]()
        times, true = (np.arange(len(warp)) + 0.5) * pace, None
        spoken_frames = len(system.speak(silent[n].recording))
        scores["length_error"] = (100 * abs(spoken_frames - len(warp)) / len(warp), 1)
        if u.id in known and take.id in known:
            true = _true_warp(known[u.id], known[take.id], times) / pace - 0.5
            for measures, guess in ((scores, warp), (floor, np.linspace(0, match.path[-1, 0], len(warp)))):
                measures["warp_error"] = (float(np.nansum(np.abs(guess - true))), int(np.isfinite(true).sum()))
        if take.id in tonemes and match.label_scores is not None:
            labels = tonemes[take.id].phones_at(times)
            scores |= _accuracies(labels, match, confusions)
            constant = np.tile([prior[label] for label in match.labels], (len(labels), 1))
            floor |= _accuracies(labels, match._replace(label_scores=constant), defaultdict(Counter))
        records.append(Record(system_name, set_name, u.id, u.session, u.mode, scores))
        if set_name == MAIN_SET and floor:
            records.append(Record(WARP_FLOOR, set_name, u.id, u.session, u.mode, floor))
        if n % -(-len(pairs) // _DRAWN) == 0:
            drawn.append({"utterance": u.id, "found": warp.tolist(), "true": true is not None and true.tolist()})
    write_records(folder, records)
    write_json(folder / "figures.json", {"confusions": confusions, "paths": drawn})


def read_warps(folders: Sequence[Path]) -> tuple[list[dict[str, Any]], dict[str, Counter[str]]]:
    """A few paths of the first folder, and the confusions of each kind of label in all of them."""
    figures = [read_json(folder / "figures.json") for folder in folders]
    confusions: _Confusions = defaultdict(Counter)
    for part in figures:
        for kind, counts in part["confusions"].items():
            confusions[kind].update(counts)
    return figures[0]["paths"], dict(sorted(confusions.items()))


def _training_frames(references: WarpReferences) -> Counter[str]:
    aligned, frames = read_alignments(references.training) if references.training else {}, Counter[str]()
    for start, end, label in (
        span for key in references.training_ids if key in aligned for span in aligned[key].phones
    ):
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
