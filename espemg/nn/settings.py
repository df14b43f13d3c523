"""The trainer's settings, apart from it so that reading a configuration does not import torch."""

from dataclasses import dataclass
from typing import Literal

from espemg.core.settings import bounded


@dataclass(frozen=True)
class TrainerSettings:
    epochs: int = bounded(20, at_least=1)
    patience: int = bounded(4, at_least=1)  # epochs without a better development loss before training stops
    optimiser: Literal["adamw", "muon", "sgd"] = "adamw"  # Muon takes the linear layers and AdamW the rest
    learning_rate: float = bounded(1e-3, above=0)
    weight_decay: float = bounded(0.01, at_least=0)
    warmup: float = bounded(0.03, at_least=0, below=1)  # share of training; a cosine decay follows
    max_gradient_norm: float | None = bounded(None, above=0)
    average_decay: float = bounded(0.0, at_least=0, below=1)  # of a moving average of the weights, each step
    precision: Literal["auto", "float32"] = "auto"
