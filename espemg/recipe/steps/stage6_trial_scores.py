"""Stage 6, on request: each set's phone error rate, and how well it picks its sentences from lists."""

from functools import partial
from pathlib import Path

from espemg.core.files import digest
from espemg.core.settings import to_plain_data
from espemg.inference.trials import TrialData, score_phones, score_phrase_lists
from espemg.jobs.tasks import Task
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.stage1_features import recognition_folders
from espemg.recipe.steps.stage1_signal_checks import lengths, seconds, usable
from espemg.recipe.steps.stage3_models import models, stored_recogniser
from espemg.recipe.steps.stage4_language_models import known_words, text_sets
from espemg.recipe.steps.stage4_text import search_settings, text_task
from espemg.scoring.results import MAIN_SET


@planned
def trial_tasks(exp: Experiment) -> list[Task]:
    return [task for name in text_sets(exp) for task in _tasks(exp, name)]


def _tasks(exp: Experiment, name: str) -> list[Task]:
    config, trials = exp.sets[name], exp.sets[name].trials
    if not (trials.phones or trials.list_sizes or trials.short_list_sizes):
        return []
    choice, tasks = text_task(exp, name), []
    work = exp.work / "trials" / ("" if name == MAIN_SET else name)
    sentences = sorted({u.words for u in usable(exp)["train"]})
    others = exp.locate(trials.distractors) if trials.distractors else sentences
    for own in models(exp)[name]:
        fold, cost = own.fold, seconds(exp, own.fold.test)
        model, features = stored_recogniser(own, config)[0], recognition_folders(exp, config, fold.test)
        known = known_words(exp, name)
        data = TrialData(
            exp.options.tag, name, model, features, known, search_settings(exp, name), choice.folder, fold.test
        )
        shared = {"tag": exp.options.tag, "text": choice.key, "data": exp.signature(fold.test), "known": digest(known)}
        if trials.phones:
            folder = work / f"{fold.name}.phones"
            tasks.append(
                Task(f"phones of {fold.name}", folder, shared | {"phones": True}, partial(score_phones, data), cost)
            )
        for words, sizes in ((None, trials.list_sizes), (trials.short_words, trials.short_list_sizes)):
            for size in sizes:
                source = exp.checksum(others) if isinstance(others, Path) else digest(to_plain_data(others))
                inputs = shared | {"size": size, "words": words, "others": source}
                score = partial(score_phrase_lists, data, others, size, words, fold.train, lengths(exp))
                folder = work / f"{fold.name}.{words or 'whole'}.{size}"
                tasks.append(Task(f"lists of {size} for {fold.name}", folder, inputs, score, 2 * cost))
    return tasks
