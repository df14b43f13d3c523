"""The interface of a system. A module `espemg.systems.<name>` holds one, under the name `SYSTEM`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from espemg.asr.topology import Topology
from espemg.core.errors import EspemgError, some
from espemg.features.emg import EmgSettings
from espemg.formats.arrays import Arrays
from espemg.formats.labels import Alignment
from espemg.formats.lexicon import Lexicon


@dataclass(frozen=True)
class Needs:
    """What stages 1 and 2 make for a system, beside EMG features."""

    acoustic: bool = False
    alignments: bool = False


@dataclass(frozen=True)
class Recording:
    """All that prediction may see."""

    emg: np.ndarray  # features, [frames, dimensions]
    session: str | None = None
    mode: str | None = None


@dataclass(frozen=True)
class Example:
    id: str
    session: str
    mode: str
    words: tuple[str, ...]
    emg: np.ndarray
    acoustic: np.ndarray | None = None  # only of audible speech; as many frames as `emg`
    alignment: Alignment | None = None

    @property
    def recording(self) -> Recording:
        return Recording(self.emg, self.session, self.mode)


@dataclass(frozen=True)
class Training:
    train: Sequence[Example]
    dev: Sequence[Example]
    emg: EmgSettings
    lexicon: Lexicon  # empty if the corpus has none
    phone_classes: Path | None = None
    seed: int = 0
    checkpoint: Path | None = None
    gpus: int = 0


@dataclass
class System(ABC):
    """A trained model: its settings, a header of plain values, and arrays. That is all that is stored."""

    Settings: ClassVar[type]
    prediction_settings: ClassVar[tuple[str, ...]] = ()  # those that can change without training again

    settings: Any
    header: dict[str, Any]
    arrays: Arrays

    @classmethod
    @abstractmethod
    def needs(cls, settings: Any, has_lexicon: bool) -> Needs: ...

    @classmethod
    @abstractmethod
    def train(cls, settings: Any, job: Training) -> Self: ...


class SpeechSystem(System):
    @abstractmethod
    def speak(self, recording: Recording) -> np.ndarray:
        """Acoustic features, one frame for each frame of EMG."""


class TextSystem(System):
    @abstractmethod
    def topology(self, mode: str | None) -> Topology: ...

    @abstractmethod
    def scores(self, recording: Recording) -> np.ndarray:
        """Frame scores for the decoder, [frames, columns]."""

    def spell(self, lexicon: Lexicon) -> Lexicon:
        """The lexicon in the model's own units."""
        return lexicon


class GuidedSystem(SpeechSystem, TextSystem):
    @abstractmethod
    def speak_words(self, recording: Recording, words: Sequence[str], lexicon: Lexicon) -> np.ndarray:
        """Acoustic features of `words`, in the timing of the recording."""


class AdaptiveSystem(System):
    @abstractmethod
    def adapt(self, examples: Sequence[Example], lexicon: Lexicon) -> Self:
        """A copy fitted to the session of `examples`. Those without words add only to its statistics."""


# Takes `block_frames` of EMG features; gives their frame scores, and acoustic features if it makes speech.
Stepper = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray | None]]


class StreamingSystem(TextSystem):
    block_frames: ClassVar[int]

    @abstractmethod
    def start(self, session: str | None, mode: str | None) -> Stepper:
        """Begin a stream. A model that looks ahead refuses."""


def speech_pairs(examples: Sequence[Example], split: str) -> list[tuple[np.ndarray, np.ndarray]]:
    """EMG and acoustic features of the examples that have both."""
    pairs = [(example.emg, example.acoustic) for example in examples if example.acoustic is not None]
    if not pairs:
        raise EspemgError(
            f"The {split} data of session {some(sorted({e.session for e in examples}))} holds no audible "
            "utterance with audio, which this system learns from. Add some, or choose others with --sessions."
        )
    return pairs
