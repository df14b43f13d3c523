"""Gathers what an experiment made into a packed model."""

from dataclasses import replace
from pathlib import Path

from espemg.core.errors import EspemgError, suggest
from espemg.formats.arrays import Arrays, nest
from espemg.inference.model import Model
from espemg.inference.setup import Setup
from espemg.recipe.experiment import Experiment, training_lexicon
from espemg.recipe.stages import require_done
from espemg.recipe.steps.decoding import choice
from espemg.recipe.steps.features import front_end
from espemg.recipe.steps.finetuning import final_checkpoint
from espemg.recipe.steps.language import decoding_lexicon, language_task, load_automaton, text_sets
from espemg.recipe.steps.screen import screening
from espemg.recipe.steps.training import load_model, models
from espemg.recipe.steps.vocoder import generator


def pack(folder: Path, name: str, fold: str | None) -> Model:
    exp = Experiment.open(folder)
    # A recogniser's language model and weights come from stage 4.
    require_done(exp, 4)
    if text_sets(exp):
        require_done(exp, 5)
    if name not in models(exp):
        raise EspemgError(f"{folder}: has no set '{name}'. {suggest(name, models(exp))}")
    folds = {m.fold.name: m for m in models(exp)[name]}
    if fold not in folds and (fold or len(folds) > 1):
        raise EspemgError(f"{folder}: name one of its models with --model. {suggest(fold or '', folds)}")
    m, config = folds[fold or next(iter(folds))], exp.sets[name]
    seen = m.fold.train + (m.fold.test if config.protocol.adapt_utterances else [])
    sessions = sorted({u.session for u in seen})
    signals = screening(exp)[sessions[0]]
    setup = Setup(
        signals["channels"],
        signals["rate"],
        exp.corpus.raw_channels,
        tuple(sessions),
        sessions[0] if len(sessions) == 1 else None,
        config.emg,
        config.acoustic,
        config.vocoder,
        read_flags=exp.corpus.read_flags,
        channel_names=tuple(exp.corpus.channel_names),
    )
    mappings: Arrays = {}
    for session in sessions:
        mappings |= nest(session, front_end(exp, config.emg, session).mappings)
    if config.protocol.source == "audio":
        raise EspemgError(f"{folder}: the set '{name}' is an oracle that reads audio, not EMG. Pack another.")
    if config.vocoder.finetune_steps:
        require_done(exp, 6)
    if not text_sets(exp):
        neural = generator(final_checkpoint(exp, config, m)[0], config)
        return Model(setup, load_model(m.final, config), mappings, {}, {}, neural.arrays if neural else {})
    chosen, split = choice(exp, name), config.protocol.evaluate
    decoder = replace(config.decoder, lm_weight=chosen["lm_weight"], word_penalty=chosen["word_penalty"])
    lexicons = {"decoding": decoding_lexicon(exp, name, split), "training": training_lexicon(exp, config)}
    language = load_automaton(language_task(exp, name, split)).arrays()
    return Model(replace(setup, decoder=decoder), load_model(m.final, config), mappings, lexicons, language, {})
