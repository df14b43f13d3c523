"""Stage 6, for parallel systems: the reference alignments, and the scores of warps and frame labels."""

from functools import partial

from espemg.data.datadir import Utterance
from espemg.jobs.tasks import Task
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.stage1_signal_checks import audible_take, seconds
from espemg.recipe.steps.stage2_alignments import alignment_folder, example_folders, reference_task
from espemg.recipe.steps.stage3_models import FoldModels, models, stored_model
from espemg.scoring.warp_scores import WarpReferences, score_warps
from espemg.systems.base import ParallelSystem


@planned
def reference_tasks(exp: Experiment) -> list[Task]:
    """The tonemes of the audible test takes, by an aligner that was trained without them."""
    takes = {take for name, _, pairs in _folds(exp) if exp.sets[name].score.tonemes for _, take in pairs}
    return [reference_task(exp, sorted(takes, key=lambda u: u.id))] if takes else []


@planned
def warp_tasks(exp: Experiment) -> dict[str, list[Task]]:
    """The tasks of each set, by its name."""
    tasks: dict[str, list[Task]] = {}
    for name, fold_models, pairs in _folds(exp):
        config, fold, takes = exp.sets[name], fold_models.fold, [u for pair in pairs for u in pair]
        inputs = {
            "output": [exp.options.tag, name],
            "model": fold_models.final.key,
            "data": exp.signature(takes),
            "labels": [config.score.tonemes, exp.identify(exp.data_dir / "labels")],
            "references": [task.key for task in reference_tasks(exp)],
        }
        references = WarpReferences(
            reference_tasks(exp)[0].folder if config.score.tonemes else None,
            exp.data_dir / "labels" if exp.corpus.simulated else None,
            alignment_folder(exp),
            [u.id for u in fold.train],
        )
        model, features = stored_model(fold_models.final, config), example_folders(exp, config, takes)
        work = partial(score_warps, exp.options.tag, name, model, features, config.emg.hop_ms, pairs, references)
        title, folder = f"warps of {fold.name} in {name}", exp.work / name / f"{fold.name}.matches"
        tasks.setdefault(name, []).append(Task(title, folder, inputs, work, seconds(exp, fold.test)))
    return tasks


@planned
def _folds(exp: Experiment) -> list[tuple[str, FoldModels, list[tuple[Utterance, Utterance]]]]:
    """Each fold whose test takes have an audible twin: its set's name, its models, and those pairs of takes."""
    if not issubclass(exp.config.kind, ParallelSystem):
        return []
    paired_folds = []
    for name, folds in models(exp).items():
        for fold_models in folds:
            pairs = []
            for u in fold_models.fold.test:
                audible = audible_take(exp, u)
                if audible and audible.id != u.id:
                    pairs.append((u, audible))
            if pairs:
                paired_folds.append((name, fold_models, pairs))
    return paired_folds
