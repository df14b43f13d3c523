"""The judge: an acoustic recogniser whose errors on a waveform measure its intelligibility."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.formats.signals import Signal, write_audio
from espemg.formats.text import split_words

_RATE = 16000
# moonshine-cpp leaks up to 100 MB for each utterance, so a process of its own hears a few and ends.
_MOONSHINE_BATCH = 5
_MOONSHINE = (
    "import json, sys, moonshine_cpp; model = moonshine_cpp.MoonshineModel(); "
    "print(json.dumps([model.transcribe_wav(wav) for wav in sys.argv[1:]]))"
)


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


def hear(recordings: Iterable[Signal], settings: ScoreSettings) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        wavs = []
        for number, audio in enumerate(recordings):
            wavs.append(str(Path(folder, f"{number}.wav")))
            write_audio(Path(wavs[-1]), audio.resampled(_RATE))
        if settings.judge == "command":
            commands = [[part.replace("{wav}", wav) for part in settings.judge_command] for wav in wavs]
        else:
            batches = (wavs[start : start + _MOONSHINE_BATCH] for start in range(0, len(wavs), _MOONSHINE_BATCH))
            commands = [[sys.executable, "-c", _MOONSHINE, *batch] for batch in batches]
        printed = [_run(command, settings) for command in progress.tracked(commands)]
    texts = printed if settings.judge == "command" else [text for lines in printed for text in json.loads(lines)]
    return [" ".join(text.split()) for text in texts]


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


def _run(command: list[str], settings: ScoreSettings) -> str:
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if result.returncode:
        reason = result.stderr.strip().rpartition("\n")[2][-300:]
        raise EspemgError(
            f"The judge, {settings.judge_name}, failed with code {result.returncode}: {reason}\n"
            "Mend it, or choose another in 'score.judge'."
        )
    return result.stdout
