"""The settings of both steps. The defaults are the paper's."""

from dataclasses import dataclass
from typing import Literal

from espemg.core.errors import EspemgError
from espemg.core.settings import added, bounded
from espemg.features.emg import Split, Weights
from espemg.nn.settings import TrainerSettings


@dataclass(frozen=True)
class FeatureStep:
    """Speech to the features of every channel."""

    context: int = bounded(15, at_least=0, at_most=50)
    layers: tuple[int, ...] = bounded((1024, 256, 512), at_least=1, at_most=20000)
    dropout: float = bounded(0.5, at_least=0, below=1)
    input_dropout: float = bounded(0.0, at_least=0, below=1)
    batch_size: int = bounded(32, at_least=2)  # frames; for the BLSTM, utterances
    trainer: TrainerSettings = TrainerSettings(epochs=50, patience=50, learning_rate=2e-3, weight_decay=0.0)
    # Above 0, a BLSTM of this width takes the place of the stacked frames and layers, and reads F0 and voicing too.
    recurrent_width: int = added(0, at_least=0, at_most=4096)
    per_session: bool = added(False)  # of several training sessions, each gets a network of its own


@dataclass(frozen=True)
class SignalStep:
    """One channel's features to its samples."""

    crossings: bool = True  # whether the zero-crossing rate is an input
    convolutions: tuple[int, ...] = bounded((128, 256, 512), at_least=1, at_most=4096)
    width: int = bounded(256, at_least=1, at_most=4096)
    layers: int = bounded(2, at_least=1, at_most=16)
    dropout: float = bounded(0.4, at_least=0, below=1)
    batch_size: int = bounded(5, at_least=1)  # utterances, each with all its channels
    excerpt_frames: int = bounded(300, at_least=8)  # taken from each utterance at a time
    trainer: TrainerSettings = TrainerSettings(epochs=50, patience=10, schedule="steps", weight_decay=0.0)


@dataclass(frozen=True)
class SpeechToEmgSettings:
    steps: tuple[Literal["features", "signal"], ...] = ("features", "signal")
    features: FeatureStep = FeatureStep()
    signal: SignalStep = SignalStep()
    split: Split = added("butterworth")  # of the features' two bands
    frame_weights: Weights = added("blackman")
    restore_power: bool = True  # the chain makes up the predicted powers with noise
    init_from: str | None = added(None)  # an experiment or a packed model to train on from

    def __post_init__(self) -> None:
        if not self.steps or not self.signal.convolutions:
            raise EspemgError("'model.steps' and 'model.signal.convolutions' cannot be empty. List at least one.")
