"""Fits a trained joint model to one session. What it does in the other sessions stays as it is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from espemg.data.datadir import group_by
from espemg.formats.arrays import nest
from espemg.formats.lexicon import Lexicon
from espemg.systems.base import Example, Recording
from espemg.systems.joint.new_session import NewSession
from espemg.systems.joint.predictor import Predictor
from espemg.systems.joint.profiles import measure
from espemg.systems.joint.session_models import fit_session_model
from espemg.systems.joint.tuning import tuned
from espemg.systems.joint.units import PhoneStates


def adapt(model: Predictor, examples: Sequence[Example], lexicon: Lexicon) -> Predictor:
    """A new session gets its statistics, its leads and the most similar voice. Then the encoder is tuned to it."""
    model, session = _with_statistics(model, examples), examples[0].session
    takes = [replace(example, acoustic=None, alignment=None) for example in examples if example.words]
    if not takes:
        return model
    is_added = session not in model.training_sessions
    is_first_tuning = is_added and not any(profile.order for profile in model.profiles if profile.session == session)
    if is_first_tuning:
        model = _with_leads(model, takes, lexicon)
    if not (is_added and isinstance(model.units, PhoneStates)):
        return tuned(model, takes, [model.align(take.recording, take.words, lexicon) for take in takes], lexicon)
    new_session = NewSession(model, takes, lexicon)
    states = new_session.states()
    is_strange = is_first_tuning and not model.settings.whole_words and new_session.is_strange(states)
    model = tuned(model, takes, states, lexicon, is_strange)
    return model if model.settings.causal else _with_session_models(model, takes, states)


def _with_statistics(model: Predictor, examples: Sequence[Example]) -> Predictor:
    """With a profile for each mode of the examples, in place of any older one and of its session model."""
    session = examples[0].session
    measured = measure(examples, model.header["channels"])
    if earlier := next((profile for profile in model.profiles if profile.session == session), None):
        measured = [profile._replace(signs=earlier.signs, order=earlier.order) for profile in measured]
    modes = {profile.mode for profile in measured}
    kept = [profile for profile in model.profiles if profile.session != session or profile.mode not in modes]
    outdated = tuple(f"{model.session_model_name(profile)}." for profile in measured)
    arrays = {name: array for name, array in model.arrays.items() if not name.startswith(outdated)}
    sessions, borrowed_voices = list(model.header["sessions"]), dict(model.borrowed_voices)
    if session not in sessions:
        sessions.append(session)
        borrowed_voices[session] = model.voice_of(Recording(np.concatenate([example.emg for example in examples])))
        voice_row = model.session_number(borrowed_voices[session])
        for name, row in (("session_gain", 0), ("session_bias", 0), ("voice", voice_row)):
            table = arrays[f"network.{name}"]
            arrays[f"network.{name}"] = np.vstack([table, table[row]])
    header = model.header | {"sessions": sessions, "profiles": kept + measured, "borrowed_voices": borrowed_voices}
    return replace(model, header=header, arrays=arrays)


def _with_leads(model: Predictor, takes: Sequence[Example], lexicon: Lexicon) -> Predictor:
    leads, session = NewSession(model, takes, lexicon).leads(), takes[0].session
    profiles = [profile.wired(leads) if profile.session == session else profile for profile in model.profiles]
    return replace(model, header=model.header | {"profiles": profiles})


def _with_session_models(model: Predictor, takes: Sequence[Example], states: Sequence[np.ndarray | None]) -> Predictor:
    """One for each speaking mode of the takes."""
    aligned = [(take, labels) for take, labels in zip(takes, states, strict=True) if labels is not None]
    arrays = dict(model.arrays)
    for in_mode in group_by(aligned, lambda pair: pair[0].mode).values():
        labelled = [(take.emg, labels) for take, labels in in_mode]
        session_model = fit_session_model(labelled, model.header["channels"], model.class_similarity)
        arrays |= nest(model.session_model_name(model.profile_of(in_mode[0][0].recording)), session_model)
    return replace(model, arrays=arrays)
