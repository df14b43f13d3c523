"""The joint model's settings."""

from dataclasses import dataclass

from espemg.core.settings import added, bounded
from espemg.nn.settings import TrainerSettings
from espemg.systems.whole_word import WholeWordSettings


@dataclass(frozen=True)
class Augmentation:
    gain: float = bounded(0.25, at_least=0)  # deviation of each channel's log gain
    crosstalk: float = bounded(0.02, at_least=0)  # deviation of the share of one channel added to another
    channel_drop: float = bounded(0.05, at_least=0, below=1)
    tempo: float = bounded(0.1, at_least=0, at_most=0.5)  # deviation of the log tempo
    masks_per_second: float = bounded(0.5, at_least=0)
    anonymous: float = bounded(0.2, at_least=0, at_most=1)  # share of utterances whose session is withheld
    feature_noise: float = added(0.0, at_least=0)  # deviation of the noise on the filters' outputs
    mixup: float = added(0.0, at_least=0, at_most=0.5)  # the greatest share of another utterance in each one


@dataclass(frozen=True)
class JointSettings:
    filters: int = bounded(96, at_least=8, at_most=2048)
    learn_filters: bool = True
    width: int = bounded(160, at_least=8, at_most=2048)
    blocks: int = bounded(6, at_least=1, at_most=64)
    speech_blocks: int = bounded(3, at_least=1, at_most=64)
    kernel: int = bounded(7, at_least=1, at_most=63)
    causal: bool = False
    dropout: float = bounded(0.1, at_least=0, below=1)
    pieces: int = bounded(60, at_least=2)  # sentencepiece units, for a corpus without a lexicon
    context_weight: float = bounded(0.3, at_least=0)  # of the neighbouring phones, in the loss and the scores
    prior_weight: float = bounded(0.8, at_least=0)
    speech_weight: float = bounded(2.5, at_least=0)
    phone_sequences: bool = True  # direct speech weighs the units by which phones can follow each other
    realign_from: float = bounded(0.3, at_least=0, at_most=1)  # share of training; then silent EMG is relabelled
    batch_frames: int = bounded(3200, at_least=100)
    augmentation: Augmentation = Augmentation()
    trainer: TrainerSettings = TrainerSettings(
        epochs=18,
        patience=10,
        optimiser="muon",
        learning_rate=5e-3,
        weight_decay=0.1,
        max_gradient_norm=2.0,
        average_decay=0.998,
    )
    adaptation: TrainerSettings = TrainerSettings(
        epochs=20, optimiser="muon", learning_rate=4e-4, weight_decay=0.0, max_gradient_norm=2.0
    )
    init_from: str | None = added(None)  # an experiment or a packed model to train on from
    sequence_weight: float = added(0.0, at_least=0)  # of the sequence loss, beside cross-entropy
    distil_from: str | None = added(None)  # a packed model whose scores of the training frames are learnt too
    whole_words: WholeWordSettings | None = added(None)  # learn the states of this recogniser, as it aligns the takes
