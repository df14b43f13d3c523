"""Partners that look ahead cannot follow a stream, so they score each sentence in a second pass, once it has ended."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields

import numpy as np

from espemg.core.errors import EspemgError
from espemg.core.frames import FRAME_RATE
from espemg.features.conditioning import Conditioning
from espemg.features.emg import EmgSettings, raw_to_features
from espemg.systems.base import Recording, Stepper, StreamingSystem, TextSystem
from espemg.systems.combination import Combination, Partner, features_name

SecondPass = Callable[[np.ndarray], np.ndarray]  # a sentence's raw frames to their scores


@dataclass(frozen=True)
class TwoPasses:
    """A recogniser with its partners. `emg` is its own front end, which gives raw frames."""

    system: StreamingSystem
    partners: Sequence[Partner]
    emg: EmgSettings
    samples: int  # how many samples of each channel a frame holds

    def __post_init__(self) -> None:
        cleaning = [field.name for field in fields(Conditioning)]
        if any(getattr(partner.emg, name) != getattr(self.emg, name) for partner in self.partners for name in cleaning):
            raise EspemgError(
                "A partner of this model cleans the signal in another way, so they cannot stream together. Train it "
                "under 'partners' in conf/joint_streaming.yaml."
            )

    def start(self, session: str | None, mode: str | None) -> Stepper:
        """Begin the first pass, with the members that can follow the stream.

        Its scores have the same columns as those of the whole combination.
        """
        partners = [partner if self._can_stream(partner) else partner.limited_to(()) for partner in self.partners]
        return (Combination(self.system, partners) if partners else self.system).start(session, mode)

    def second(
        self, combination: TextSystem, channels: int, session: str | None, mode: str | None
    ) -> SecondPass | None:
        """Make the second pass, which scores with the `combination` of all members.

        Return None if every member has already taken part in the first pass.
        """
        if all(map(self._can_stream, self.partners)):
            return None

        def scores(frames: np.ndarray) -> np.ndarray:
            others = {
                features_name(emg): raw_to_features(frames, channels, emg, emg.delay_ms - self.emg.delay_ms)
                for emg in {partner.emg for partner in self.partners} - {self.emg}
            }
            return combination.scores(Recording(frames, session, mode, other_features=others))

        # What loads on first use must not hold up the first sentence.
        scores(np.random.default_rng(0).normal(size=(FRAME_RATE, channels * self.samples)).astype(np.float32))
        return scores

    def _can_stream(self, partner: Partner) -> bool:
        return partner.emg == self.emg and isinstance(partner.system, StreamingSystem) and partner.system.is_causal
