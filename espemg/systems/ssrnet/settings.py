"""SSRNet's settings. The defaults are the paper's."""

from dataclasses import dataclass
from typing import Literal

from espemg.core.errors import EspemgError
from espemg.core.settings import added, bounded
from espemg.nn.settings import TrainerSettings
from espemg.systems.parallel.settings import ParallelSettings


@dataclass(frozen=True)
class SsrnetSettings(ParallelSettings):
    width: int = bounded(384, at_least=8, at_most=2048)
    heads: int = bounded(4, at_least=1)
    hidden: int = bounded(1536, at_least=8, at_most=8192)
    kernel: int = bounded(3, at_least=1, at_most=31)
    encoder_layers: int = bounded(6, at_least=1, at_most=48)
    decoder_layers: int = bounded(6, at_least=1, at_most=48)
    postnet_layers: int = bounded(5, at_least=2, at_most=16)
    postnet_width: int = bounded(256, at_least=8, at_most=2048)
    postnet_dropout: float = bounded(0.5, at_least=0, below=1)
    duration_width: int = bounded(384, at_least=8, at_most=2048)
    toneme_weight: float = bounded(0.5, at_least=0)
    toneme_position: Literal["before_decoder", "after_decoder"] = "before_decoder"
    tones: bool = True  # false strips the tone numbers from the labels
    reconstruction_weight: float = bounded(0.5, at_least=0)
    local_kernel: int = added(0, at_least=0, at_most=127)  # frames; above 0, convolutions replace the position codes
    trainer: TrainerSettings = TrainerSettings(
        epochs=200,
        patience=50,
        schedule="noam",
        learning_rate=(384 * 4000) ** -0.5,
        weight_decay=0.0,
        max_gradient_norm=1.0,
    )

    def __post_init__(self) -> None:
        if self.width % (2 * self.heads) or not self.kernel % 2:
            raise EspemgError("'model.width' must be a multiple of twice 'model.heads', and 'model.kernel' odd.")
