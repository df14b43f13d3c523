"""Soft labels for distillation: how likely a teacher finds each sub-phone class in each frame."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from espemg.asr.class_scores import WithClasses
from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.data.datadir import Utterance
from espemg.formats.ark import write_archive
from espemg.systems.joint.model import Joint
from espemg.systems.joint.units import PhoneStates

_TEMPERATURE = 1.5


def write_soft_labels(teacher: Path, phones: Sequence[str], utterances: Sequence[Utterance], folder: Path) -> None:
    """Archive each utterance's soft labels, [frames, classes].

    `teacher` is the file of a packed joint model, with or without partners.
    """
    from scipy.special import softmax

    from espemg.inference.model import Model

    model = Model.load(teacher)
    units = model.system.units if isinstance(model.system, Joint) else None
    if not (isinstance(units, PhoneStates) and list(units.phones) == list(phones)):
        raise EspemgError(
            f"{teacher}: 'model.distil_from' needs a joint model of this lexicon's phones. Train one on this corpus."
        )

    system, classes = model.recogniser.system, units.heads[0]

    def labels(u: Utterance) -> np.ndarray:
        session = u.session if u.session in model.setup.sessions else None
        scores = system.scores(model.recording_of(u.load_emg(), None, session, u.mode))
        if isinstance(topology := system.topology(u.mode), WithClasses):
            partner_scores, scores = topology.split(scores)
            scores = scores[:, :classes] + partner_scores
        logits = scores[:, :classes] + units.log_priors[:classes]
        return softmax(logits / _TEMPERATURE, axis=1).astype(np.float32)

    write_archive(folder, ((u.id, labels(u)) for u in progress.tracked(utterances)))
