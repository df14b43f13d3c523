"""Stage 6: the scores of every output of every test utterance."""

from dataclasses import replace
from functools import partial

from espemg.data.corpus import WRITTEN_TEXT
from espemg.data.datadir import Utterance
from espemg.formats.table import read_rows
from espemg.jobs.tasks import Task
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.stage1_features import feature_folders
from espemg.recipe.steps.stage1_signal_checks import audible_takes, lengths, usable
from espemg.recipe.steps.stage2_judge import judge_inputs, judge_of
from espemg.recipe.steps.stage3_models import tested
from espemg.recipe.steps.stage4_emg import EmgPrediction, emg_predictions
from espemg.recipe.steps.stage4_language_models import is_closed_set, text_sets
from espemg.recipe.steps.stage4_text import recognised
from espemg.recipe.steps.stage5_waveforms import Waveforms, waveforms
from espemg.recipe.steps.stage6_trial_scores import trial_tasks
from espemg.recipe.steps.stage6_warp_scores import warp_tasks
from espemg.scoring.emg_scores import score_emg
from espemg.scoring.results import GUIDED, MAIN_SET, Record, merge_records, read_records
from espemg.scoring.speech_scores import score_speech
from espemg.scoring.text_scores import score_text, score_text_floors, without_punctuation


@planned
def score_tasks(exp: Experiment) -> list[Task]:
    speech = [_speech_task(exp, shard) for shard in waveforms(exp)]
    warps = [task for tasks in warp_tasks(exp).values() for task in tasks]
    return speech + warps + trial_tasks(exp) + [_emg_task(exp, prediction) for prediction in emg_predictions(exp)]


def records(exp: Experiment) -> list[Record]:
    """All scores of the experiment, those of its own system first. Text is scored here, as that takes no time."""
    return _with_text_records(exp, [record for task in score_tasks(exp) for record in read_records(task.folder)])


def text_records(exp: Experiment) -> list[Record]:
    """The scores that can be had as soon as stage 4 is done."""
    return _with_text_records(exp, [])


def _with_text_records(exp: Experiment, all_records: list[Record]) -> list[Record]:
    tag, commands = exp.options.tag, is_closed_set(exp)
    for name in text_sets(exp):
        text = recognised(exp, name)
        if exp.sets[name].score.reference == "written":
            text = {key: without_punctuation(words) for key, words in text.items()}
        all_records += score_text(tag, name, references(exp, name), text, commands)
        if name == MAIN_SET:
            all_records += score_text_floors(usable(exp)["train"], references(exp, name), lengths(exp), commands)
    # Commands are a fixed set, and no sample of what could be said.
    sentences = {} if commands else {u.id: " ".join(u.words) for part in usable(exp).values() for u in part}
    all_records = [replace(record, sentence=sentences.get(record.utterance)) for record in all_records]
    order = {name: n for n, name in enumerate(exp.sets)}
    return sorted(
        merge_records(all_records), key=lambda r: (r.system != tag, order.get(r.set.removesuffix(GUIDED), len(order)))
    )


def references(exp: Experiment, name: str) -> list[Utterance]:
    """The tested utterances, with the text that they are scored against."""
    if exp.sets[name].score.reference == "spoken":
        return tested(exp, name)
    written = dict(read_rows(exp.data_dir / WRITTEN_TEXT)) if (exp.data_dir / WRITTEN_TEXT).exists() else {}
    return [replace(u, text=without_punctuation(written.get(u.id, u.text))) for u in tested(exp, name)]


def _speech_task(exp: Experiment, shard: Waveforms) -> Task:
    output, config, audio = shard
    takes = audible_takes(exp, output.utterances)
    inputs: dict[str, object] = {
        "system": output.system,
        "audio": audio.key,
        "score": judge_inputs(exp, config.score),
        "data": exp.signature(v for u in output.utterances for v in (u, takes.get(u.id)) if v),
    }
    inputs |= {"naturalness": True} if config.score.naturalness else {}
    sample_every = 1 if output.follows_words else config.score.sample_every
    if sample_every > 1:
        inputs["sample_every"] = sample_every
    acoustic = feature_folders(exp, config, takes.values()).acoustic
    work = partial(score_speech, output, takes, acoustic, judge_of(exp, config.score), sample_every)
    cost = audio.cost
    if output.system == "copy_synthesis":
        cost *= 2  # the natural speech is judged with it
    return Task(f"scores of {output.system} in {output.set}", audio.folder.with_name("scores"), inputs, work, cost)


def _emg_task(exp: Experiment, prediction: EmgPrediction) -> Task:
    name, utterances, task = prediction
    work = partial(score_emg, exp.options.tag, name, task.folder, utterances)
    inputs = {"predictions": task.key, "tag": exp.options.tag}
    return Task(f"scores of {task.name}", task.folder.with_name("scores"), inputs, work)
