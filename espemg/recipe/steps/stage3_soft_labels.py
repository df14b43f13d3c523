"""Stage 3, on request: the packed model that `model.distil_from` names labels the training data's frames."""

from functools import partial

from espemg.formats.lexicon import phones_of
from espemg.inference.soft_labels import write_soft_labels
from espemg.jobs.tasks import Task
from espemg.recipe.config import Config
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.stage1_features import shards, trained_configs
from espemg.recipe.steps.stage1_signal_checks import seconds, usable
from espemg.recipe.steps.stage2_pronunciations import training_lexicon

_SHARD = 300


def soft_label_tasks(exp: Experiment) -> list[Task]:
    return [task for config in trained_configs(exp) for task in soft_label_sources(exp, config)]


def soft_label_sources(exp: Experiment, config: Config) -> list[Task]:
    """The tasks that label the training data, and the development data too, because a refit trains on that."""
    teacher = config.distil_from
    return _labelled_by(exp, teacher, tuple(phones_of(training_lexicon(exp, config)))) if teacher else []


@planned
def _labelled_by(exp: Experiment, teacher: str, phones: tuple[str, ...]) -> list[Task]:
    tasks = []
    for name, takes in shards(usable(exp)["train"] + usable(exp)["dev"], _SHARD).items():
        inputs = {"teacher": exp.checksum(teacher), "phones": list(phones), "data": exp.signature(takes)}
        work = partial(write_soft_labels, exp.locate(teacher), phones, takes)
        tasks.append(Task.shared(f"soft labels of {name}", exp.dump / "soft_labels", inputs, work, seconds(exp, takes)))
    return tasks
