"""Fills a folder with the feature archive of some utterances."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from espemg.core import progress
from espemg.data.datadir import Utterance
from espemg.features.acoustic import AcousticSettings, acoustic_features
from espemg.features.emg import EmgSettings
from espemg.features.front_end import FrontEnd
from espemg.formats.ark import write_archive
from espemg.formats.arrays import Arrays, read_arrays, write_arrays

_MAPPINGS = "mappings.safetensors"


def extract_emg(
    utterances: Sequence[Utterance], train: Mapping[str, Utterance], settings: EmgSettings, folder: Path
) -> None:
    """Of one session. Its spectral mappings are fitted on `train`, and stored too."""
    extract = FrontEnd.fit(settings, train)
    write_arrays(folder / _MAPPINGS, {}, extract.mappings)
    write_archive(folder, ((u.id, extract(u.load_emg(), u.mode, u.id)) for u in progress.tracked(utterances)))


def read_mappings(folder: Path) -> Arrays:
    return read_arrays(folder / _MAPPINGS)[1]


def extract_acoustic(utterances: Sequence[Utterance], settings: AcousticSettings, folder: Path) -> None:
    write_archive(folder, ((u.id, acoustic_features(u.load_audio(), settings)) for u in progress.tracked(utterances)))
