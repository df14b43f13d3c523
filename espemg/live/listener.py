"""Watches the amplifier's signal for phrases, so that the speaker need not press a key."""

from espemg.formats.signals import Signal
from espemg.live.amplifier import Amplifier
from espemg.streaming.endpointing import WINDOW_SECONDS, finished_phrase


class Listener:
    """Gives each phrase of a live source once."""

    def __init__(self, amplifier: Amplifier) -> None:
        self._amplifier, self._listened = amplifier, amplifier.now()

    def skip_to_now(self) -> None:
        self._listened = self._amplifier.now()

    def next_phrase(self) -> Signal | None:
        """Return the next phrase if one has ended. What was under way when the signal broke off is dropped."""
        if not self._amplifier.is_live or self._amplifier.now().breaks != self._listened.breaks:
            self.skip_to_now()
            return None
        emg, end = self._amplifier.latest(WINDOW_SECONDS)
        first = end - len(emg.samples)
        if not (span := finished_phrase(emg, self._listened.sample - first)):
            return None
        self._listened = self._listened._replace(sample=end)
        return Signal(emg.samples[span[0] : span[1]], emg.rate)
