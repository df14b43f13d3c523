"""The page's sounds as WAV files: its two signals, and the recordings that the speaker has given to phrases."""

import io
import re
from pathlib import Path

import numpy as np
import soundfile

from espemg.core.errors import EspemgError
from espemg.core.files import digest
from espemg.core.outputs import keep_backup, user_output
from espemg.formats.signals import Signal, to_int16

_RATE, _MOST_SECONDS = 22050, 60
_NOTES = {"attention": ((784, 988, 1319) * 2, 0.22), "alarm": ((440, 294), 0.35)}  # in Hz, and the seconds of each


def encode_wav(sound: Signal) -> bytes:
    content = io.BytesIO()
    soundfile.write(content, to_int16(sound.samples), round(sound.rate), "PCM_16", format="WAV")
    return content.getvalue()


def signal_sound(name: str) -> bytes:
    """'attention' rises, to call someone; 'alarm' falls, when the EMG stops."""
    pitches, seconds = _NOTES[name]
    time = np.arange(round(seconds * _RATE)) / _RATE
    envelope = np.minimum(1, time / 0.005) * (1 - time / seconds)
    return encode_wav(Signal(np.concatenate([0.9 * envelope * np.sin(2 * np.pi * hz * time) for hz in pitches]), _RATE))


class PhraseRecordings:
    """The sounds that phrases play in place of a voice. One that is replaced or removed is kept as a .bak file."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / "sounds"

    def has(self, phrase: str) -> bool:
        return self._path(phrase).exists()

    def read(self, phrase: str) -> bytes | None:
        return self._path(phrase).read_bytes() if self.has(phrase) else None

    def keep(self, phrase: str, sound_file: bytes) -> None:
        try:
            with soundfile.SoundFile(io.BytesIO(sound_file)) as source:
                samples = source.read(_MOST_SECONDS * source.samplerate + 1, "float32", always_2d=True)
                sound = Signal(samples.mean(axis=1), source.samplerate)
        except (soundfile.SoundFileError, ValueError):
            raise EspemgError(f"The file for '{phrase}' cannot be read. Give WAV, FLAC, Ogg or MP3.") from None
        if not sound.samples.any() or sound.seconds > _MOST_SECONDS:
            raise EspemgError(f"The file for '{phrase}' is silent, or longer than {_MOST_SECONDS} s. Give another.")
        with user_output(self._path(phrase), precious=True) as temporary:
            temporary.write_bytes(encode_wav(sound))

    def remove(self, phrase: str) -> None:
        if self.has(phrase):
            keep_backup(self._path(phrase))
            self._path(phrase).unlink()

    def _path(self, phrase: str) -> Path:
        """Letter case and full stops do not count, so a phrase keeps its recording through small edits."""
        words = re.findall(r"[^\s.,!。，！]+", phrase.casefold())
        readable = re.sub(r"\W+", "-", " ".join(words))[:40].strip("-")
        return self._folder / f"{readable}.{digest(words)[:8]}.wav"
