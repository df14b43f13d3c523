"""Stage 6: the scores of every output of every test utterance."""

from functools import partial

from espemg.jobs.tasks import Task
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.stage1_features import feature_folders
from espemg.recipe.steps.stage1_signal_checks import audible_takes, lengths, usable
from espemg.recipe.steps.stage2_judge import judge_inputs, judge_of
from espemg.recipe.steps.stage3_models import tested
from espemg.recipe.steps.stage4_emg import EmgPrediction, emg_predictions
from espemg.recipe.steps.stage4_language_models import is_commands, text_sets
from espemg.recipe.steps.stage4_text import recognised
from espemg.recipe.steps.stage5_waveforms import Waveforms, waveforms
from espemg.recipe.steps.stage6_warp_scores import warp_tasks
from espemg.scoring.emg_scores import score_emg
from espemg.scoring.results import GUIDED, MAIN_SET, Record, merge_records, read_records
from espemg.scoring.speech_scores import score_speech
from espemg.scoring.text_scores import score_text, score_text_floors


@planned
def score_tasks(exp: Experiment) -> list[Task]:
    speech = [_speech_task(exp, own) for own in waveforms(exp)]
    warps = [task for tasks in warp_tasks(exp).values() for task in tasks]
    return speech + warps + [_emg_task(exp, prediction) for prediction in emg_predictions(exp)]


def records(exp: Experiment) -> list[Record]:
    """The system's own come first. Text is scored here and now, as that takes no time."""
    tag, commands = exp.options.tag, is_commands(exp)
    found = [record for task in score_tasks(exp) for record in read_records(task.folder)]
    for name in text_sets(exp):
        found += score_text(tag, name, tested(exp, name), recognised(exp, name), commands)
        if name == MAIN_SET:
            found += score_text_floors(usable(exp)["train"], tested(exp, name), lengths(exp), commands)
    order = {name: n for n, name in enumerate(exp.sets)}
    return sorted(
        merge_records(found), key=lambda r: (r.system != tag, order.get(r.set.removesuffix(GUIDED), 0), r.set)
    )


def _speech_task(exp: Experiment, own: Waveforms) -> Task:
    output, config, audio = own
    takes = audible_takes(exp, output.utterances)
    inputs = {
        "system": output.system,
        "audio": audio.key,
        "score": judge_inputs(exp, config.score),
        "data": exp.signature(v for u in output.utterances for v in (u, takes.get(u.id)) if v),
    }
    references = feature_folders(exp, config, output.utterances).acoustic
    work = partial(score_speech, output, takes, references, judge_of(exp, config.score))
    cost = audio.cost * (1 + (output.system == "copy_synthesis"))
    return Task(f"scores of {output.system} in {output.set}", audio.folder.with_name("scores"), inputs, work, cost)


def _emg_task(exp: Experiment, prediction: EmgPrediction) -> Task:
    name, utterances, task = prediction
    work = partial(score_emg, exp.options.tag, name, task.folder, utterances)
    inputs = {"predictions": task.key, "tag": exp.options.tag}
    return Task(f"scores of {task.name}", task.folder.with_name("scores"), inputs, work)
