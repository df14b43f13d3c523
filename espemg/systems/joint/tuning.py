"""Trains a copy of the joint model's encoder further, on the takes of one session."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from espemg.formats.arrays import nest
from espemg.formats.lexicon import Lexicon
from espemg.systems.base import Example
from espemg.systems.joint.predictor import Predictor
from espemg.systems.joint.settings import JointSettings

_VOICE_TAKES = 10
_BATCH_FRAMES = 1200
_TUNING_FRAMES, _FEWEST_EPOCHS = 250_000, 5  # with many takes, tuning runs fewer epochs
_STRANGE_RATE_FACTOR, _ENOUGH_TAKES = 15, 10  # with fewer takes, the factor is smaller
_SESSION_TABLES = ("session_gain", "session_bias")
_LOWER_LAYERS = ("filterbank.", "entry.", *_SESSION_TABLES)
_UPPER_LAYERS = ("encoder.", "encoder_norm.", "units.")


def tuned(
    model: Predictor,
    takes: Sequence[Example],
    states: Sequence[np.ndarray | None],
    lexicon: Lexicon,
    is_strange: bool = False,
) -> Predictor:
    """The model with weights of its own for the session of the `takes`, which are labelled by their `states`.

    A strange session is one on which the network is as poor as on a new speaker. The lower half of the encoder
    then learns its muscles at a high rate, while the upper half keeps what the other speakers taught it of phones.
    """
    from espemg.nn.runtime import weights_of
    from espemg.nn.trainer import fit
    from espemg.systems.joint.objective import JointObjective

    session = takes[0].session
    items = [replace(model.training_item(take), states=labels) for take, labels in zip(takes, states, strict=True)]
    # The speech blocks read the encoder, so their own earlier output holds the voice in place.
    for item, take in zip(items[:_VOICE_TAKES], takes, strict=False):
        if model.makes_speech and item.states is not None:
            item.acoustic = model.acoustic_normaliser(model.synthesise(take.recording, item.states))
    settings = _tuning_settings(model.settings, takes, is_strange)
    objective = JointObjective(items, [], model.units, lexicon, settings, model.acoustic_normaliser.deviation)

    network, learning_layers = model.trained_network(session), _learning_layers(model.settings, is_strange)
    for name, parameter in network.named_parameters():
        parameter.requires_grad_(parameter.requires_grad and name.startswith(learning_layers))
    fit(network, objective, settings.adaptation, seed=0)

    weights = {name: array for name, array in weights_of(network).items() if name.startswith(learning_layers)}
    arrays, row = dict(model.arrays), model.session_number(session)
    for name in _SESSION_TABLES:
        arrays[f"network.{name}"] = model.arrays[f"network.{name}"].copy()
        arrays[f"network.{name}"][row] = weights.pop(name)[row]
    return replace(model, arrays=arrays | nest(model.tuned_weights_name(session), weights))


def _tuning_settings(settings: JointSettings, takes: Sequence[Example], is_strange: bool) -> JointSettings:
    """Tuning is too brief to learn the takes by heart, so it goes without the strongest regularisers."""
    epochs = max(_FEWEST_EPOCHS, _TUNING_FRAMES // sum(len(take.emg) for take in takes))
    trainer = replace(settings.adaptation, epochs=min(settings.adaptation.epochs, epochs))
    if is_strange:
        factor = _STRANGE_RATE_FACTOR * min(1.0, len(takes) / _ENOUGH_TAKES)
        trainer = replace(trainer, learning_rate=factor * trainer.learning_rate)
    return replace(
        settings,
        adaptation=trainer,
        augmentation=replace(settings.augmentation, anonymous=0.0, feature_noise=0.0, mixup=0.0),
        batch_frames=_BATCH_FRAMES,
        realign_from=1.0 if is_strange else 0.5,
    )


def _learning_layers(settings: JointSettings, is_strange: bool) -> tuple[str, ...]:
    """How the names of the weights that are tuned begin."""
    if not is_strange:
        return (*_LOWER_LAYERS, *_UPPER_LAYERS)
    lower_blocks = range((settings.blocks + 1) // 2)
    return (*_LOWER_LAYERS, *(f"encoder.{number}." for number in lower_blocks))
