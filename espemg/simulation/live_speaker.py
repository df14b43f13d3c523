"""A simulated speaker for the live page, who rests until given words to act out."""

import time
from collections.abc import Iterator
from queue import SimpleQueue

import numpy as np

from espemg.data.espeak import speak_phones
from espemg.formats.signals import Signal
from espemg.simulation.muscles import Electrodes, record

_CHUNK_SECONDS, _REST_SECONDS, _AUDIO_RATE = 0.02, 10, 16000


class SimulatedSpeaker:
    def __init__(self, channels: int, rate: float) -> None:
        self.rate, self._rng = rate, np.random.default_rng(0)
        self._electrodes = Electrodes.place(channels, self._rng)
        self._rest = record((), _REST_SECONDS, self._electrodes, rate, self._rng)
        self._waiting: SimpleQueue[np.ndarray] = SimpleQueue()
        self._begun: SimpleQueue[int] = SimpleQueue()

    def chunks(self) -> Iterator[np.ndarray]:
        """Yield the speaker's EMG, [samples, channels], in real time and without end."""
        size, sent, started = round(_CHUNK_SECONDS * self.rate), 0, time.monotonic()
        acted = self._rest[:0]
        while True:
            if not len(acted) and not self._waiting.empty():
                acted = self._waiting.get()
                self._begun.put(sent)
            chunk = acted[:size] if len(acted) else self._rest[np.arange(sent, sent + size) % len(self._rest)]
            acted, sent = acted[size:], sent + len(chunk)
            time.sleep(max(0.0, started + sent / self.rate - time.monotonic()))
            yield chunk

    def act(self, words: tuple[str, ...], silent: bool) -> tuple[int, int, Signal]:
        """Act out the words, and return as soon as that has begun.

        The result holds the number of the first sample, that of the one after the last, and the sound.
        """
        speech, phones = speak_phones(words, int(self._rng.integers(140, 165)), 50, margin=0.3)
        emg = record(phones, speech.seconds, self._electrodes, self.rate, self._rng, silent)
        self._waiting.put(emg)
        start = self._begun.get()
        return start, start + len(emg), Signal(0.8 * speech.resampled(_AUDIO_RATE).samples, _AUDIO_RATE)
