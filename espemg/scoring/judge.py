"""The judge: an acoustic recogniser whose errors on a waveform measure its intelligibility."""

import importlib.util
import json
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.data.datadir import Utterance
from espemg.data.english import spoken_words
from espemg.formats.labels import read_alignments
from espemg.formats.signals import Signal, write_audio
from espemg.scoring.metrics import Measures, word_errors

_RATE = 16000
_SYLLABLE_MODEL = "judge.safetensors"
_MAX_TRAINING_UTTERANCES = 2000
# moonshine-cpp leaks up to 100 MB for each utterance, so a process of its own hears a few and ends.
_MOONSHINE_BATCH = 5
_MOONSHINE = (
    "import json, sys, moonshine_cpp; model = moonshine_cpp.MoonshineModel(); "
    "print(json.dumps([model.transcribe_wav(wav) for wav in sys.argv[1:]]))"
)


@dataclass(frozen=True)
class ScoreSettings:
    judge: Literal["moonshine", "syllables", "whisper", "command", "none"] | None = "moonshine"
    judge_command: tuple[str, ...] = ()  # gets a WAV file in place of {wav}, and prints what it hears
    whisper_folder: str | None = None
    language: Literal["english", "mandarin"] = "english"
    tonemes: bool = False  # score a parallel system's frame labels

    def __post_init__(self) -> None:
        if (self.judge == "command") != any("{wav}" in part for part in self.judge_command):
            raise EspemgError(
                "'score.judge: command' and 'score.judge_command' go together. Write the command as a list "
                "with '{wav}' in it, such as [my-asr, '{wav}']."
            )
        if (self.judge == "whisper") != bool(self.whisper_folder):
            raise EspemgError("'score.judge: whisper' and 'score.whisper_folder' go together. Set both.")
        if self.judge == ("moonshine" if self.language == "mandarin" else "syllables"):
            raise EspemgError(
                f"The judge '{self.judge}' does not know 'score.language: {self.language}'. Choose another."
            )

    @property
    def judge_name(self) -> str | None:
        if self.judge == "command":
            return shlex.join(self.judge_command)
        return {
            "moonshine": "Moonshine base-en (moonshine-cpp)",
            "syllables": "a recogniser of toned syllables, trained on the natural training audio",
            "whisper": f"Whisper from the folder {Path(self.whisper_folder or '').name}",
        }.get(str(self.judge))


def require_judge(settings: ScoreSettings) -> None:
    if settings.judge == "command" and not shutil.which(settings.judge_command[0]):
        raise EspemgError(f"'score.judge_command': no program '{settings.judge_command[0]}'. Give its full path.")
    if settings.judge == "whisper" and not importlib.util.find_spec("transformers"):
        raise EspemgError("The judge 'whisper' needs the package transformers. Run `pip install transformers`.")


def judged_errors(said: str, heard: str, language: str) -> Measures:
    """In Mandarin a character counts by its toned syllable: speech cannot tell homophones apart."""
    if language == "mandarin":
        from espemg.data.pinyin import toned_syllables

        reference = toned_syllables(said)
        return {"judged_cer": word_errors(reference, toned_syllables(heard))} if reference else {}
    return {"judged_wer": word_errors(spoken_words(said), spoken_words(heard))} if spoken_words(said) else {}


@dataclass(frozen=True)
class Judge:
    settings: ScoreSettings
    trained: Path | None = None  # the folder that `train_syllable_judge` filled

    def hear(self, recordings: Sequence[Signal]) -> list[str]:
        if not self.trained:
            return hear(recordings, self.settings)
        from espemg.scoring.syllable_judge import SyllableJudge

        return list(map(SyllableJudge.load(self.trained / _SYLLABLE_MODEL), recordings))


def train_syllable_judge(utterances: Sequence[Utterance], alignments: Path | None, folder: Path) -> None:
    from espemg.scoring.syllable_judge import SyllableJudge

    aligned = read_alignments(alignments) if alignments else {}
    natural = [u for u in utterances if u.has_speech and u.id in aligned]
    if not natural:
        raise EspemgError("The judge 'syllables' has no aligned training audio to learn from. Choose another judge.")
    chosen = natural[:: -(-len(natural) // _MAX_TRAINING_UTTERANCES)]
    SyllableJudge.train((u.load_audio(), aligned[u.id]) for u in chosen).save(folder / _SYLLABLE_MODEL)


def hear(recordings: Sequence[Signal], settings: ScoreSettings) -> list[str]:
    """By a judge that needs no training."""
    if settings.whisper_folder:
        from espemg.scoring.whisper import transcribe

        return transcribe(recordings, settings.whisper_folder, settings.language)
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


def _run(command: list[str], settings: ScoreSettings) -> str:
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if result.returncode:
        reason = result.stderr.strip().rpartition("\n")[2][-300:]
        raise EspemgError(
            f"The judge, {settings.judge_name}, failed with code {result.returncode}: {reason}\n"
            "Mend it, or choose another in 'score.judge'."
        )
    return result.stdout
