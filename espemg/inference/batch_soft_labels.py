"""Soft labels for distillation: how likely a teacher finds each sub-phone class in each frame."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.data.datadir import Utterance
from espemg.formats.ark import write_archive
from espemg.systems.joint.model import Joint
from espemg.systems.joint.units import PhoneStates

_TEMPERATURE = 1.5


def write_soft_labels(teacher: Path, phones: Sequence[str], utterances: Sequence[Utterance], folder: Path) -> None:
    """Archive [frames, classes] for each utterance. `teacher` is a packed joint model, with or without partners."""
    from espemg.inference.model import Model

    model = Model.load(teacher)
    units = model._system.units if isinstance(model._system, Joint) else None
    if not (isinstance(units, PhoneStates) and list(units.phones) == list(phones)):
        raise EspemgError(
            f"{teacher}: 'model.distil_from' needs a joint model of this lexicon's phones. Train one on this corpus."
        )

    def labels(u: Utterance) -> np.ndarray:
        session = u.session if u.session in model.setup.sessions else None
        recording = model._recording(u.load_emg(), None, session, u.mode)
        return class_posteriors(model._recogniser.system.scores(recording), units)

    write_archive(folder, ((u.id, labels(u)) for u in progress.tracked(utterances)))


def class_posteriors(scores: np.ndarray, units: PhoneStates) -> np.ndarray:
    """Of a joint model's frame scores. Partners of another layout put a column for each class before them."""
    from scipy.special import softmax

    classes, start = units.heads[0], scores.shape[1] - sum(units.heads)
    total = scores[:, start : start + classes] + (scores[:, :classes] if start else 0) + units.log_priors[:classes]
    return softmax(total / _TEMPERATURE, axis=1).astype(np.float32)
