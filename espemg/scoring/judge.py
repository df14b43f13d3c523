"""The judge: an acoustic recogniser whose errors on a waveform measure its intelligibility."""

import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

from espemg.core.errors import EspemgError
from espemg.formats.signals import Signal, write_audio
from espemg.formats.text import split_words

_RATE = 16000


@dataclass(frozen=True)
class ScoreSettings:
    judge: Literal["moonshine", "command", "none"] | None = "moonshine"
    judge_command: tuple[str, ...] = ()  # gets a WAV file in place of {wav}, and prints what it hears

    def __post_init__(self) -> None:
        if (self.judge == "command") != any("{wav}" in part for part in self.judge_command):
            raise EspemgError(
                "'score.judge: command' and 'score.judge_command' go together. Write the command as a list "
                "with '{wav}' in it, such as [my-asr, '{wav}']."
            )

    @property
    def judge_name(self) -> str | None:
        if self.judge == "command":
            return shlex.join(self.judge_command)
        return "Moonshine base-en (moonshine-cpp)" if self.judge == "moonshine" else None


def require_judge(settings: ScoreSettings) -> None:
    if settings.judge == "command" and not shutil.which(settings.judge_command[0]):
        raise EspemgError(f"'score.judge_command': no program '{settings.judge_command[0]}'. Give its full path.")


def hear(audio: Signal, settings: ScoreSettings) -> str:
    transcribe: Callable[[str], str] = (
        (lambda wav: _run(settings.judge_command, wav)) if settings.judge == "command" else _moonshine().transcribe_wav
    )
    with tempfile.TemporaryDirectory() as folder:
        write_audio(Path(folder, "speech.wav"), audio.resampled(_RATE))
        return " ".join(transcribe(str(Path(folder, "speech.wav"))).split())


def spoken_words(text: str) -> tuple[str, ...]:
    """Without case and punctuation, and with numbers spelled out in English."""
    from num2words import num2words

    def spell(match: re.Match[str]) -> str:
        number = match[1].replace(",", "")
        is_year = re.fullmatch(r"(1[5-9]|20)\d\d", match[1])
        words = num2words(number, to="ordinal" if match[2] else "year" if is_year else "cardinal")
        return f" {words} "

    text = re.sub(r"\$([\d.,]*\d)", r"\1 dollars", text).replace("%", " percent")
    text = re.sub(r"(\d{1,3}(?:,\d{3}){1,4}|\d{1,15}(?:\.\d{1,6}\b)?)((?<!\.\d)(?:st|nd|rd|th)\b)?", spell, text)
    return tuple(word for part in split_words(text) for word in re.findall(r"\w+(?:'\w+)*", part))


@cache
def _moonshine() -> Any:
    try:
        from moonshine_cpp import MoonshineModel

        return MoonshineModel()
    except (ImportError, OSError) as error:
        raise EspemgError(
            f"The Moonshine judge does not load here ({error}). Set 'score.judge' to none or command."
        ) from None


def _run(command: tuple[str, ...], wav: str) -> str:
    arguments = [part.replace("{wav}", wav) for part in command]
    result = subprocess.run(arguments, capture_output=True, text=True, errors="replace")
    if result.returncode:
        raise EspemgError(
            f"The judge '{shlex.join(command)}' failed with code {result.returncode}: "
            f"{result.stderr.strip()[-300:]}\nCorrect 'score.judge_command'."
        )
    return result.stdout
