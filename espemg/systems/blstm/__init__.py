"""Silent speech to speech with a BLSTM and target transfer (Gaddy and Klein, 2020), the baseline of SSRNet's paper."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from espemg.core.settings import bounded
from espemg.nn.settings import TrainerSettings
from espemg.systems.parallel.model import ParallelModel
from espemg.systems.parallel.settings import ParallelSettings

if TYPE_CHECKING:
    from espemg.systems.parallel.objective import ParallelObjective


@dataclass(frozen=True)
class BlstmSettings(ParallelSettings):
    width: int = bounded(1024, at_least=8, at_most=4096)
    layers: int = bounded(3, at_least=1, at_most=16)
    embedding: int = bounded(32, at_least=1, at_most=1024)  # of the session and mode
    dropout: float = bounded(0.5, at_least=0, below=1)
    cca_dimensions: int = bounded(15, at_least=0)
    audible_inputs: bool = True
    trainer: TrainerSettings = TrainerSettings(epochs=80, patience=20, weight_decay=0.0, max_gradient_norm=1.0)


class Blstm(ParallelModel):
    Settings = BlstmSettings

    def new_network(self, inputs: int, outputs: int, conditions: int) -> Any:
        from espemg.systems.blstm.network import BlstmNetwork

        return BlstmNetwork(self.settings, inputs, outputs, conditions)

    def objective(self) -> type["ParallelObjective"]:
        from espemg.systems.blstm.network import TargetTransfer

        return TargetTransfer


SYSTEM = Blstm
