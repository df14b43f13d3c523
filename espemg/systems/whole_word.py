"""EMG to text from minutes of data: an HMM for each whole word or phrase. It needs no lexicon and no audio."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from espemg.asr.graph import sentence
from espemg.asr.whole_words import StateGaussians, UnitStates, UnitTake, train_units
from espemg.core.errors import EspemgError
from espemg.core.frames import FRAME_RATE
from espemg.core.lazy import Lazy
from espemg.core.settings import bounded
from espemg.features.band_powers import BandPowers
from espemg.features.emg import samples_of
from espemg.features.transforms import Normaliser
from espemg.formats.labels import Alignment
from espemg.formats.lexicon import Lexicon
from espemg.formats.signals import Signal
from espemg.systems.base import Example, Needs, Recording, TextSystem, Training

# How the log powers differ between sessions and takes, as variances: of each channel, of all together, of each band.
_CHANNEL_GAIN, _COMMON_GAIN, _BAND_GAIN = 0.06, 0.03, 0.02


@dataclass(frozen=True)
class WholeWordSettings:
    unit: Literal["word", "phrase"] = "word"  # what gets an HMM: each word, or each transcript as a whole
    slow_wave: bool = True  # use the signal below the bands of muscle activity too
    state_ms: float = bounded(70.0, at_least=10, at_most=1000)  # how long a state lasts, on average

    def units_of(self, words: Sequence[str]) -> tuple[str, ...]:
        return (" ".join(words),) if self.unit == "phrase" else tuple(words)


class WholeWord(TextSystem):
    Settings = WholeWordSettings
    settings: WholeWordSettings

    @classmethod
    def needs(cls, settings: Any, has_lexicon: bool) -> Needs:
        return Needs()

    @classmethod
    def train(cls, settings: WholeWordSettings, job: Training) -> Self:
        if job.emg.features != "raw" or not job.emg.rate:
            raise EspemgError("The whole-word recogniser makes its own features. Set 'emg.features' to raw.")
        rate = job.emg.rate
        signals = Lazy(lambda example: _signal(example.emg, rate), job.train)
        front_end = BandPowers.fit(signals, settings.slow_wave)
        features = list(map(front_end, signals))
        normaliser = Normaliser.fit(features)
        takes = [
            UnitTake(normaliser(frames), frames[:, : front_end.power_columns].mean(axis=1), settings.units_of(e.words))
            for frames, e in zip(features, job.train, strict=True)
        ]
        topology, gaussians = train_units(takes, settings.state_ms, _gain_changes(front_end, normaliser))
        arrays = front_end.arrays() | gaussians.arrays() | {"emg_cmvn": normaliser.statistics}
        return cls(settings, {"rate": rate, "unit_lengths": topology.lengths}, arrays)

    @property
    def has_fixed_vocabulary(self) -> bool:
        return True

    def topology(self, mode: str | None) -> UnitStates:
        return self._states

    def units_of(self, words: Sequence[str]) -> tuple[str, ...]:
        return self.settings.units_of(words)

    def spell(self, lexicon: Lexicon) -> Lexicon:
        return self._states.spell(lexicon)

    def scores(self, recording: Recording) -> np.ndarray:
        return self._gaussians.scores(self._normalised(recording.emg))

    def level_misfit(self, recording: Recording) -> float:
        return abs(float(self._normalised(recording.emg)[:, : self._front_end.power_columns].mean()))

    def align(self, example: Example) -> Alignment | None:
        """The times of its units and of their made-up phones; None if it has an unknown unit or is too short."""
        from espemg.asr.viterbi import path_alignment

        units = self.units_of(example.words)
        if not set(units) <= self._states.lengths.keys():
            return None
        graph = sentence(units, self._states.lexicon, self._states)
        path = self._gaussians.align(self._normalised(example.emg), graph)
        return None if path is None else path_alignment(graph, path, units, self._states.phones)

    def _normalised(self, raw_frames: np.ndarray) -> np.ndarray:
        return Normaliser(self.arrays["emg_cmvn"])(self._front_end(_signal(raw_frames, self.header["rate"])))

    @cached_property
    def _front_end(self) -> BandPowers:
        return BandPowers.from_arrays(self.arrays)

    @cached_property
    def _gaussians(self) -> StateGaussians:
        return StateGaussians.from_arrays(self.arrays)

    @cached_property
    def _states(self) -> UnitStates:
        return UnitStates(self.header["unit_lengths"])


def _signal(raw_frames: np.ndarray, rate: float) -> Signal:
    channels = raw_frames.shape[1] // (int(rate) // FRAME_RATE)
    return Signal(samples_of(raw_frames, channels), rate)


def _gain_changes(front_end: BandPowers, normaliser: Normaliser) -> np.ndarray:
    """The covariance that changes of gain cause in the normalised features.

    The LDA learns to ignore them, so a new session needs no statistics.
    """
    powers = front_end.power_columns
    channel_of = np.arange(powers) % front_end.channels
    covariance = np.zeros((len(normaliser.mean), len(normaliser.mean)))
    covariance[:powers, :powers] = _CHANNEL_GAIN * (channel_of[:, None] == channel_of) + _COMMON_GAIN
    covariance[:powers, :powers] += _BAND_GAIN * np.eye(powers)
    return covariance / np.outer(normaliser.deviation, normaliser.deviation)


SYSTEM = WholeWord
