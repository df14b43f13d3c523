"""Fits a trained joint model to one session."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from espemg.data.datadir import group_by
from espemg.formats.arrays import nest
from espemg.formats.lexicon import Lexicon
from espemg.systems.base import Example, Recording
from espemg.systems.joint.model import Joint
from espemg.systems.joint.new_session import NewSession
from espemg.systems.joint.profiles import choose, measure
from espemg.systems.joint.session_models import fit_session_model
from espemg.systems.joint.units import PhoneStates

_VOICE_TAKES = 10
_TUNING_FRAMES, _FEWEST_EPOCHS = 150_000, 5  # with many takes, adaptation runs fewer epochs


def adapted(system: Joint, examples: Sequence[Example], lexicon: Lexicon) -> Joint:
    """A new session gets its own statistics, its leads and the most similar voice; then the encoder is tuned."""
    system, session = _with_statistics(system, examples), examples[0].session
    takes = [replace(example, acoustic=None, alignment=None) for example in examples if example.words]
    if not takes:
        return system
    new, is_new = NewSession(takes, lexicon, system.units, system._scores), session not in system.voices
    if is_new and not any(own.order for own in system.profiles if own.session == session):
        leads = new.leads(system.profiles)
        profiles = [own.wired(leads) if own.session == session else own for own in system.profiles]
        system = replace(system, header=system.header | {"profiles": profiles})
    if not (is_new and isinstance(system.units, PhoneStates)):
        return _tuned(system, takes, [system._align(e.recording, e.words, lexicon) for e in takes], lexicon)
    system = _tuned(system, takes, new.states(system.profiles), lexicon)
    return system if system.settings.causal else _with_session_models(system, takes, lexicon)


def _with_statistics(system: Joint, examples: Sequence[Example]) -> Joint:
    session, sessions = examples[0].session, system.header["sessions"]
    wiring: dict[str, Any] = next(
        ({"signs": p.signs, "order": p.order} for p in system.profiles if p.session == session), {}
    )
    fresh = [profile._replace(**wiring) for profile in measure(examples, system.header["channels"])]
    kept = [old for old in system.profiles if not any(old[:2] == new[:2] for new in fresh)]
    outdated = tuple(f"{system.session_model_name(profile)}." for profile in fresh)
    arrays = {name: array for name, array in system.arrays.items() if not name.startswith(outdated)}
    voices = dict(system.header.get("borrowed_voices", {}))
    if session not in sessions:
        voices[session] = system.voice_of(Recording(np.concatenate([example.emg for example in examples])))
        for name, row in (("session_gain", 0), ("session_bias", 0), ("voice", system.session_number(voices[session]))):
            table = arrays[f"network.{name}"]
            arrays[f"network.{name}"] = np.vstack([table, table[row]])
        sessions = [*sessions, session]
    header = system.header | {"sessions": sessions, "profiles": kept + fresh, "borrowed_voices": voices}
    return replace(system, header=header, arrays=arrays)


def _tuned(system: Joint, takes: Sequence[Example], states: Sequence[np.ndarray | None], lexicon: Lexicon) -> Joint:
    """It changes the network of `system`, which must be no one else's."""
    from espemg.nn.runtime import weights_of
    from espemg.nn.trainer import fit
    from espemg.systems.joint.objective import JointObjective

    items = [replace(system._item(take), states=own) for take, own in zip(takes, states, strict=True)]
    # The speech decoder reads the encoder, so its own earlier output holds the voice in place.
    for item, take in zip(items[:_VOICE_TAKES], takes, strict=False):
        if "acoustic_cmvn" in system.arrays and item.states is not None:
            item.acoustic = system._acoustic(system._synthesise(take.recording, item.states))
    tuning, trainer = replace(system.settings, realign_from=0.5, batch_frames=1200), system.settings.adaptation
    objective = JointObjective(items, [], system.units, lexicon, tuning, system._acoustic.deviation)
    network, epochs = system.network, max(_FEWEST_EPOCHS, _TUNING_FRAMES // sum(item.frames for item in items))
    for part in (network.decoder, network.speech, network.from_units, network.voice, network.guidance):
        part.requires_grad_(False)
    fit(network, objective, replace(trainer, epochs=min(trainer.epochs, epochs)), seed=0)
    return replace(system, arrays=system.arrays | nest("network", weights_of(network)))


def _with_session_models(system: Joint, takes: Sequence[Example], lexicon: Lexicon) -> Joint:
    arrays = dict(system.arrays)
    for own in group_by(takes, lambda take: take.mode).values():
        found = ((e.emg, system._align(e.recording, e.words, lexicon)) for e in own)
        aligned = [(frames, states) for frames, states in found if states is not None]
        model = fit_session_model(aligned, system.header["channels"], system.units.phones)
        arrays |= nest(system.session_model_name(choose(system.profiles, own[0].recording)), model)
    return replace(system, arrays=arrays)
