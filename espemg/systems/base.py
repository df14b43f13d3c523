"""The interface of a system. A module holds one, under the name `SYSTEM`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from espemg.asr.topology import Topology
from espemg.core.errors import EspemgError, list_briefly
from espemg.core.lazy import Lazy, lazy_filter
from espemg.features.acoustic import AcousticSettings
from espemg.features.emg import EmgSettings
from espemg.features.transforms import Normaliser
from espemg.formats.arrays import Arrays
from espemg.formats.labels import Alignment
from espemg.formats.lexicon import Lexicon
from espemg.formats.signals import Signal


@dataclass(frozen=True)
class Needs:
    """What stages 1 and 2 make for a system, beside EMG features."""

    acoustic: bool = False
    alignments: bool = False
    silent_alignments: bool = True  # if not, only audible speech is aligned
    audio: bool = False  # the waveforms themselves


@dataclass(frozen=True)
class Recording:
    """All that prediction may see."""

    emg: np.ndarray  # features, [frames, dimensions]
    session: str | None = None
    mode: str | None = None
    voice: str | None = None  # the training session whose voice is to speak, if not the recording's own
    other_features: Mapping[str, np.ndarray] = field(default_factory=dict)  # for the partners of a recogniser

    def cut(self, start: int, end: int) -> "Recording":
        others = {name: features[start:end] for name, features in self.other_features.items()}
        return replace(self, emg=self.emg[start:end], other_features=others)


@dataclass(frozen=True)
class Example:
    id: str
    session: str
    mode: str
    words: tuple[str, ...]
    emg: np.ndarray
    acoustic: np.ndarray | None = None  # only of audible speech; as many frames as `emg`
    alignment: Alignment | None = None
    parallel: str | None = None  # the id of the audible take
    audio: Signal | None = None
    soft_labels: np.ndarray | None = None  # a teacher's chance of each sub-phone class, [frames, classes]

    @property
    def recording(self) -> Recording:
        return Recording(self.emg, self.session, self.mode)


@dataclass(frozen=True)
class Training:
    """Examples are read from the archives each time they are asked for, and `emg.rate` is always set."""

    train: Sequence[Example]
    dev: Sequence[Example]
    emg: EmgSettings
    lexicon: Lexicon  # empty if the corpus has none
    phone_classes: Path | None = None
    seed: int = 0
    checkpoint: Path | None = None
    gpus: int = 0
    acoustic: AcousticSettings = AcousticSettings()
    judge: "Callable[[System], float] | None" = None  # the error of a model's speech on development data
    start: "System | None" = None  # the model to train on from, for a system whose settings have `init_from`


@dataclass
class System(ABC):
    """A trained model: its settings, a header of plain values, and arrays. That is all that is stored."""

    Settings: ClassVar[type]
    prediction_settings: ClassVar[tuple[str, ...]] = ()  # those that can change without training again
    neural: ClassVar[bool] = False  # whether training can use GPUs
    acoustic_features: ClassVar[tuple[str, ...]] = ("cepstra",)
    any_hop: ClassVar[bool] = False  # whether it works at other frame rates than 100 a second

    settings: Any
    header: dict[str, Any]
    arrays: Arrays

    @classmethod
    @abstractmethod
    def needs(cls, settings: Any, has_lexicon: bool) -> Needs:
        """What its examples must carry beside EMG features. `settings` are an instance of `Settings`."""

    @classmethod
    @abstractmethod
    def train(cls, settings: Any, job: Training) -> Self:
        """Learn from `job.train`, and return `cls(settings, header, arrays)`."""

    def level_misfit(self, recording: Recording) -> float:
        """How badly the recording's level fits that of the training data; always 0 if the model cannot tell."""
        statistics = self.arrays.get("condition_cmvn", [self.arrays["emg_cmvn"]] if "emg_cmvn" in self.arrays else [])
        mean = recording.emg.mean(axis=0)
        misfits = (np.abs(Normaliser(cmvn)(mean)).mean() for cmvn in statistics if cmvn.shape == (2, len(mean) + 1))
        return float(min(misfits, default=0))

    def session_of(self, recording: Recording) -> str | None:
        """The recording's session or, if it names none, the training session most like it, if the model can tell."""
        return recording.session


class SpeechSystem(System):
    @abstractmethod
    def speak(self, recording: Recording) -> np.ndarray:
        """Acoustic features, with one frame for each frame of EMG unless the system changes the timing.

        By default they are [frames, 27]: 25 mel-cepstra, log F0, and voicing from 0 to 1.
        """


class ConcatenatingSystem(SpeechSystem):
    @abstractmethod
    def splice(self, recording: Recording) -> Signal:
        """Speech cut from the training recordings, with no vocoder."""


class Match(NamedTuple):
    """How a model lines a silent take up with the audible one."""

    path: np.ndarray  # [steps, 2]: silent and audible frames
    labels: Sequence[str] = ()
    label_scores: np.ndarray | None = None  # [audible frames, labels]


