"""Usage: python tools/fit_confidence.py EXP [--check]

Fits the constants of espemg/decoding/confidence.py on the development data of an experiment that is finished through
stage 4. Phrase lists are filled from general English. With --check it fits nothing, and shows how well the present
constants hold on the test data.
"""

import random
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from espemg.decoding import confidence
from espemg.decoding.recogniser import PhoneLoop, Recogniser, search_settings
from espemg.decoding.trial_lists import LikeLists, UnrelatedLists
from espemg.decoding.trials import Attempt, TrialData, attempts
from espemg.language.choice import open_language, word_language
from espemg.language.pronunciation import Pronouncer
from espemg.language.settings import OPEN_WORDS
from espemg.recipe.experiment import Experiment
from espemg.recipe.steps.stage1_features import recognition_folders
from espemg.recipe.steps.stage3_models import models, stored_recogniser
from espemg.recipe.steps.stage4_language_models import known_words
from espemg.recipe.steps.stage4_text import chosen_weights, text_task
from espemg.scoring.metrics import aligned_words

UNRELATED_LISTS = ((20, None), (1000, None), (20, 3), (1000, 3), (10, 2))  # the size, and the first words of a phrase
# The rivals in each place, and the first words of a phrase. With nine, some rival is usually very hard to tell apart.
LIKE_LISTS = ((3, None), (3, 3), (3, 2), (9, None))


def word_outcomes(data: TrialData) -> Iterator[tuple[np.ndarray, bool]]:
    """The features of each recognised word, and whether it is right: with open vocabulary, and with small ones."""
    (system, settings), pronouncer, recording = data.load(), Pronouncer(data.known), data.features.recordings()
    sentences = sorted({u.words for u in data.utterances})
    random.Random(0).shuffle(sentences)
    groups = [sentences[start : start + 10] for start in range(0, len(sentences), 10)]
    languages = [(word_language(map(" ".join, group), pronouncer), group) for group in groups]
    for language, group in [*languages, (open_language(OPEN_WORDS, pronouncer), sentences)]:
        loop = PhoneLoop(system, data.known, settings.lm_weight)
        recogniser = Recogniser(system, language, search_settings(settings, language), loop)
        weights = recogniser.settings.lm_weight, recogniser.settings.word_penalty
        for u in (u for u in data.utterances if u.words in group):
            decoder = recogniser.decoder(u.mode)
            lattice = decoder.decode(system.scores(recording(u)))
            best = lattice.best(*weights)
            features = confidence.word_features(lattice.word_posteriors(best, *weights), len(decoder.words))
            right = [said == heard for said, heard in aligned_words(u.words, decoder.spell(best.words)) if heard]
            yield from zip(features, right, strict=True)


def fit_choice(cases: Sequence[tuple[np.ndarray, int]]) -> tuple[float, ...]:
    """Weights under which each case's row of that number is the likeliest."""

    def loss(weights: np.ndarray) -> float:
        return sum(logsumexp(rows @ weights) - rows[right] @ weights for rows, right in cases)

    return tuple(minimize(loss, np.zeros(cases[0][0].shape[1])).x.round(3).tolist())


def fit_logistic(cases: Sequence[tuple[np.ndarray, bool]]) -> tuple[float, ...]:
    features, signs = np.array([row for row, _ in cases]), np.array([2 * outcome - 1 for _, outcome in cases])
    fitted = minimize(lambda weights: np.logaddexp(0, -signs * (features @ weights)).sum(), np.zeros(features.shape[1]))
    return tuple(fitted.x.round(3).tolist())


def ranking_case(attempt: Attempt) -> tuple[np.ndarray, int] | None:
    if attempt.take.words not in attempt.n_best:
        return None
    rows = confidence.ranking_features(attempt.ranked.fits)
    return rows - rows[0], attempt.n_best.index(attempt.take.words)


def listed_case(attempt: Attempt, ranking: Sequence[float]) -> tuple[np.ndarray, bool]:
    """The features of the phrase that is best under `ranking`, and whether the right one is among those ranked."""
    best = attempt.ranked.fits[(confidence.ranking_features(attempt.ranked.fits) @ ranking).argmax()]
    return confidence.listed_features(best), attempt.take.words in attempt.n_best


def show_reliability(name: str, chances: Sequence[float], outcomes: Sequence[bool]) -> None:
    given, right = np.array(chances), np.array(outcomes)
    fifths = np.minimum(given * 5, 4).astype(int)
    bins = [fifths == fifth for fifth in np.unique(fifths)]
    cells = ", ".join(f"{given[rows].mean():.0%}: {right[rows].mean():.0%} of {rows.sum()}" for rows in bins)
    error = sum(rows.mean() * abs(given[rows].mean() - right[rows].mean()) for rows in bins)
    print(f"{name}, confidence and share right: {cells}; calibration error {error:.1%}")


def trial_data(exp: Experiment, check: bool) -> TrialData:
    """The test data with the final model, or the development data with the model that has not seen it."""
    fold_models = models(exp)["test"][0]
    utterances = fold_models.fold.test if check else fold_models.fold.tune
    partner_scale = chosen_weights(exp, "test").get("partner_scale", 1.0)
    model, _ = stored_recogniser(fold_models, exp.config, tuning=not check, partner_scale=partner_scale)
    features, choice = recognition_folders(exp, exp.config, utterances), text_task(exp, "test").folder
    return TrialData("", "test", model, features, known_words(exp, "test"), exp.config.decoder, choice, utterances)


def phrase_attempts(data: TrialData) -> list[Attempt]:
    """Against unrelated lists, with and without the phrase, and against like rivals with it.

    Like rivals without the phrase are left out: a recording cannot show whether a phrase is listed if its twin is.
    """
    tried: list[Attempt] = []
    for size, first_words in UNRELATED_LISTS:
        tried += attempts(data, UnrelatedLists(None, size), first_words)
    for rivals, first_words in LIKE_LISTS:
        tried += [attempt for attempt in attempts(data, LikeLists(rivals, []), first_words) if attempt.is_listed]
    return [attempt for attempt in tried if attempt.n_best]


def main(exp: Experiment, check: bool) -> None:
    data = trial_data(exp, check)
    tried, words = phrase_attempts(data), list(word_outcomes(data))
    if check:
        chances = [attempt.ranked.confidence for attempt in tried]
        show_reliability("Phrases", chances, [attempt.n_best[0] == attempt.take.words for attempt in tried])
        odds = np.array([row for row, _ in words]) @ confidence.WORDS
        show_reliability("Words", (1 / (1 + np.exp(-odds))).tolist(), [right for _, right in words])
        return
    ranking = fit_choice(list(filter(None, map(ranking_case, tried))))
    print("RANKING =", confidence.RankingTerms(*ranking))
    print("LISTED =", confidence.ListedTerms(*fit_logistic([listed_case(attempt, ranking) for attempt in tried])))
    print("WORDS =", confidence.WordTerms(*fit_logistic(words)))


if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[2:] not in ([], ["--check"]):
        sys.exit(__doc__)
    main(Experiment.open(Path(sys.argv[1])), bool(sys.argv[2:]))
