"""Finished experiments, opened side by side."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from espemg.core.errors import EspemgError, list_briefly
from espemg.recipe.experiment import Experiment
from espemg.recipe.stages import STAGES, require_done
from espemg.recipe.steps.stage6_report import findings
from espemg.reports.findings import Findings


def finished_findings(folders: Sequence[Path]) -> dict[str, Findings]:
    return {name: findings(exp) for name, exp in open_finished(folders, len(STAGES) - 1).items()}


def open_finished(folders: Sequence[Path], stage: int) -> dict[str, Experiment]:
    """Each must be up to date through `stage`, and all of one corpus.

    They are named by their tags, after the work dir's name where another has the same tag.
    """
    experiments = [Experiment.open(folder) for folder in dict.fromkeys(folder.resolve() for folder in folders)]
    for exp in experiments:
        try:
            require_done(exp, stage + 1)
        except EspemgError as error:
            raise EspemgError(f"{exp.folder}: {error}") from None
    if len(corpora := {exp.corpus.title for exp in experiments}) > 1:
        raise EspemgError(
            f"The experiments are on different corpora ({list_briefly(sorted(corpora))}). Name those of one."
        )
    tags = Counter(exp.options.tag for exp in experiments)
    names = [f"{e.options.work_dir.name}/" * (tags[e.options.tag] > 1) + e.options.tag for e in experiments]
    names = [name if names.count(name) == 1 else f"{name} ({n})" for n, name in enumerate(names, 1)]
    return dict(zip(names, experiments, strict=True))
