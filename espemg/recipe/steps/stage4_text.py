"""Stage 4, text: development data chooses the decoder's and the partners' weights, and test data is decoded with them.

Weights far from those of the search, or at the edge of the grid, are chosen again from a second search near them.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from espemg.asr.settings import SearchSettings
from espemg.core.files import digest
from espemg.data.datadir import Utterance
from espemg.decoding.batch_text import (
    best_partner_scale,
    best_point,
    choose_weights,
    decode_utterances,
    grid_errors,
    read_choice,
)
from espemg.formats.table import read_rows
from espemg.jobs.tasks import Task
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.stage1_features import feature_sources, folders, recognition_folders
from espemg.recipe.steps.stage1_signal_checks import seconds
from espemg.recipe.steps.stage3_models import FoldModels, models, stored_recogniser, tested
from espemg.recipe.steps.stage3_training import adaptation_takes
from espemg.recipe.steps.stage4_language_models import known_words, language_task, stored_language, text_sets

_SHARD = 100


class _Search(NamedTuple):
    settings: SearchSettings
    tuned_on: list[Utterance]
    tuning: list[Task]
    tested: list[Task]


def first_search_tasks(exp: Experiment) -> list[Task]:
    """Those whose outcome decides how the test data is searched."""
    tasks = []
    for name in (name for name in text_sets(exp) if not exp.sets[name].language.closed_set):
        searches = _first_searches(exp, name)
        if len(searches) > 1 or searches[0].settings.lm_weights:
            tasks += [task for search in searches for task in search.tuning]
    return tasks


def decoding_tasks(exp: Experiment) -> list[Task]:
    searches = (_last_search(exp, name) for name in text_sets(exp))
    return [task for search in searches for task in search.tuning + search.tested]


def text_tasks(exp: Experiment) -> list[Task]:
    return [text_task(exp, name) for name in text_sets(exp)]


@planned
def text_task(exp: Experiment, name: str) -> Task:
    return _text_task(exp, name, _last_search(exp, name))


def chosen_weights(exp: Experiment, name: str) -> dict[str, Any]:
    return read_choice(text_task(exp, name).folder)


def search_settings(exp: Experiment, name: str) -> SearchSettings:
    return _last_search(exp, name).settings


def recognised(exp: Experiment, name: str) -> dict[str, str]:
    return dict(read_rows(text_task(exp, name).elsewhere[0]))


@planned
def _finished_search(exp: Experiment, name: str) -> _Search | None:
    """The first release searched once, and tuned on the training sessions. What it finished stands until --force."""
    search = _search(exp, name, exp.sets[name].decoder, on_training_sessions=True)
    return search if replace(_text_task(exp, name, search), not_before=exp.options.not_before(4)).is_done() else None


@planned
def _first_searches(exp: Experiment, name: str) -> list[_Search]:
    """One for each scale of the partners' weights."""
    config = exp.sets[name]
    usual = _finished_search(exp, name) or _search(exp, name, config.decoder)
    if _finished_search(exp, name) or not usual.tuning or config.language.closed_set:
        return [usual]
    return [_search(exp, name, replace(config.decoder, partner_scale=scale)) for scale in sorted(config.partner_scales)]


@planned
def _first_search(exp: Experiment, name: str) -> _Search:
    """That of the best scale, once that is known."""
    searches = _first_searches(exp, name)
    if len(searches) == 1 or not all(task.is_done() for search in searches for task in search.tuning):
        return searches[0]
    errors = [grid_errors(search.settings, folders(search.tuning), search.tuned_on)[0] for search in searches]
    return searches[best_partner_scale(errors, [search.settings for search in searches])]


@planned
def _last_search(exp: Experiment, name: str) -> _Search:
    first = _first_search(exp, name)
    settings, decoded = first.settings, first.tuning
    if _finished_search(exp, name) or not (settings.lm_weights and decoded and all(t.is_done() for t in decoded)):
        return first
    weights = settings.grid[best_point(grid_errors(settings, folders(decoded), first.tuned_on)[0], settings)]
    return first if settings.suits(weights[0]) else _search(exp, name, settings.moved_to(*weights))


def _search(exp: Experiment, name: str, settings: SearchSettings, on_training_sessions: bool = False) -> _Search:
    config, search = exp.sets[name], _Search(settings, [], [], [])
    for fold_models in models(exp)[name]:
        search.tested.extend(
            _decodes(exp, name, settings, fold_models, fold_models.fold.test, config.protocol.evaluate, False)
        )
        if config.chooses_weights and not (config.language.phrases or config.language.rescorer):
            taken = {u.id for u in adaptation_takes(config, fold_models.fold)}
            tune = (
                fold_models.fold.seen_dev
                if on_training_sessions
                else [u for u in fold_models.fold.tune if u.id not in taken]
            )
            before_refit = on_training_sessions or fold_models.tuning is not fold_models.trained
            search.tuned_on.extend(tune)
            search.tuning.extend(_decodes(exp, name, settings, fold_models, tune, "dev", before_refit))
    return search


def _text_task(exp: Experiment, name: str, search: _Search) -> Task:
    text = exp.folder / "decode" / name / "text"
    inputs = {"set": name, "decodes": [task.key for task in search.tuning + search.tested]}
    work = partial(
        choose_weights,
        search.settings,
        {"tuning": folders(search.tuning), "tested": folders(search.tested)},
        {"tuning": search.tuned_on, "tested": tested(exp, name)},
        stored_language(exp, name, exp.sets[name].protocol.evaluate),
        text,
    )
    return Task(f"text of {name}", exp.work / name / "choice", inputs, work, elsewhere=[text])


def _decodes(
    exp: Experiment,
    name: str,
    settings: SearchSettings,
    fold_models: FoldModels,
    utterances: list[Utterance],
    split: str,
    before_refit: bool,
) -> list[Task]:
    config, language = exp.sets[name], stored_language(exp, name, split)
    rescorer = config.language.rescorer
    stored, identity = stored_recogniser(fold_models, config, before_refit, settings.partner_scale)
    count, tasks = -(-len(utterances) // _SHARD), []
    for shard in (utterances[n::count] for n in range(count)):
        inputs: dict[str, object] = {
            "model": identity,
            "language": language_task(exp, name, split).key,
            "lexicon": digest(language.lexicon),
            "decoder": settings,
            "features": [task.key for task in feature_sources(exp, config, shard)[0]],
            "utterances": digest([u.id for u in shard]),
        }
        if rescorer:  # paths have been made absolute, and a hub id has not
            inputs["rescorer"] = exp.identify(rescorer) if Path(rescorer).is_absolute() else rescorer
        work = partial(
            decode_utterances,
            stored,
            recognition_folders(exp, config, shard),
            language,
            known_words(exp, name),
            settings,
            Path(rescorer) if rescorer else None,
            shard,
        )
        title = f"decoding {split} data of {fold_models.fold.name}"
        tasks.append(Task.shared(title, exp.work / "lattices", inputs, work, seconds(exp, shard)))
    return tasks
