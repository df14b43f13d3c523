"""The whole way from recorded EMG to features, with what was fitted on a session's training data."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from espemg.data.datadir import Utterance, group_by
from espemg.features.conditioning import condition
from espemg.features.emg import EmgSettings, emg_features
from espemg.features.spectral_mapping import apply_mapping, fit_mapping
from espemg.formats.arrays import Arrays
from espemg.formats.signals import Signal


@dataclass(frozen=True)
class FrontEnd:
    settings: EmgSettings
    mappings: Arrays  # spectral mapping factors for each mode that has training pairs

    @classmethod
    def fit(cls, settings: EmgSettings, train: Mapping[str, Utterance]) -> "FrontEnd":
        paired = [u for u in train.values() if settings.spectral_mapping and u.parallel in train]

        def load(key: str | None) -> Signal:
            emg = train[str(key)].load_emg()
            return condition(emg, settings.at(emg.rate), key)

        by_mode = group_by(paired, lambda u: u.mode)
        return cls(settings, {m: fit_mapping((load(u.id), load(u.parallel)) for u in by_mode[m]) for m in by_mode})

    def __call__(self, emg: Signal, mode: str, source: object) -> np.ndarray:
        return emg_features(self.conditioned(emg, mode, source), self.settings)

    def conditioned(self, emg: Signal, mode: str, source: object) -> Signal:
        emg = condition(emg, self.settings.at(emg.rate), source)
        return apply_mapping(emg, self.mappings[mode]) if mode in self.mappings else emg
