"""Predicts EMG from stored acoustic features: to be scored, or to be trained on."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.data.datadir import Utterance
from espemg.features.acoustic import AcousticSettings
from espemg.features.emg import EmgSettings, emg_features
from espemg.formats.ark import Archives, write_archive
from espemg.formats.arrays import write_arrays
from espemg.formats.signals import write_array
from espemg.systems.base import EmgSystem
from espemg.systems.examples import FeatureFolders
from espemg.systems.store import StoredModel, load_system


def predict_emg(
    model: StoredModel, features: FeatureFolders, utterances: Sequence[Utterance], files: Sequence[Path], folder: Path
) -> None:
    """Store each metric's prediction beside its truth. `files`, if there are any, get the signals."""
    system = model.load()
    assert isinstance(system, EmgSystem)
    of_session = cache(system.of_session)
    for n, example in enumerate(progress.tracked(features.examples(utterances))):
        session_model = of_session(example.session)
        pairs = {metric: np.array(pair, np.float32) for metric, pair in session_model.predictions(example).items()}
        write_arrays(folder / f"{example.id}.safetensors", {}, pairs)
        if files and example.acoustic is not None:
            write_array(files[n], session_model.articulate(example.acoustic).samples)


def make_synthetic_features(
    model: Path,
    emg: EmgSettings,
    rate: float,
    acoustic: AcousticSettings,
    features: FeatureFolders,
    utterances: Sequence[Utterance],
    folder: Path,
) -> None:
    """Archive the features of the EMG that `model` makes from one session's audio, resampled to `rate`."""
    system, real, cepstra = load_system(model), Archives(features.emg), Archives(features.acoustic)
    advice = f"{model}: 'protocol.synthetic_from' needs a speech-to-EMG model with this system's channels and cepstra."
    if not isinstance(system, EmgSystem) or system.header["acoustic"] != acoustic.signature:
        raise EspemgError(advice)
    session_model = system.of_session(utterances[0].session)

    def synthetic(u: Utterance) -> np.ndarray:
        made = emg_features(session_model.articulate(cepstra[u.id]).resampled(rate), emg)
        if made.shape[1] != real[u.id].shape[1]:
            raise EspemgError(advice)
        return made

    write_archive(folder, ((u.id, synthetic(u)) for u in progress.tracked(utterances)))
