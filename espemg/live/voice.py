"""Turns the page's texts into sound. Piper takes a while, so its sound of the listed phrases is made ahead."""

import os
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from espemg.core.errors import EspemgError, suggest
from espemg.core.files import digest, write_file
from espemg.decoding.speaking import say_with_espeak
from espemg.formats.signals import Signal
from espemg.inference.model import Model
from espemg.live.sounds import PhraseRecordings, encode_wav
from espemg.vocoders import piper

_MOST_PREPARED = 3000  # phrases


class Voice:
    """A training session's voice of `model`, a Piper voice, or espeak in some language. espeak is the last resort."""

    def __init__(self, folder: Path, model: Model | None) -> None:
        self.recordings, self._prepared = PhraseRecordings(folder), folder / ".speech"
        self._model: Model | None = None
        if model:
            self.speak_as(model)
        self.name = ""
        self._phrases: Sequence[str] = ()
        self._preparation = 0  # the number of the one that is wanted

    @property
    def choices(self) -> list[str]:
        usual = piper.SUGGESTED if piper.is_installed() else ()
        return list(dict.fromkeys(["", *usual, *(self._model.voices if self._model else ()), self.name]))

    def choose(self, name: str) -> None:
        """An empty name stands for the model's usual voice."""
        if piper.is_piper_voice(name):
            name = piper.anchored(name)
        self._say("Hello", name)  # refuses a wrong name, and loads what the first phrase would wait for
        self.name = name
        self.prepare(self._phrases)

    def speak_as(self, model: Model) -> None:
        """Its usual voice may be another, as after enrolment."""
        self._model = model.with_voice(None) if model.voices else None

    def prepare(self, phrases: Sequence[str]) -> None:
        self._phrases, self._preparation = phrases[:_MOST_PREPARED], self._preparation + 1
        if piper.is_piper_voice(self.name):
            threading.Thread(target=self._prepare, args=(self._preparation, self.name), daemon=True).start()

    def sound_of(self, text: str) -> bytes:
        """A WAV file."""
        if recording := self.recordings.read(text):
            return recording
        with suppress(OSError):
            return self._prepared_file(text, self.name).read_bytes()
        try:
            return encode_wav(self._say(text, self.name))
        except EspemgError:
            return encode_wav(say_with_espeak(text, None))

    def _say(self, text: str, name: str) -> Signal:
        if piper.is_piper_voice(name):
            return piper.say(text, name)
        if not self._model:
            return say_with_espeak(text, name or None)
        if name and name not in self._model.voices:
            raise EspemgError(f"The model has no voice '{name}'. {suggest(name, self.choices[1:])}")
        return self._model.say(text, name or None)

    def _prepare(self, number: int, name: str) -> None:
        """It gives way to all other work, and ends when a later preparation has begun."""
        with suppress(OSError, AttributeError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), 10)
        files = {self._prepared_file(phrase, name): phrase for phrase in self._phrases}
        with suppress(OSError, EspemgError):  # whatever is missing is made when it is needed
            for outdated in set(self._prepared.glob("*.wav")) - files.keys():
                outdated.unlink()
            for path, phrase in files.items():
                if number != self._preparation:
                    return
                if not path.exists():
                    write_file(path, encode_wav(piper.say(phrase, name)))

    def _prepared_file(self, text: str, name: str) -> Path:
        return self._prepared / f"{digest([name, text])}.wav"
