"""Stage 6 begins by measuring every output of every test utterance."""

from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

from espemg.data.datadir import Utterance
from espemg.formats.signals import Signal, read_audio
from espemg.recipe.config import MAIN_SET
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.articulation import concordance_tasks
from espemg.recipe.steps.decoding import recognised, tested
from espemg.recipe.steps.examples import audible_take
from espemg.recipe.steps.features import archives, sources
from espemg.recipe.steps.judging import judge_inputs, listener
from espemg.recipe.steps.language import is_commands, text_sets
from espemg.recipe.steps.matching import matching_tasks
from espemg.recipe.steps.screen import seconds, usable
from espemg.recipe.steps.speech import Speech, outputs
from espemg.recipe.tasks import Task
from espemg.scoring import metrics
from espemg.scoring.judge import judged_errors
from espemg.scoring.results import Record, read_records, write_records
from espemg.systems.base import ParallelSystem

TEXT_FLOOR, CHANCE = "commonest_word", "chance"


@planned
def measuring_tasks(exp: Experiment) -> list[Task]:
    speech_tasks = [
        Task(
            f"scores of {speech.system} in {speech.set}",
            speech.audio.folder.with_name("scores"),
            {
                "system": speech.system,
                "audio": speech.audio.key,
                "score": judge_inputs(exp, speech.config.score),
                "data": exp.signature(v for u in speech.utterances for v in (u, audible_take(exp, u)) if v),
            },
            partial(_measure, exp, speech),
            speech.audio.cost * (1 + (speech.system == "copy_synthesis")),
        )
        for speech in outputs(exp)
    ]
    return speech_tasks + matching_tasks(exp) + concordance_tasks(exp)


def records(exp: Experiment) -> list[Record]:
    """The system's own come first. All that was measured on one output is in one record."""
    by_key: dict[tuple[str, str, str], Record] = {}
    for r in [*(r for task in measuring_tasks(exp) for r in read_records(task.folder)), *_text_records(exp)]:
        earlier = by_key.setdefault((r.system, r.set, r.utterance), r)
        recognised = earlier.recognised if r.recognised is None else r.recognised
        by_key[r.system, r.set, r.utterance] = replace(
            earlier, measures=earlier.measures | r.measures, recognised=recognised
        )
    order = {name: n for n, name in enumerate(exp.sets)}
    return sorted(
        by_key.values(), key=lambda r: (r.system != exp.options.tag, order.get(r.set.removesuffix("_guided"), 0), r.set)
    )


def _text_records(exp: Experiment) -> list[Record]:
    found, commands = [], is_commands(exp)
    for name in text_sets(exp):
        outputs_of = {exp.options.tag: recognised(exp, name)}
        if name == MAIN_SET:
            outputs_of[TEXT_FLOOR] = _commonest_word(exp)
        for system, text in outputs_of.items():
            for u in tested(exp, name):
                words = tuple(text.get(u.id, "").split())
                measures = {"wer": metrics.word_errors(u.words, words)}
                measures |= {"accuracy": (100 * (words == u.words), 1)} if commands else {}
                found.append(Record(system, name, u.id, u.session, u.mode, measures, recognised=" ".join(words)))
        if commands and name == MAIN_SET:
            chance = 100 / len({u.words for u in usable(exp)["train"]})
            found += [
                Record(CHANCE, name, u.id, u.session, u.mode, {"accuracy": (chance, 1)}) for u in tested(exp, name)
            ]
    return found


def _commonest_word(exp: Experiment) -> dict[str, str]:
    """The floor for text: the commonest training word, as often as words come in that much time."""
    train, commands = usable(exp)["train"], is_commands(exp)
    counts = Counter(word for u in train for word in u.words)
    pace, word = counts.total() / seconds(exp, train), counts.most_common(1)[0][0]
    return {u.id: " ".join([word] * (commands or round(pace * seconds(exp, [u])))) for u in tested(exp, MAIN_SET)}


def _measure(exp: Experiment, speech: Speech, folder: Path) -> None:
    config = speech.config
    predicted, references = archives([speech.features]), archives(sources(exp, config, speech.utterances)[1])
    speaks_cepstra = speech.vocoder.chosen(config.acoustic) in ("mlsa", "world")
    heard: list[tuple[Utterance, Signal]] = []
    found = []
    for u in speech.utterances:
        audio, take, measures = read_audio(speech.wav / f"{u.id}.wav"), audible_take(exp, u), {}
        in_step = take is u and not issubclass(config.kind, ParallelSystem)
        if in_step and speaks_cepstra:
            measures = metrics.feature_measures(predicted[u.id], references[u.id])
            measures["stoi"] = (metrics.stoi(audio, u.load_audio()), 1)
        elif take:
            measures = metrics.waveform_measures(audio, take.load_audio(), config.acoustic, warped=not in_step)
        found.append(Record(speech.system, speech.set, u.id, u.session, u.mode, measures))
        heard.append((u, audio))
        if speech.system == "copy_synthesis" and take:
            found.append(Record("natural_speech", speech.set, u.id, u.session, u.mode, {}))
            heard.append((u, take.load_audio()))
    if config.score.judge_name:
        for n, text in enumerate(listener(exp, config.score)([audio for _, audio in heard])):
            errors = judged_errors(heard[n][0].text, text, config.score.language)
            found[n] = replace(found[n], heard=text, measures=found[n].measures | errors)
    write_records(folder, found)
