"""Stage 6 begins by measuring every output of every test utterance."""

from collections import Counter
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from espemg.core.files import read_json, write_json
from espemg.data.datadir import Utterance
from espemg.formats.signals import Signal, read_audio
from espemg.recipe.config import MAIN_SET
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.decoding import recognised, tested
from espemg.recipe.steps.features import archives, has_speech, sources
from espemg.recipe.steps.language import text_sets
from espemg.recipe.steps.screen import seconds, usable
from espemg.recipe.steps.speech import Speech, outputs
from espemg.recipe.tasks import Task
from espemg.scoring import metrics
from espemg.scoring.judge import hear, spoken_words
from espemg.scoring.results import Record

TEXT_FLOOR = "commonest_word"


@planned
def measuring_tasks(exp: Experiment) -> list[Task]:
    return [
        Task(
            f"scores of {speech.system} in {speech.set}",
            speech.audio.folder.with_name("scores"),
            {
                "system": speech.system,
                "audio": speech.audio.key,
                "score": speech.config.score,
                "data": exp.signature(speech.utterances),
            },
            partial(_measure, exp, speech),
            speech.audio.cost * (1 + (speech.system == "copy_synthesis")),
        )
        for speech in outputs(exp)
    ]


def records(exp: Experiment) -> list[Record]:
    """The system's own come first. An utterance with both text and speech has one record for the two."""
    found = [
        Record(**row) for task in measuring_tasks(exp) for row in read_json(task.folder / "scores.json")["records"]
    ]
    by_key = {(r.system, r.set, r.utterance): r for r in found}
    for name in text_sets(exp):
        outputs_of = {exp.options.tag: recognised(exp, name)}
        if name == MAIN_SET:
            outputs_of[TEXT_FLOOR] = _commonest_word(exp)
        for system, text in outputs_of.items():
            for u in tested(exp, name):
                record = by_key.get((system, name, u.id), Record(system, name, u.id, u.session, u.mode, {}))
                measures = record.measures | {"wer": metrics.word_errors(u.words, text.get(u.id, "").split())}
                by_key[system, name, u.id] = replace(record, measures=measures, recognised=text.get(u.id, ""))
    order = list(exp.sets)

    def rank(r: Record) -> tuple[bool, int, str]:
        own_set = r.set.removesuffix("_guided")
        return r.system != exp.options.tag, order.index(own_set) if own_set in order else 0, r.set

    return sorted(by_key.values(), key=rank)


def _commonest_word(exp: Experiment) -> dict[str, str]:
    """The floor for text: the commonest training word, as often as words come in that much time."""
    train = usable(exp)["train"]
    counts = Counter(word for u in train for word in u.words)
    pace, word = counts.total() / seconds(exp, train), counts.most_common(1)[0][0]
    return {u.id: " ".join([word] * round(pace * seconds(exp, [u]))) for u in tested(exp, MAIN_SET)}


def _measure(exp: Experiment, speech: Speech, folder: Path) -> None:
    predicted, references = (
        archives([speech.features]),
        archives(sources(exp, speech.config, speech.utterances)[1]),
    )

    heard: list[tuple[Utterance, Signal]] = []
    found = []
    for u in speech.utterances:
        audio, measures = read_audio(speech.wav / f"{u.id}.wav"), {}
        if has_speech(u):
            measures = metrics.feature_measures(predicted[u.id], references[u.id])
            measures["stoi"] = (metrics.stoi(audio, u.load_audio()), 1)
        found.append(Record(speech.system, speech.set, u.id, u.session, u.mode, measures))
        heard.append((u, audio))
        if speech.system == "copy_synthesis":
            found.append(Record("natural_speech", speech.set, u.id, u.session, u.mode, {}))
            heard.append((u, u.load_audio()))
    if speech.config.score.judge_name:
        for n, text in enumerate(hear((audio for _, audio in heard), speech.config.score)):
            found[n] = replace(found[n], heard=text)
            if said := spoken_words(heard[n][0].text):
                found[n].measures["judged_wer"] = metrics.word_errors(said, spoken_words(text))
    write_json(folder / "scores.json", {"records": list(map(asdict, found))})
