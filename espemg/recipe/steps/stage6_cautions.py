"""What a user must know before trusting a result: that it is close to chance, or rests on a confound."""

from collections.abc import Sequence

from espemg.recipe.experiment import Experiment
from espemg.recipe.steps.stage1_signal_checks import seconds, usable
from espemg.recipe.steps.stage3_models import models
from espemg.recipe.steps.stage4_language_models import is_closed_set, text_sets
from espemg.recipe.steps.stage4_text import chosen_weights
from espemg.scoring.chance import close_to_chance
from espemg.scoring.results import MAIN_SET, Row

_FEW_TAKES_OF_A_COMMAND, _FEW_MINUTES, _FEW_TEST_TEXTS, _FEW_TEST_TAKES = 5, 15, 10, 20
_MANY_UNKNOWN_WORDS = 10  # percent


def cautions(exp: Experiment, rows: Sequence[Row]) -> list[str]:
    sentences = close_to_chance(rows, exp.options.tag)
    if sentences:
        sentences.append(f"Likely causes: {'; '.join(_likely_causes(exp))}.")
    return exp.corpus.cautions + sentences


def _likely_causes(exp: Experiment) -> list[str]:
    fold, causes = models(exp)[MAIN_SET][0].fold, []
    learnt = fold.train + fold.dev
    takes_of_each, minutes = len(learnt) / len({u.words for u in learnt}), seconds(exp, learnt) / 60
    unknown = chosen_weights(exp, MAIN_SET)["about"].get("unknown_words", 0) if text_sets(exp) else 0
    if unknown > _MANY_UNKNOWN_WORDS:
        causes.append(f"{unknown:.0f}% of the test's words are not in the vocabulary")
    if {u.session for u in fold.test} - {u.session for u in learnt}:
        causes.append("the test's sessions were not trained on, and their electrodes may sit differently")
    if is_closed_set(exp):
        if takes_of_each < _FEW_TAKES_OF_A_COMMAND:
            causes.append(f"each command has only {round(takes_of_each, 1):g} training take(s)")
        if (takes := len(usable(exp)["test"])) < _FEW_TEST_TAKES:
            causes.append(f"a test of {takes} take(s) can show little")
        if text_sets(exp) and not exp.config.whole_words:
            causes.append("this system is made for sentences (egs/custom/run.sh without --conf tries whole words)")
    else:
        if minutes < _FEW_MINUTES:
            causes.append(
                f"{minutes:.1f} minutes of training are too few for new sentences (`espemg learn` recognises the "
                "recorded ones)"
            )
        if (texts := len({u.words for u in usable(exp)["test"]})) < _FEW_TEST_TEXTS:
            causes.append(f"a test of {texts} sentence(s) can show little")
    return [*causes, "the electrodes, channels, rate or labels may be wrong (`espemg inspect` shows the signals)"]
