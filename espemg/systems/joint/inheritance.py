"""Fits the weights of a trained joint model to a new one, whose electrodes, sessions, phones and audio may differ."""

from collections.abc import Sequence

import numpy as np

from espemg.asr.topology import STATES
from espemg.formats.arrays import Arrays
from espemg.nn.runtime import rows_by_name
from espemg.systems.joint.predictor import Predictor
from espemg.systems.joint.shape import STEP

_INPUT_LAYER = ("filterbank.", "entry.", "session_gain", "session_bias")


def inherited_weights(start: Predictor, new: Predictor, untrained: Arrays) -> Arrays:
    """Sessions and phones are matched by name.

    If only one of the two makes speech, the last layer is `untrained`; with other channels or rates, the first are.
    """
    weights = start.weights(_tuned_session(start, new))
    sessions = [[None, *system.header["sessions"]] for system in (start, new)]  # None is any unknown session
    for name in ("session_gain", "session_bias", "voice"):
        weights[name] = rows_by_name(weights[name], *sessions)
    if "pieces" not in start.arrays:
        outputs = [_outputs(system.header["phones"]) for system in (start, new)]
        weights |= {name: rows_by_name(weights[name], *outputs) for name in ("units.weight", "units.bias")}
        weights["from_units.weight"] = np.ascontiguousarray(rows_by_name(weights["from_units.weight"].T, *outputs).T)
    if ("acoustic_cmvn" in start.arrays) != ("acoustic_cmvn" in new.arrays):
        weights |= {name: value for name, value in untrained.items() if name.startswith("speech.")}
    if any(start.header[key] != new.header[key] for key in ("channels", "samples")):
        weights |= {name: value for name, value in untrained.items() if name.startswith(_INPUT_LAYER)}
    return weights


def _tuned_session(start: Predictor, new: Predictor) -> str | None:
    """The session whose tuned weights training goes on from: the last of those that it trains on, or else of all."""
    in_training = [session for session in start.tuned_sessions if session in new.header["sessions"]]
    candidates = in_training or start.tuned_sessions
    return candidates[-1] if candidates else None


def _outputs(phones: Sequence[str]) -> list[object]:
    """A name for each output of the three heads, in each frame of a step."""
    states = [(phones[0], 0), *((phone, state) for phone in phones[1:] for state in range(STATES))]
    heads = [*states, *((phone, side) for side in ("left", "right") for phone in phones)]
    return [(frame, *name) for frame in range(STEP) for name in heads]
