"""One utterance as a user lists it."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from pathlib import Path

from espemg.core.errors import EspemgError, suggest
from espemg.data.corpus import Split
from espemg.data.datadir import MODES

_MODE_WORDS = {
    "audible": ("audible", "aloud", "overt", "vocal", "vocalized", "vocalised", "voiced", "spoken", "normal"),
    "whispered": ("whispered", "whisper", "whispering"),
    "silent": ("silent", "mouthed", "mouthing", "mimed", "subvocal", "covert", "silently"),
}
_SPLITS: dict[str, Split] = {
    **dict.fromkeys(("train", "training"), "train"),
    **dict.fromkeys(("dev", "development", "val", "valid", "validation"), "dev"),
    **dict.fromkeys(("test", "testing", "eval", "evaluation"), "test"),
}
_NOT = r"(?<![a-z])(?:sub|non|not|no|un|in|without)"
# 'Unvoiced' may as well mean whispered.
_NOT_ALOUD = re.compile(rf"(?!un[ _-]?voiced){_NOT}[\s_-]*(?:{'|'.join(_MODE_WORDS['audible'][:-1])})(?![a-z])")


@dataclass(frozen=True)
class Entry:
    source: str  # where it is listed, for messages
    name: str
    emg: Path
    audio: Path | None = None
    text: str | None = None
    speaker: str | None = None
    session: str | None = None
    mode: str | None = None
    split: Split | None = None
    start: float | None = None  # seconds of the EMG file, like `end`
    end: float | None = None
    emg_offset: float | None = None  # the same moment in the two files, in seconds
    audio_offset: float | None = None
    flags: dict[str, str] = field(default_factory=dict)  # how to read this file
    unused: dict[str, str] = field(default_factory=dict)  # its other cells, by their headings
    take: int | None = None  # the number that --pattern finds in its file's name
    transcript: Path | None = None  # the file that its text is from

    def stretch(self, start: float, end: float) -> "Entry":
        """A part of its EMG file, named by the millisecond at which it starts."""
        return replace(self, name=f"{self.name}-{round(1000 * start):09d}", start=start, end=end)


def parse_mode(text: str | None) -> str | None:
    if text and not mode_named(text):
        raise EspemgError(f"there is no mode '{text}'. {suggest(text, MODES)}")
    return mode_named(text) if text else None


def parse_split(text: str | None) -> Split | None:
    if text and text.lower() not in _SPLITS:
        raise EspemgError(f"there is no split '{text}'. {suggest(text, ('train', 'dev', 'test'))}")
    return _SPLITS[text.lower()] if text else None


def mode_named(text: str) -> str | None:
    """The speaking mode that a word of `text` names, if just one is named. What is not aloud is silent."""
    text = unicodedata.normalize("NFKC", text).lower()
    text = re.sub(r"un[ _-]voiced", "unvoiced", _NOT_ALOUD.sub(" silent ", text))
    words = set(re.findall(r"[a-z]+", text))
    modes = [mode for mode, names in _MODE_WORDS.items() if words.intersection(names)]
    return (
        modes[0]
        if len(modes) == 1 and not re.search(rf"{_NOT}[\s_-]*(silent|whisper|mouth|mim|covert)", text)
        else None
    )
