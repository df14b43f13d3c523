"""SSRNet as a system."""

from typing import TYPE_CHECKING, Any

from espemg.systems.base import Example, Match, Needs
from espemg.systems.parallel.model import ParallelModel
from espemg.systems.ssrnet.settings import SsrnetSettings

if TYPE_CHECKING:
    from espemg.systems.parallel.objective import ParallelObjective


class Ssrnet(ParallelModel):
    Settings = SsrnetSettings

    @classmethod
    def needs(cls, settings: Any, has_lexicon: bool) -> Needs:
        return Needs(acoustic=True, alignments=settings.toneme_weight > 0, silent_alignments=False)

    def new_network(self, inputs: int, outputs: int, conditions: int) -> Any:
        from espemg.systems.ssrnet.network import SsrnetNetwork

        return SsrnetNetwork(self.settings, inputs, outputs, conditions, len(self.header["labels"]))

    def objective(self) -> type["ParallelObjective"]:
        from espemg.systems.ssrnet.objective import SsrnetObjective

        return SsrnetObjective

    def label_of(self, phone: str) -> str:
        return phone if self.settings.tones else phone.rstrip("012345")

    def match(self, silent: Example, audible: Example) -> Match:
        from espemg.align.dtw import durations
        from espemg.systems.parallel.objective import predict
        from espemg.systems.ssrnet.network import regulate

        match, pair = super().match(silent, audible), self.pair(silent, audible)
        if not self.settings.toneme_weight:
            return match

        def scores(*batch: Any) -> Any:
            return self.network.decode(*regulate(self.network.encode(*batch)[0], [durations(match.path)]))[2]

        return Match(match.path, self.header["labels"], predict(scores, self.network, pair.emg, pair.condition))
