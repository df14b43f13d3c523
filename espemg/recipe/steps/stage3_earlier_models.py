"""Stage 3: what a training can take from earlier models.

It may start from the model that `model.init_from` names, continue a run that had fewer epochs, or copy the very model
that a candidate has trained.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from espemg.core.errors import EspemgError
from espemg.core.files import write_file
from espemg.core.settings import to_plain_data
from espemg.jobs.stamps import STAMP, Stamp
from espemg.jobs.tasks import Task
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment, planned, versions
from espemg.recipe.folds import Fold
from espemg.scoring.results import MAIN_SET
from espemg.systems import continuation
from espemg.systems.store import MODEL

# Matches the names of the folders that lie beside that of a fold's main model.
_AUXILIARY = r"\.(tuning|adapted|synthesiser)$|\.partner\."


class StartingModel(NamedTuple):
    path: Path
    checksum: str


def starting_model(exp: Experiment, config: Config, fold: Fold) -> StartingModel | None:
    """The model that `model.init_from` names for a fold, if any.

    An experiment that is opened and not run takes the checksum from its record, as the file may be gone by then.
    """
    if not config.init_from:
        return None
    path = Path(config.init_from)
    if exp.record:
        return StartingModel(path, exp.record["starts"].get(f"{path} {fold.name}", ""))
    if path.resolve().is_relative_to(exp.folder.resolve() / "models") or path.resolve() == exp.folder.resolve():
        raise EspemgError(f"'model.init_from' names this experiment, {path}. Give the new one another --tag.")
    if path.is_dir():
        path = _model_file_in(path, fold.name)
    return StartingModel(path, exp.checksum(path))


def _model_file_in(folder: Path, fold_name: str) -> Path:
    """The file of that fold's model in an experiment or a model's folder, or of the only model there."""
    files_by_fold = {}
    for file in [*folder.glob(MODEL), *folder.glob(f"models/{MAIN_SET}/*/{MODEL}")]:
        if not re.search(_AUXILIARY, file.parent.name):
            files_by_fold[file.parent.name] = file
    if fold_name in files_by_fold:
        return files_by_fold[fold_name]
    if len(files_by_fold) == 1:
        return next(iter(files_by_fold.values()))
    fault = f"several models, but none for {fold_name}" if files_by_fold else "no finished model"
    raise EspemgError(
        f"{folder}: has {fault}. Name a finished experiment, one folder below its models/, or a packed model "
        "in 'model.init_from'."
    )


def run_with_fewer_epochs(exp: Experiment, inputs: dict[str, Any]) -> Path | None:
    """The folder of the longest finished training that differs from `inputs` only in having fewer epochs."""
    shorter = [
        (continuation.total_epochs(stamp.inputs), folder)
        for folder, stamp in _finished(exp)
        if stamp.inputs != inputs and continuation.only_adds_epochs(stamp.inputs, inputs)
    ]
    return max(shorter)[1] if shorter and not exp.options.not_before(3) else None


def continuation_notes(exp: Experiment, pending: Sequence[Task]) -> list[str]:
    """Tell the user whether a training continues or starts again, if only its number of epochs was raised."""
    notes = []
    for inputs in (to_plain_data(task.inputs) for task in pending):
        if not (earlier := run_with_fewer_epochs(exp, inputs)):
            continue
        if any(earlier.glob(continuation.CHECKPOINTS)):
            notes.append("Training continues where the run with fewer epochs ended.")
        elif continuation.can_continue(inputs):
            notes.append("Training starts again: the run with fewer epochs kept no checkpoint.")
        else:
            notes.append(
                "Training starts again, because the cosine schedule is spread over all epochs. To train on from a "
                "finished model, name it in 'model.init_from'; the schedules noam and steps continue by themselves."
            )
    return list(dict.fromkeys(notes))


def copy_or_train(exp: Experiment, task: Task, folder: Path) -> None:
    """Copy the model if one of the candidates that the recipe compared has trained it, and otherwise train it."""
    for stamp_file in sorted(exp.candidates.glob(f"*/models/*/*/{STAMP}")):
        twin = replace(task, folder=stamp_file.parent, not_before=exp.options.not_before(3))
        stamp = Stamp.read(twin.folder)
        if stamp and stamp.made_by.is_running() and twin.is_done():
            for path in (twin.folder / name for name in stamp.outputs):
                if path.is_file():
                    write_file(folder / path.name, path.read_bytes())
            return
    task.work(folder)


@planned
def _finished(exp: Experiment) -> list[tuple[Path, Stamp]]:
    return list(versions(exp).finished())
