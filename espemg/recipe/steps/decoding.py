"""Stage 4, text: lattices are rescored over a grid of weights, and development data picks the point."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from rapidfuzz.distance import Levenshtein

from espemg.asr.settings import SearchSettings
from espemg.core import progress
from espemg.core.files import digest, read_json, write_json
from espemg.data.datadir import Utterance
from espemg.formats.table import read_rows, write_table
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.steps.features import archives, sources
from espemg.recipe.steps.language import decoding_lexicon, language_task, load_automaton, text_sets
from espemg.recipe.steps.screen import seconds
from espemg.recipe.steps.training import load_model, models
from espemg.recipe.tasks import Task
from espemg.systems.base import Recording, TextSystem

_SHARD = 100


def decoding_tasks(exp: Experiment) -> list[Task]:
    return [task for name in text_sets(exp) for tuning in (True, False) for task in _decodes(exp, name, tuning)]


def choice_tasks(exp: Experiment) -> list[Task]:
    return [choice_task(exp, name) for name in text_sets(exp)]


@planned
def choice_task(exp: Experiment, name: str) -> Task:
    inputs = {
        "set": name,
        "decodes": [task.key for tuning in (True, False) for task in _decodes(exp, name, tuning)],
    }
    text = exp.folder / "decode" / name / "text"
    return Task(
        f"text of {name}",
        exp.work / name / "choice",
        inputs,
        partial(_choose, exp, name, text),
        elsewhere=[text],
    )


def choice(exp: Experiment, name: str) -> dict[str, Any]:
    """The chosen weights with their development WER, and the vocabulary size and test perplexity."""
    return read_json(choice_task(exp, name).folder / "choice.json")


def recognised(exp: Experiment, name: str) -> dict[str, str]:
    return dict(read_rows(choice_task(exp, name).elsewhere[0]))


def tested(exp: Experiment, name: str) -> list[Utterance]:
    return sorted((u for m in models(exp)[name] for u in m.fold.test), key=lambda u: u.id)


@planned
def _decodes(exp: Experiment, name: str, tuning: bool) -> list[Task]:
    config = exp.sets[name]
    split = "dev" if tuning else config.protocol.evaluate
    tasks = []
    for m in models(exp)[name]:
        model, utterances = (m.tuning, m.fold.tune) if tuning else (m.final, m.fold.test)
        count = -(-len(utterances) // _SHARD)
        for shard in (utterances[n::count] for n in range(count)):
            inputs = {
                "model": [model.key, config.model],
                "language": language_task(exp, name, split).key,
                "lexicon": digest(decoding_lexicon(exp, name, split)),
                "decoder": config.decoder,
                "features": [task.key for task in sources(exp, config, shard)[0]],
                "utterances": digest([u.id for u in shard]),
            }
            work = partial(_decode, exp, name, split, model, shard)
            tasks.append(
                Task.shared(
                    f"decoding {split} data of {m.fold.name}", exp.work / "lattices", inputs, work, seconds(exp, shard)
                )
            )
    return tasks


def _decode(exp: Experiment, name: str, split: str, model: Task, utterances: list[Utterance], folder: Path) -> None:
    from espemg.asr.decoder import Decoder

    config, system = exp.sets[name], load_model(model, exp.sets[name])
    assert isinstance(system, TextSystem)
    lexicon = system.spell(decoding_lexicon(exp, name, split))
    automaton = load_automaton(language_task(exp, name, split))
    emg = archives(sources(exp, config, utterances)[0])
    decoders: dict[int, Decoder] = {}
    results = {}
    for u in progress.tracked(utterances):
        topology = system.topology(u.mode)
        if id(topology) not in decoders:
            decoders[id(topology)] = Decoder(topology, lexicon, automaton, config.decoder)
        decoder = decoders[id(topology)]
        lattice = decoder.decode(system.scores(Recording(emg[u.id], u.session, u.mode)))
        best = [" ".join(decoder.spell(lattice.best(*point).words)) for point in config.decoder.grid]
        distinct = list(dict.fromkeys(best))
        results[u.id] = {
            "hypotheses": distinct,
            "at_each_point": " ".join(str(distinct.index(h)) for h in best),
        }
    write_json(folder / "hypotheses.json", {"utterances": results})


def _hypotheses(tasks: Sequence[Task]) -> dict[str, list[str]]:
    return {
        key: [found["hypotheses"][int(n)] for n in found["at_each_point"].split()]
        for task in tasks
        for key, found in read_json(task.folder / "hypotheses.json")["utterances"].items()
    }


def _choose(exp: Experiment, name: str, text: Path, folder: Path) -> None:
    from espemg.asr.language_model import perplexity

    config = exp.sets[name]
    words = {u.id: u.words for m in models(exp)[name] for u in m.fold.tune}
    errors, total = np.zeros(len(config.decoder.grid)), 0
    for task in _decodes(exp, name, True):
        for key, hypotheses in _hypotheses([task]).items():
            errors += [Levenshtein.distance(words[key], tuple(hypothesis.split())) for hypothesis in hypotheses]
            total += len(words[key])
    point = best_point(errors, config.decoder)
    write_table(text, {key: found[point] for key, found in _hypotheses(_decodes(exp, name, False)).items()})
    split = config.protocol.evaluate
    vocabulary = sorted(decoding_lexicon(exp, name, split))
    sentences = [u.words for u in tested(exp, name)]
    spoken, known = [word for sentence in sentences for word in sentence], set(vocabulary)
    about = {
        "vocabulary": len(vocabulary),
        "perplexity": round(perplexity(load_automaton(language_task(exp, name, split)), vocabulary, sentences), 2),
        "unknown_words": round(100 * sum(word not in known for word in spoken) / len(spoken), 2),
    }
    lm_weight, word_penalty = config.decoder.grid[point]
    dev_wer = float(100 * errors[point] / total) if total else None
    write_json(
        folder / "choice.json",
        {"lm_weight": lm_weight, "word_penalty": word_penalty, "dev_wer": dev_wer, "about": about},
    )


def best_point(errors: np.ndarray, settings: SearchSettings) -> int:
    """The grid point with the fewest errors around it: on little data, a lone minimum is luck.

    Ties go to the point nearest the weights that the search ran with.
    """
    from scipy.ndimage import gaussian_filter

    smooth = gaussian_filter(errors.reshape(len(settings.lm_weights) or 1, -1), 0.8, mode="nearest").ravel()
    distances = np.abs(np.array(settings.grid) - (settings.lm_weight, settings.word_penalty)).sum(axis=1)
    return int(np.lexsort((distances, smooth.round(6)))[0])
