"""The settings that every parallel system has."""

from dataclasses import dataclass

from espemg.core.settings import added, bounded


@dataclass(frozen=True)
class ParallelSettings:
    batch_size: int = bounded(8, at_least=1)
    dropout: float = bounded(0.1, at_least=0, below=1)
    input_dropout: float = bounded(0.0, at_least=0, below=1)
    align_weight: float = bounded(10.0, at_least=0)  # of predicted audio in the DTW cost
    align_every: int = bounded(5, at_least=1)  # epochs
    cca_dimensions: int = bounded(0, at_least=0)  # 0 compares the EMG features themselves
    audible_inputs: bool = False  # learn from audible EMG too, which needs no warping
    silent_repeats: int = bounded(1, at_least=1)  # times that an epoch shows each silent take
    init_from: str | None = added(None)  # an experiment or a packed model to train on from