class ParallelSystem(SpeechSystem):
    """Learns from silent takes, warped onto audible takes of the same sentences."""

    acoustic_features = ("mel", "cepstra")
    any_hop = True

    @abstractmethod
    def match(self, silent: Example, audible: Example) -> Match:
        """Align a silent take with its audible one. This is for diagnosis only, because it reads the reference."""

    @abstractmethod
    def predict_unwarped(self, audible: Example) -> np.ndarray:
        """Acoustic features from an audible take's EMG, in that take's own timing. A vocoder is tuned on these."""

    def imitate(self, audible: Example) -> np.ndarray:
        """The name that `predict_unwarped` had up to espemg 0.2.0."""
        return self.predict_unwarped(audible)

    def __init_subclass__(cls) -> None:
        """A user's system that still defines the old name is complete."""
        super().__init_subclass__()
        if "imitate" in vars(cls) and "predict_unwarped" not in vars(cls):
            cls.predict_unwarped = cls.imitate  # type: ignore[method-assign]


class EmgSystem(System):
    """Makes EMG from speech."""

    def of_session(self, session: str | None) -> Self:
        """The part of the model that makes the EMG of that session or, given None, of its default session."""
        return self

    @abstractmethod
    def articulate(self, acoustic: np.ndarray) -> Signal:
        """Conditioned EMG in the timing of the audio."""

    @abstractmethod
    def predictions(self, example: Example) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """For each metric, a prediction and its truth, [frames or samples, channels, features]."""


class TextSystem(System):
    @property
    def has_fixed_vocabulary(self) -> bool:
        """Whether it can say only the words that it was trained on."""
        return False

    @abstractmethod
    def topology(self, mode: str | None) -> Topology:
        """The HMM of each phone in that speaking mode: which columns of `scores` add up to each state's score."""

    @abstractmethod
    def scores(self, recording: Recording) -> np.ndarray:
        """Frame scores for the decoder, [frames, columns]."""

    @property
    def usual_frames(self) -> Mapping[str, float]:
        """How long each phone usually lasts, if the model has measured that. Like phrases are told apart by it."""
        return self.header.get("usual_frames", {})

    def spell(self, lexicon: Lexicon) -> Lexicon:
        """The lexicon in the model's own units."""
        return lexicon

    def units_of(self, words: Sequence[str]) -> tuple[str, ...]:
        """What `spell` is asked for, to say these words. A model of whole phrases joins them into one."""
        return tuple(words)


class GuidedSystem(SpeechSystem, TextSystem):
    @abstractmethod
    def speak_words(self, recording: Recording, words: Sequence[str], lexicon: Lexicon) -> np.ndarray:
        """Acoustic features of `words`, in the timing of the recording."""

    @property
    @abstractmethod
    def voices(self) -> list[str]:
        """The training sessions whose voices it has."""

    @abstractmethod
    def voice_of(self, recording: Recording) -> str: ...

    @abstractmethod
    def say(self, words: Sequence[str | None], lexicon: Lexicon, voice: str | None) -> np.ndarray:
        """Acoustic features of `words` without any EMG. None is a pause."""


class AdaptiveSystem(System):
    @abstractmethod
    def adapt(self, examples: Sequence[Example], lexicon: Lexicon) -> Self:
        """A copy fitted to the session of `examples`. Those without words add only to its statistics."""

    def leads(self, session: str) -> tuple[int, ...]:
        """For each channel of the model, the number of the session's channel that it reads.

        The numbers count from 1, and are negative where the leads are reversed.
        """
        return ()


# Takes `block_frames` of EMG features; gives their frame scores, and acoustic features if it makes speech.
Stepper = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray | None]]


class StreamingSystem(TextSystem):
    block_frames: ClassVar[int]

    @property
    def is_causal(self) -> bool:
        """Whether this model, as it was trained, needs no later frames."""
        return True

    @abstractmethod
    def start(self, session: str | None, mode: str | None) -> Stepper:
        """Begin a stream. A model that looks ahead refuses."""


def usual_frames(examples: Sequence[Example]) -> dict[str, float]:
    """The median length of each phone in the examples' alignments, for a text system's header."""
    lengths: dict[str, list[int]] = {}
    for example in examples:
        for start, end, phone in example.alignment.phones if example.alignment else ():
            lengths.setdefault(phone, []).append(max(1, end - start))
    return {phone: float(np.median(lengths[phone])) for phone in sorted(lengths)}


def speech_pairs(examples: Sequence[Example], split: str) -> Sequence[tuple[np.ndarray, np.ndarray]]:
    """EMG and acoustic features, each [frames, dimensions], of the examples that have both.

    `split` names them, as in "training", in the error that is raised if there are none.
    """
    return Lazy(lambda example: (example.emg, example.acoustic), spoken(examples, split))


def spoken(examples: Sequence[Example], split: str) -> Sequence[Example]:
    """The examples that have acoustic features."""
    with_speech = lazy_filter(examples, lambda example: example.acoustic is not None)
    if not with_speech:
        raise EspemgError(
            f"The {split} data of session {list_briefly(sorted({e.session for e in examples}))} holds no audible "
            "utterance with audio, which this system learns from. Add some, or choose others with --sessions."
        )
    return with_speech
