"""Finished experiments, opened alone or side by side."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import numpy as np

from espemg.core.errors import EspemgError, list_briefly
from espemg.data.datadir import Utterance
from espemg.recipe.experiment import Experiment
from espemg.recipe.released import take_over
from espemg.recipe.stages import LAST_STAGE, older_code_notes, require_done
from espemg.recipe.steps.stage3_models import tested
from espemg.recipe.steps.stage6_report import findings
from espemg.reports.findings import Findings
from espemg.scoring.results import MAIN_SET


def open_experiment(folder: Path, stage: int) -> Experiment:
    """Open an experiment, which must be up to date through `stage`."""
    exp = Experiment.open(folder)
    try:
        take_over(exp)
        require_done(exp, stage + 1)
    except EspemgError as error:
        raise EspemgError(f"{exp.folder}: {error}") from None
    return exp


def open_finished(folders: Sequence[Path], stage: int) -> dict[str, Experiment]:
    """Experiments on one corpus, named by their tags, after the work dir's name where another has the same tag."""
    distinct = {folder.resolve(): folder for folder in folders}
    experiments = [open_experiment(folder, stage) for folder in distinct.values()]
    if len(corpora := {exp.corpus.title for exp in experiments}) > 1:
        raise EspemgError(
            f"The experiments are on different corpora ({list_briefly(sorted(corpora))}). Name those of one."
        )
    for first, second in combinations(experiments, 2):
        _require_same_recordings(first, second)
    tags = Counter(exp.options.tag for exp in experiments)
    names = []
    for exp in experiments:
        tag = exp.options.tag
        names.append(f"{exp.options.work_dir.name}/{tag}" if tags[tag] > 1 else tag)
    names = [name if names.count(name) == 1 else f"{name} ({n})" for n, name in enumerate(names, 1)]
    return dict(zip(names, experiments, strict=True))


def finished_findings(folders: Sequence[Path]) -> dict[str, Findings]:
    experiments = open_finished(folders, LAST_STAGE)
    return {name: findings(exp, older_code_notes(exp, LAST_STAGE)) for name, exp in experiments.items()}


def _require_same_recordings(first: Experiment, second: Experiment) -> None:
    """Paired tests join utterances by their ids."""
    theirs = {u.id: u for u in tested(second, MAIN_SET)}
    differing = []
    for u in tested(first, MAIN_SET):
        other = theirs.get(u.id)
        if not other or first.identities.of_recording(u) == second.identities.of_recording(other):
            continue
        if not _is_same_recording(u, other):
            differing.append(u.id)
    if differing:
        raise EspemgError(
            f"{first.folder} and {second.folder} hold different recordings or transcripts under the same ids "
            f"({list_briefly(differing, 3)}), so they cannot be compared. Run both on one corpus."
        )


def _is_same_recording(one: Utterance, other: Utterance) -> bool:
    """Different files may hold the same samples, as archives of different sessions do."""
    if (one.words, one.mode) != (other.words, other.mode):
        return False
    pairs = [(one.load_emg(), other.load_emg())]
    pairs += [(one.load_audio(), other.load_audio())] if one.audio and other.audio else []
    return all(a.rate == b.rate and np.array_equal(a.samples, b.samples) for a, b in pairs)
