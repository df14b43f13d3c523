"""Gathers what an experiment made into a packed model."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from espemg.core.errors import EspemgError, suggest
from espemg.decoding.batch_text import recipe_settings
from espemg.decoding.calibration import Calibration, calibrate
from espemg.decoding.closed_set import ClosedSet
from espemg.features.emg import EmgSettings
from espemg.features.extraction import read_mappings
from espemg.formats.arrays import Arrays, nest
from espemg.inference.model import Model
from espemg.inference.setup import Setup
from espemg.jobs.stamps import Stamp
from espemg.language.choice import Language
from espemg.recipe.choosing import CHOSEN
from espemg.recipe.config import Config
from espemg.recipe.experiment import CANDIDATES, VERSIONS, Experiment
from espemg.recipe.finished import open_experiment
from espemg.recipe.stages import require_done
from espemg.recipe.steps.stage1_features import emg_tasks, recognition_folders
from espemg.recipe.steps.stage1_signal_checks import session_signals
from espemg.recipe.steps.stage3_models import FoldModels, models, stored_model, stored_recogniser, stored_synthesiser
from espemg.recipe.steps.stage4_language_models import known_words, stored_language, text_sets
from espemg.recipe.steps.stage4_text import chosen_weights, search_settings
from espemg.recipe.steps.stage5_tuned_vocoders import final_vocoder
from espemg.recipe.steps.stage6_report import FILES, cautions_of
from espemg.systems.base import SpeechSystem
from espemg.systems.synthesiser.model import Synthesiser

_EXPERIMENT_NAMES = (
    "models",
    "vocoder",
    "ali",
    "ali_mapped",
    "ali_unmapped",
    "work",
    "decode",
    "baselines",
    VERSIONS,
    CANDIDATES,
    CHOSEN,
    "config.yaml",
    *FILES,
)


def pack(folder: Path, name: str, fold: str | None) -> Model:
    """Pack the model of the set `name` in the experiment `folder`. `fold` picks one if the set has several."""
    exp = open_experiment(folder, 3)
    # A recogniser's language model and weights come from stage 4.
    if text_sets(exp):
        require_done(exp, 5)
    if name not in models(exp):
        raise EspemgError(f"{folder}: has no set '{name}'. {suggest(name, models(exp))}")
    folds = {planned.fold.name: planned for planned in models(exp)[name]}
    if fold not in folds and (fold or len(folds) > 1):
        raise EspemgError(f"{folder}: name one of its models with --model. {suggest(fold or '', folds)}")
    fold_models, config = folds[fold or next(iter(folds))], exp.sets[name]
    seen = fold_models.fold.train + (fold_models.fold.test if config.protocol.adapt_utterances else [])
    sessions = sorted({u.session for u in seen})
    signals = session_signals(exp)[sessions[0]]
    setup = Setup(
        signals.channels,
        signals.rate,
        exp.corpus.raw_channels,
        tuple(sessions),
        sessions[0] if len(sessions) == 1 else None,
        config.emg,
        config.acoustic,
        config.vocoder,
        read_flags=exp.corpus.read_flags,
        channel_names=tuple(exp.corpus.channel_names),
        reader_version=exp.corpus.reader_version,
        trained_by=str(stamp.made_by) if (stamp := Stamp.read(fold_models.final.folder)) else None,
        cautions=tuple(cautions_of(exp)),
    )
    mappings = _mappings(exp, config.emg, sessions)
    if config.protocol.source == "audio":
        raise EspemgError(f"{folder}: the set '{name}' is an oracle that reads audio, not EMG. Pack another.")
    if config.vocoder.finetune_steps:
        require_done(exp, 6)
    system = stored_model(fold_models.final, config).load()
    generator = final_vocoder(exp, config, fold_models)[0].generator() if isinstance(system, SpeechSystem) else None
    model = Model(setup, system, mappings, vocoder_arrays=generator.arrays if generator else {})
    if not text_sets(exp):
        return model
    weights, language = chosen_weights(exp, name), stored_language(exp, name, config.protocol.evaluate).load()
    decoder = replace(search_settings(exp, name), lm_weight=weights["lm_weight"], word_penalty=weights["word_penalty"])
    if language.closed_set:
        trained_phrases = tuple(" ".join(words) for words in language.closed_set)
        setup = replace(
            setup, trained_phrases=trained_phrases, calibration=_calibration(exp, config, fold_models, language)
        )
    recogniser, _ = stored_recogniser(fold_models, config, partner_scale=decoder.partner_scale)
    partners = [partner.load() for partner in recogniser.partners]
    synthesiser = (stored := stored_synthesiser(fold_models, config)) and stored.load()
    assert isinstance(synthesiser, Synthesiser | None)
    return replace(
        model,
        setup=replace(setup, decoder=recipe_settings(replace(decoder, partner_scale=1.0, partner_scales=()), language)),
        known_words=known_words(exp, name),
        language=language,
        partners=tuple(replace(p, mappings=_mappings(exp, p.emg, p.sessions or sessions)) for p in partners),
        synthesiser=synthesiser,
    )


def _calibration(exp: Experiment, config: Config, fold_models: FoldModels, language: Language) -> Calibration | None:
    """Calibrate on the development takes, scored by the models that were not trained on them."""
    system = stored_recogniser(fold_models, config, True, config.decoder.partner_scale)[0].load()
    takes = fold_models.fold.tune
    closed_set = ClosedSet(system, language.lexicon, language.closed_set)
    recording = recognition_folders(exp, config, takes).recordings()
    are_of_new_session = {u.session for u in takes}.isdisjoint(u.session for u in fold_models.fold.train)
    return calibrate([closed_set.held_back(system.scores(recording(u)), u.words) for u in takes], are_of_new_session)


def _mappings(exp: Experiment, emg: EmgSettings, sessions: Sequence[str]) -> Arrays:
    """The spectral mappings of these sessions, named '<session>.<mode>'."""
    mappings = Arrays()
    for session in sessions:
        mappings |= nest(session, read_mappings(emg_tasks(exp, emg)[session].folder))
    return mappings


def protect_work_dir(folder: Path, output: Path) -> None:
    """Refuse an output among the files that the experiment in `folder`, or its neighbours, are made of."""
    work_dir, path = folder.resolve().parents[1], output.resolve()
    parts = path.relative_to(work_dir).parts if path.is_relative_to(work_dir) else ()
    if parts[:1] in (("data",), ("dump",)) or (
        parts[:1] == ("exp",) and len(parts) > 2 and parts[2] in _EXPERIMENT_NAMES
    ):
        raise EspemgError(f"{output}: belongs to the experiment, which is never overwritten. Choose another -o.")
