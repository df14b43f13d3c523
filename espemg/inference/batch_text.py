"""Decodes stored features. Lattices are rescored over a grid of weights, and development data picks the point."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rapidfuzz.distance import Levenshtein

from espemg.asr.language_building import read_automaton
from espemg.asr.settings import SearchSettings
from espemg.core import progress
from espemg.core.files import read_json, write_json
from espemg.data.datadir import Utterance
from espemg.formats.lexicon import Lexicon
from espemg.formats.table import write_table
from espemg.systems.base import TextSystem
from espemg.systems.examples import FeatureFolders
from espemg.systems.store import StoredModel


def decode_utterances(
    model: StoredModel,
    features: FeatureFolders,
    lexicon: Lexicon,
    language: Path,
    settings: SearchSettings,
    utterances: Sequence[Utterance],
    folder: Path,
) -> None:
    """Store each utterance's best hypothesis at every point of the grid."""
    from espemg.asr.decoder import Decoder

    system, recording, automaton = model.load(), features.recordings(), read_automaton(language)
    assert isinstance(system, TextSystem)
    lexicon = system.spell(lexicon)
    decoders: dict[int, Decoder] = {}
    results = {}
    for u in progress.tracked(utterances):
        topology = system.topology(u.mode)
        if id(topology) not in decoders:
            decoders[id(topology)] = Decoder(topology, lexicon, automaton, settings)
        decoder = decoders[id(topology)]
        lattice = decoder.decode(system.scores(recording(u)))
        best = [" ".join(decoder.spell(lattice.best(*point).words)) for point in settings.grid]
        distinct = list(dict.fromkeys(best))
        results[u.id] = {"hypotheses": distinct, "at_each_point": " ".join(str(distinct.index(h)) for h in best)}
    write_json(folder / "hypotheses.json", {"utterances": results})


def choose_weights(
    settings: SearchSettings,
    decoded: Mapping[str, Sequence[Path]],
    utterances: Mapping[str, Sequence[Utterance]],
    vocabulary: Sequence[str],
    language: Path,
    text: Path,
    folder: Path,
) -> None:
    """Write `text` at the point that is best on the part 'tuning' of `decoded` and `utterances`, for 'tested'."""
    from espemg.asr.language_model import perplexity

    words = {u.id: u.words for u in utterances["tuning"]}
    errors, total = np.zeros(len(settings.grid)), 0
    for part in decoded["tuning"]:
        for key, hypotheses in _hypotheses(part).items():
            errors += [Levenshtein.distance(words[key], tuple(hypothesis.split())) for hypothesis in hypotheses]
            total += len(words[key])
    point = best_point(errors, settings)
    write_table(text, {key: found[point] for part in decoded["tested"] for key, found in _hypotheses(part).items()})
    sentences = [u.words for u in utterances["tested"]]
    spoken, known = [word for sentence in sentences for word in sentence], set(vocabulary)
    about = {
        "vocabulary": len(vocabulary),
        "perplexity": round(perplexity(read_automaton(language), vocabulary, sentences), 2),
        "unknown_words": round(100 * sum(word not in known for word in spoken) / len(spoken), 2),
    }
    lm_weight, word_penalty = settings.grid[point]
    dev_wer = float(100 * errors[point] / total) if total else None
    choice = {"lm_weight": lm_weight, "word_penalty": word_penalty, "dev_wer": dev_wer, "about": about}
    write_json(folder / "choice.json", choice)


def read_choice(folder: Path) -> dict[str, Any]:
    """The chosen weights with their development WER, and the vocabulary size and test perplexity."""
    return read_json(folder / "choice.json")


def best_point(errors: np.ndarray, settings: SearchSettings) -> int:
    """The grid point with the fewest errors around it: on little data, a lone minimum is luck.

    Ties go to the point nearest the weights that the search ran with.
    """
    from scipy.ndimage import gaussian_filter

    smooth = gaussian_filter(errors.reshape(len(settings.lm_weights) or 1, -1), 0.8, mode="nearest").ravel()
    distances = np.abs(np.array(settings.grid) - (settings.lm_weight, settings.word_penalty)).sum(axis=1)
    return int(np.lexsort((distances, smooth.round(6)))[0])


def _hypotheses(folder: Path) -> dict[str, list[str]]:
    return {
        key: [found["hypotheses"][int(n)] for n in found["at_each_point"].split()]
        for key, found in read_json(folder / "hypotheses.json")["utterances"].items()
    }
