"""Stage 2 ends with the syllable recogniser, where that is the judge. It learns from natural training audio."""

from dataclasses import replace
from functools import partial

from espemg.core.files import digest
from espemg.core.settings import to_plain_data
from espemg.jobs.tasks import Task
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.stage1_signal_checks import usable
from espemg.recipe.steps.stage2_alignments import alignment_folder, audio_tasks
from espemg.scoring.judge import Judge, ScoreSettings, train_syllable_judge


@planned
def judge_tasks(exp: Experiment) -> list[Task]:
    if not any(config.score.judge == "syllables" for config in exp.sets.values()):
        return []
    train = usable(exp)["train"]
    inputs = {"alignments": [task.key for task in audio_tasks(exp)], "data": exp.signature(train)}
    work = partial(train_syllable_judge, train, alignment_folder(exp))
    return [Task.shared("syllable recogniser", exp.dump / "judge", inputs, work)]


def judge_inputs(exp: Experiment, settings: ScoreSettings) -> object:
    """What its verdicts depend on."""
    trained = judge_tasks(exp)[0].key if settings.judge == "syllables" else None
    return [
        to_plain_data(replace(settings, naturalness=False, sample_every=1)),
        trained,
        settings.whisper_folder and exp.identify(settings.whisper_folder),
    ]


def judge_of(exp: Experiment, settings: ScoreSettings) -> Judge:
    trained = judge_tasks(exp)[0].folder if settings.judge == "syllables" else None
    memory = exp.dump / "verdicts" / digest(judge_inputs(exp, settings))
    return Judge(settings, trained, memory, exp.options.forced_at)
