"""Stage 6, on request: each set's phone error rate, its WER in a stream, and how well it picks sentences from lists."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from espemg.core.files import digest
from espemg.core.settings import to_plain_data
from espemg.decoding.trial_lists import LikeLists, UnrelatedLists
from espemg.decoding.trial_settings import GENERAL, TrialSettings
from espemg.decoding.trials import TrialData, score_phones, score_phrase_lists
from espemg.inference.setup import Setup
from espemg.jobs.tasks import Task
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.stage1_features import recognition_folders
from espemg.recipe.steps.stage1_signal_checks import lengths, seconds, session_signals, usable
from espemg.recipe.steps.stage3_models import FoldModels, models, stored_recogniser
from espemg.recipe.steps.stage4_language_models import known_words, stored_language, text_sets
from espemg.recipe.steps.stage4_text import search_settings, text_task
from espemg.scoring.results import MAIN_SET
from espemg.streaming.trial import score_stream

Inputs = dict[str, object]


@planned
def trial_tasks(exp: Experiment) -> list[Task]:
    names = [name for name in text_sets(exp) if exp.sets[name].trials != TrialSettings()]
    return [task for name in names for fold_models in models(exp)[name] for task in _tasks(exp, name, fold_models)]


def _tasks(exp: Experiment, name: str, fold_models: FoldModels) -> Iterator[Task]:
    config, fold = exp.sets[name], fold_models.fold
    choice, settings, known = text_task(exp, name), search_settings(exp, name), known_words(exp, name)
    model, _ = stored_recogniser(fold_models, config, partner_scale=settings.partner_scale)
    features = recognition_folders(exp, config, fold.test)
    data = TrialData(exp.options.tag, name, model, features, known, settings, choice.folder, fold.test)
    shared: Inputs = {
        "tag": exp.options.tag,
        "text": choice.key,
        "data": exp.signature(fold.test),
        "known": digest(known),
    }
    work, cost = exp.work / "trials" / ("" if name == MAIN_SET else name), seconds(exp, fold.test)
    if config.trials.phones:
        inputs, score = shared | {"phones": True}, partial(score_phones, data)
        yield Task(f"phones of {fold.name}", work / f"{fold.name}.phones", inputs, score, cost)
    if config.trials.stream:
        signals = session_signals(exp)[fold.train[0].session]
        setup = Setup(signals.channels, signals.rate, None, (), None, config.emg, config.acoustic, config.vocoder)
        score = partial(score_stream, data, setup, stored_language(exp, name, config.protocol.evaluate))
        yield Task(f"stream of {fold.name}", work / f"{fold.name}.stream", shared | {"stream": True}, score, cost)
    for first_words in (None, *config.trials.short_lengths):
        for lists, identity in _lists(exp, config.trials, first_words is not None):
            inputs = shared | identity | {"words": first_words}
            score = partial(score_phrase_lists, data, lists, first_words, fold.train, lengths(exp))
            folder = work / f"{fold.name}.{first_words or 'whole'}.{lists.name}"
            yield Task(f"lists of {lists.name} phrases for {fold.name}", folder, inputs, score, 2 * cost)


@planned
def _lists(exp: Experiment, trials: TrialSettings, is_short: bool) -> list[tuple[UnrelatedLists | LikeLists, Inputs]]:
    """The kinds of phrase list to try, each with the task inputs that identify it."""
    training_sentences = sorted({u.words for u in usable(exp)["train"]})
    source: object = digest(to_plain_data(training_sentences))
    lists: list[tuple[UnrelatedLists | LikeLists, Inputs]] = []
    if trials.like_rivals and (trials.short_list_sizes or not is_short):
        identity: Inputs = {"rivals": trials.like_rivals, "others": source}
        lists.append((LikeLists(trials.like_rivals, training_sentences), identity))
    others: Path | list[tuple[str, ...]] | None = training_sentences
    if trials.distractors == GENERAL:
        others, source = None, GENERAL
    elif trials.distractors:
        others = exp.locate(trials.distractors)
        source = exp.checksum(others)
    for size in trials.short_list_sizes if is_short else trials.list_sizes:
        lists.append((UnrelatedLists(others, size), {"size": size, "others": source}))
    return lists
