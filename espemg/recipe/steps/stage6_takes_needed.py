"""For a corpus of commands: how accuracy grows with the number of training takes."""

from dataclasses import replace

from espemg.data.datadir import Utterance
from espemg.features.emg import EmgSettings
from espemg.features.front_end import FrontEnd
from espemg.inference.learning import accuracy_by_takes
from espemg.inference.trained_phrases import MAX_PHRASES
from espemg.recipe.experiment import Experiment
from espemg.recipe.steps.stage1_features import feature_folders
from espemg.recipe.steps.stage1_signal_checks import session_signals
from espemg.recipe.steps.stage3_models import models
from espemg.recipe.steps.stage4_language_models import is_closed_set, text_sets
from espemg.reports.findings import TakesPoint
from espemg.scoring.results import MAIN_SET
from espemg.systems.base import Example
from espemg.systems.whole_word import WholeWordSettings


def takes_needed(exp: Experiment) -> list[TakesPoint]:
    """Measured on the first fold, by whole-word HMMs whatever the system, as they can be trained many times over."""
    if not (text_sets(exp) and is_closed_set(exp)):
        return []
    config, fold = exp.config, models(exp)[MAIN_SET][0].fold
    train = fold.train + fold.dev if config.protocol.evaluate == "test" else fold.train
    if len({u.words for u in train}) > MAX_PHRASES:
        return []
    emg = config.emg
    if emg.features == "raw":
        examples = feature_folders(exp, config, train + fold.test).examples(train + fold.test)
    else:
        emg = replace(emg, features="raw", hop_ms=EmgSettings.hop_ms, rate=None, spectral_mapping=False)
        emg = emg.at(session_signals(exp)[train[0].session].rate)
        examples = [_example(u, emg) for u in train + fold.test]
    emg = emg.at(session_signals(exp)[train[0].session].rate)
    settings = config.whole_words or WholeWordSettings(unit="phrase")
    return accuracy_by_takes(examples[: len(train)], examples[len(train) :], emg, settings)


def _example(u: Utterance, emg: EmgSettings) -> Example:
    return Example(u.id, u.session, u.mode, u.words, FrontEnd(emg, {})(u.load_emg(), u.mode, u.id))
