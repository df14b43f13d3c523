"""Decodes stored features. Lattices are rescored over a grid of weights, and development data picks the point."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from rapidfuzz.distance import Levenshtein

from espemg.asr.settings import SearchSettings
from espemg.core import progress
from espemg.core.files import read_json, write_json
from espemg.data.datadir import Utterance
from espemg.formats.lexicon import Lexicon
from espemg.formats.table import write_table
from espemg.language.building import StoredLanguage
from espemg.systems.examples import FeatureFolders
from espemg.systems.store import StoredRecogniser

if TYPE_CHECKING:
    from espemg.language.choice import Language

_SMOOTHING = 0.8  # the deviation, in steps of a grid, over which errors are averaged


def decode_utterances(
    model: StoredRecogniser,
    features: FeatureFolders,
    language: StoredLanguage,
    known: Lexicon,
    settings: SearchSettings,
    rescorer: Path | None,
    utterances: Sequence[Utterance],
    folder: Path,
) -> None:
    """Store each utterance's best hypothesis at every point of the grid.

    Phrases and rescored hypotheses are found with the search's weights alone.
    """
    from espemg.decoding.closed_set import ClosedSet
    from espemg.decoding.recogniser import PhoneLoop, Recogniser
    from espemg.language.rescoring import Rescorer

    system, recording, loaded = model.load(), features.recordings(), language.load()
    loop = PhoneLoop(system, known, settings.lm_weight)
    recogniser = Recogniser(
        system, loaded, recipe_settings(settings, loaded), loop, Rescorer(rescorer) if rescorer else None
    )
    closed_set = ClosedSet(system, loaded.lexicon, loaded.closed_set) if loaded.closed_set else None
    results = {}
    for u in progress.tracked(utterances):
        scores = system.scores(recording(u))
        if closed_set:
            best = [" ".join(closed_set.best(scores))] * len(settings.grid)
        elif loaded.phrases or rescorer:
            best = [" ".join(word.word for word in recogniser.recognise(scores, u.mode).words)] * len(settings.grid)
        else:
            decoder = recogniser.decoder(u.mode)
            lattice = decoder.decode(scores)
            best = [" ".join(decoder.spell(lattice.best(*point).words)) for point in settings.grid]
        distinct = list(dict.fromkeys(best))
        results[u.id] = {"hypotheses": distinct, "at_each_point": " ".join(str(distinct.index(h)) for h in best)}
    write_json(folder / "hypotheses.json", {"utterances": results})


def recipe_settings(settings: SearchSettings, language: "Language") -> SearchSettings:
    """A recipe sets its own beams, except for phrases."""
    from espemg.decoding.recogniser import search_settings

    if language.phrases:
        return search_settings(settings, language)
    return settings if language.kind == "own" else replace(settings, right_context=False)


def choose_weights(
    settings: SearchSettings,
    decoded: Mapping[str, Sequence[Path]],
    utterances: Mapping[str, Sequence[Utterance]],
    language: StoredLanguage,
    text: Path,
    folder: Path,
) -> None:
    """Write `text` at the point that is best on the part 'tuning' of `decoded` and `utterances`, for 'tested'."""
    from espemg.language.automaton import perplexity

    errors, total = grid_errors(settings, decoded["tuning"], utterances["tuning"])
    point = best_point(errors, settings)
    write_table(
        text,
        {key: at_each_point[point] for part in decoded["tested"] for key, at_each_point in _hypotheses(part).items()},
    )
    sentences = [u.words for u in utterances["tested"]]
    loaded = language.load()
    spoken, vocabulary = [word for sentence in sentences for word in sentence], sorted(loaded.lexicon)
    if loaded.phrases:  # any other sentence has no probability
        sentences = [words for words in sentences if loaded.phrases.as_typed(words)]
    about = {
        "vocabulary": len(vocabulary),
        "perplexity": round(perplexity(loaded.automaton, vocabulary, sentences), 2) if sentences else 0.0,
        "unknown_words": round(100 * sum(word not in loaded.lexicon for word in spoken) / len(spoken), 2),
    }
    lm_weight, word_penalty = settings.grid[point]
    dev_wer = float(100 * errors[point] / total) if total else None
    choice = {"lm_weight": lm_weight, "word_penalty": word_penalty, "dev_wer": dev_wer, "about": about}
    if settings.partner_scale != 1:
        choice["partner_scale"] = settings.partner_scale
    write_json(folder / "choice.json", choice)


def grid_errors(
    settings: SearchSettings, decoded: Sequence[Path], utterances: Sequence[Utterance]
) -> tuple[np.ndarray, int]:
    """The word errors in the folders `decoded` at each point of the grid, and the number of words."""
    words = {u.id: u.words for u in utterances}
    errors, total = np.zeros(len(settings.grid)), 0
    for part in decoded:
        for key, hypotheses in _hypotheses(part).items():
            errors += [Levenshtein.distance(words[key], tuple(hypothesis.split())) for hypothesis in hypotheses]
            total += len(words[key])
    return errors, total


def read_choice(folder: Path) -> dict[str, Any]:
    """The chosen weights with their development WER, and the vocabulary size and test perplexity."""
    return read_json(folder / "choice.json")


def best_point(errors: np.ndarray, settings: SearchSettings) -> int:
    """The grid point with the fewest errors around it: on little data, a lone minimum is luck.

    Ties go to the point nearest the weights that the search ran with.
    """
    from scipy.ndimage import gaussian_filter

    smooth = gaussian_filter(errors.reshape(len(settings.lm_weights) or 1, -1), _SMOOTHING, mode="nearest").ravel()
    distances = np.abs(np.array(settings.grid) - (settings.lm_weight, settings.word_penalty)).sum(axis=1)
    return int(np.lexsort((distances, smooth.round(6)))[0])


def best_partner_scale(errors: Sequence[np.ndarray], searches: Sequence[SearchSettings]) -> int:
    """The number of the search that has the fewest errors around its best grid point, its neighbours counting too.

    The searches differ in `partner_scale` alone, in rising order. Ties go to the scale nearest 1.
    """
    from scipy.ndimage import gaussian_filter

    cube = np.reshape(errors, (len(searches), len(searches[0].lm_weights) or 1, -1))
    fewest = gaussian_filter(cube, _SMOOTHING, mode="nearest").min(axis=(1, 2))
    distances = np.abs(np.log([settings.partner_scale for settings in searches]))
    return int(np.lexsort((distances, fewest.round(6)))[0])


def _hypotheses(folder: Path) -> dict[str, list[str]]:
    return {
        key: [decoded["hypotheses"][int(n)] for n in decoded["at_each_point"].split()]
        for key, decoded in read_json(folder / "hypotheses.json")["utterances"].items()
    }
