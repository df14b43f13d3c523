"""Cuts a take out of the amplifier's signal, between two key presses."""

from typing import Literal

from espemg.core.errors import EspemgError
from espemg.formats.signals import Signal
from espemg.language.english import read_aloud
from espemg.live.amplifier import MAX_TAKE_SECONDS, Amplifier, Mark
from espemg.simulation.live_speaker import SimulatedSpeaker

_SHORTEST_SECONDS = 0.3
Purpose = Literal["record", "talk"]  # whether a take is kept for training, or recognised and spoken


class Recorder:
    """Records one take at a time. With a simulated speaker, that speaker decides the take's length and its sound."""

    def __init__(self, amplifier: Amplifier, simulated_speaker: SimulatedSpeaker | None) -> None:
        self.amplifier, self.simulated_speaker = amplifier, simulated_speaker
        self._start: Mark | None = None
        self._purpose: Purpose = "record"
        self._acted: tuple[int, Signal] | None = None  # where a simulated take ends, and its sound

    @property
    def purpose(self) -> Purpose | None:
        """The purpose of the take under way, if any. A take that has run for twice the limit no longer counts."""
        start, amplifier = self._start, self.amplifier
        if start is None or amplifier.now().sample - start.sample > 2 * MAX_TAKE_SECONDS * amplifier.rate:
            return None
        return self._purpose

    def start(self, purpose: Purpose, text: str, silent: bool) -> None:
        if not self.amplifier.is_live:
            raise EspemgError(self.amplifier.faults()[0])
        if self.purpose:
            raise EspemgError("Another take is under way. Stop it, or drop it with Escape.")
        start, self._acted = self.amplifier.now(), None
        if self.simulated_speaker:
            first, end, sound = self.act(text, silent)
            start, self._acted = start._replace(sample=first), (end, sound)
        self._start, self._purpose = start, purpose

    def act(self, text: str, silent: bool) -> tuple[int, int, Signal]:
        """Let the simulated speaker act out the text. Return where its EMG starts and ends, and its sound."""
        words = read_aloud(text[:300]) if self.simulated_speaker else ()
        if not (self.simulated_speaker and words and " ".join(words).isascii()):
            raise EspemgError("The simulator acts out English words alone. Give it some.")
        return self.simulated_speaker.act(words, silent)

    def cancel(self) -> None:
        self._start = None

    def stop(self, purpose: Purpose, audio: Signal | None = None) -> tuple[Signal, Signal | None]:
        """End the take, and return its EMG and its audio.

        `audio` is the microphone's signal up to this moment. It is cut to the length of the EMG.
        """
        if self._start is None or self._purpose != purpose:
            raise EspemgError("No take is under way. Start one first.")
        start, self._start = self._start, None
        end, audio = self._acted or (self.amplifier.now().sample, audio)
        if end - start.sample < _SHORTEST_SECONDS * self.amplifier.rate:
            raise EspemgError("The take was too short, and was not kept. Stop it only after the last word.")
        emg = self.amplifier.between(start, end)
        if audio and not self._acted:
            if audio.seconds < emg.seconds - 0.1:
                raise EspemgError("The microphone broke off during the take, which was not kept. Try again.")
            audio = Signal(audio.samples[-round(emg.seconds * audio.rate) :], audio.rate)
            emg = Signal(emg.samples[-round(audio.seconds * emg.rate) :], emg.rate)
        return emg, audio
