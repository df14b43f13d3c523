"""Turns the page's texts into sound. Piper takes a while, so its sound of the listed phrases is made ahead."""

import os
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.core.files import digest, write_file
from espemg.decoding.speaking import say_with_espeak
from espemg.formats.signals import Signal
from espemg.inference.model import Model
from espemg.live.sounds import PhraseRecordings, encode_wav
from espemg.vocoders import piper

_MOST_PREPARED = 3000  # phrases


class Voice:
    """Speaks in one of a model's voices, in a Piper voice, or with espeak. If the others fail, espeak takes over."""

    def __init__(self, folder: Path, model: Model | None) -> None:
        self.recordings, self._prepared = PhraseRecordings(folder), folder / ".speech"
        self._models: dict[str, Model] = {}  # a copy of the model for each voice in use; empty if it has no voices
        if model:
            self.speak_as(model)
        self.name = ""
        self._phrases: Sequence[str] | None = None  # None until `prepare` is first called
        self._preparation = 0  # the number of the latest one; earlier ones stop when they see that it has changed

    @property
    def choices(self) -> list[str]:
        piper_voices = piper.SUGGESTED if piper.is_installed() else ()
        model = self._models.get("")
        return list(dict.fromkeys(["", *piper_voices, *(model.voices if model else ()), self.name]))

    def choose(self, name: str) -> None:
        """Speak in this voice from now on. An empty name stands for the model's usual voice."""
        if piper.is_piper_voice(name):
            name = piper.anchored(name)
        self._say("Hello", name)  # refuses a wrong name, and loads what the first phrase would wait for
        self.name = name
        # Before the phrases are known, a preparation would take every sound of the last sitting for outdated.
        if self._phrases is not None:
            self.prepare(self._phrases)

    def speak_as(self, model: Model) -> None:
        """Use another model's voices from now on. Its usual voice may differ, as it does after an enrolment."""
        self._models = {"": model.with_voice(None)} if model.voices else {}

    def prepare(self, phrases: Sequence[str]) -> None:
        """With a Piper voice, make the sound of these phrases in the background, and delete that of all others."""
        self._phrases, self._preparation = phrases[:_MOST_PREPARED], self._preparation + 1
        if piper.is_piper_voice(self.name):
            arguments = self._preparation, self.name, self._phrases
            threading.Thread(target=self._prepare, args=arguments, daemon=True).start()

    def sound_of(self, text: str) -> bytes:
        """A WAV file of the text: the speaker's own recording of it, its prepared sound, or one that is made now."""
        if recording := self.recordings.read(text):
            return recording
        with suppress(OSError):
            return self._prepared_file(text, self.name).read_bytes()
        try:
            return encode_wav(self._say(text, self.name))
        except EspemgError:
            return encode_wav(say_with_espeak(text, None))

    def _say(self, text: str, name: str) -> Signal:
        models = self._models
        if not models:
            return piper.say(text, name) if piper.is_piper_voice(name) else say_with_espeak(text, name or None)
        if name not in models:
            models[name] = models[""].with_voice(name)
        return models[name].say(text)

    def _prepare(self, number: int, name: str, phrases: Sequence[str]) -> None:
        """Runs in a thread of low priority, and stops as soon as a later preparation has begun."""
        with suppress(OSError, AttributeError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), 10)
        files = {self._prepared_file(phrase, name): phrase for phrase in phrases}
        with suppress(OSError, EspemgError):  # whatever is missing is made when it is needed
            for outdated in set(self._prepared.glob("*.wav")) - files.keys():
                if number != self._preparation:
                    return
                outdated.unlink()
            for path, phrase in files.items():
                if number != self._preparation:
                    return
                if not path.exists():
                    write_file(path, encode_wav(piper.say(phrase, name)))

    def _prepared_file(self, text: str, name: str) -> Path:
        return self._prepared / f"{digest([name, text])}.wav"
