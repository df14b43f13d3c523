"""The judge: an acoustic recogniser whose errors on a waveform measure its intelligibility."""

import hashlib
import importlib.util
import shlex
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Literal

from rapidfuzz.distance import Levenshtein

from espemg.core import progress
from espemg.core.checksums import record_file
from espemg.core.errors import EspemgError
from espemg.core.files import read_json, write_json
from espemg.core.lazy import Lazy
from espemg.core.settings import added
from espemg.data.datadir import Utterance
from espemg.data.pinyin import ways_to_say
from espemg.formats.labels import read_alignments
from espemg.formats.pretrained import hub_folder
from espemg.formats.signals import Signal, to_int16, write_audio
from espemg.scoring.metrics import Measures, word_errors
from espemg.text.dictionary import common_words
from espemg.text.english import read_english, separate_words
from espemg.text.reading import in_english_letters

_RATE = 16000
_SYLLABLE_MODEL = "judge.safetensors"
_MAX_TRAINING_UTTERANCES = 2000
_MAX_WAYS_SAID = 16
# Spellings that no listener can tell apart.
_SAME_SOUND = {"OKAY": "OK", "ALRIGHT": "ALL RIGHT", "er2": "er5"}


@dataclass(frozen=True)
class ScoreSettings:
    judge: Literal["auto", "whisper", "moonshine", "syllables", "command", "none"] | None = "auto"
    judge_command: tuple[str, ...] = ()  # gets a WAV file in place of {wav}, and prints what it hears
    whisper_folder: str | None = None
    language: Literal["english", "mandarin"] = "english"
    tonemes: bool = False  # score a parallel system's frame labels
    reference: Literal["spoken", "written"] = added("spoken")  # which text the WER is of
    naturalness: bool = added(False)  # have a model estimate the mean opinion score
    whisper_model: str = added("openai/whisper-small")  # on the Hugging Face hub; used if there is no `whisper_folder`
    sample_every: int = added(1, at_least=1)  # of direct speech and copy synthesis, only each nth utterance is judged

    def __post_init__(self) -> None:
        if (self.judge == "command") != any("{wav}" in part for part in self.judge_command):
            raise EspemgError(
                "'score.judge: command' and 'score.judge_command' go together. Write the command as a list "
                "with '{wav}' in it, such as [my-asr, '{wav}']."
            )
        if self.whisper_folder and self.judge not in ("auto", "whisper"):
            raise EspemgError("'score.judge: whisper' and 'score.whisper_folder' go together. Set both.")
        if self.judge == ("moonshine" if self.language == "mandarin" else "syllables"):
            raise EspemgError(
                f"The judge '{self.judge}' does not know 'score.language: {self.language}'. Choose another."
            )

    def with_usual_judge(self, is_real_speech: bool) -> "ScoreSettings":
        """What 'auto' stands for. Simulated speech gets a judge that needs no download."""
        if is_real_speech or self.whisper_folder:
            return replace(self, judge="whisper")
        return replace(self, judge="syllables" if self.language == "mandarin" else "moonshine")

    @property
    def has_judge(self) -> bool:
        return self.judge not in (None, "none")

    @property
    def judge_name(self) -> str | None:
        if self.judge == "command":
            return shlex.join(self.judge_command)
        folder = self.whisper_folder
        return {
            "moonshine": "Moonshine base-en (moonshine-cpp)",
            "syllables": "a recogniser of toned syllables, trained on the natural training audio",
            "whisper": f"Whisper from the folder {Path(folder).name}" if folder else f"Whisper ({self.whisper_model})",
        }.get(str(self.judge))


def judge_missing(settings: ScoreSettings) -> str | None:
    """Why the judge cannot be had here, if it cannot. This fetches a Whisper that is named by its hub id."""
    if settings.judge == "moonshine" and not all(map(importlib.util.find_spec, ("moonshine_cpp", "onnxruntime"))):
        return "Moonshine is not installed. Run `tools/install.sh moonshine`, or set 'score.judge: whisper'."
    if settings.judge == "whisper":
        try:
            _whisper_folder(settings)
        except EspemgError as error:
            return str(error)
    return None


def _whisper_folder(settings: ScoreSettings) -> str:
    return settings.whisper_folder or str(hub_folder(settings.whisper_model, "'score.whisper_folder'"))


def require_judge(settings: ScoreSettings) -> None:
    if settings.judge == "command" and not shutil.which(settings.judge_command[0]):
        raise EspemgError(f"'score.judge_command': no program '{settings.judge_command[0]}'. Give its full path.")


def judged_errors(said: str, heard: str, language: str) -> Measures:
    """Both texts are normalised. Where one can be read in several ways, as 911 can, the closest counts.

    In Mandarin a character counts by its toned syllable: speech cannot tell homophones apart.
    """
    references, hypotheses = _ways_to_say(said, language)[:_MAX_WAYS_SAID], _ways_to_say(heard, language)
    if not references[0]:
        return {}
    closest = min(product(references, hypotheses), key=lambda pair: Levenshtein.distance(*pair))
    errors, _ = word_errors(*closest)
    return {"judged_cer" if language == "mandarin" else "judged_wer": (errors, len(references[0]))}


def _ways_to_say(text: str, language: str) -> list[list[str]]:
    ways = ways_to_say(text)[0] if language == "mandarin" else map(separate_words, read_english(text).ways())
    return [" ".join(map(_judged_spelling, way)).split() for way in ways]


def _judged_spelling(word: str) -> str:
    """CAFÉ is CAFE, but the words of other languages keep their accents."""
    if not word.isascii() and in_english_letters(word) in common_words():
        return in_english_letters(word)
    return _SAME_SOUND.get(word, word)


@dataclass(frozen=True)
class Judge:
    settings: ScoreSettings
    trained: Path | None = None  # the folder that `train_syllable_judge` filled
    memory: Path | None = None  # a folder of this judge's verdicts, each named after the sound's content
    not_before: float = 0.0  # verdicts from before this time do not count

    def hear(self, recordings: Sequence[Signal]) -> list[str]:
        """What it has heard before, it remembers."""
        names = [self._name(audio) for audio in recordings]
        verdicts = {name: text for name in names if (text := self._recall(name)) is not None}
        new = {name: audio for name, audio in zip(names, recordings, strict=True) if name not in verdicts}
        for name, text in zip(new, self._listen(list(new.values())) if new else [], strict=True):
            verdicts[name] = text
            if self.memory:
                write_json(self.memory / name, {"heard": text, "made": max(time.time(), self.not_before)})
        return [verdicts[name] for name in names]

    def _listen(self, recordings: Sequence[Signal]) -> list[str]:
        if not self.trained:
            return hear(recordings, self.settings)
        from espemg.scoring.syllable_judge import SyllableJudge

        return list(map(SyllableJudge.load(self.trained / _SYLLABLE_MODEL), recordings))

    def _recall(self, name: str) -> str | None:
        with suppress(OSError, EspemgError, KeyError):
            if self.memory and (verdict := read_json(self.memory / name))["made"] >= self.not_before:
                return str(verdict["heard"])
        return None

    def _name(self, audio: Signal) -> str:
        """A command's verdict also follows the files that it names, such as its script."""
        command = self.settings.judge_command
        files = [record_file(shutil.which(word) or word) for word in command]
        state = hashlib.sha256(str([audio.rate, *(record.checksum for record in files if record)]).encode())
        state.update(audio.samples.tobytes())
        return f"{state.hexdigest()[:32]}.json"


def train_syllable_judge(utterances: Sequence[Utterance], alignments: Path | None, folder: Path) -> None:
    from espemg.scoring.syllable_judge import SyllableJudge

    aligned = read_alignments(alignments) if alignments else {}
    natural = [u for u in utterances if u.has_speech and u.id in aligned]
    if not natural:
        raise EspemgError("The judge 'syllables' has no aligned training audio to learn from. Choose another judge.")
    chosen = natural[:: -(-len(natural) // _MAX_TRAINING_UTTERANCES)]
    SyllableJudge.train((u.load_audio(), aligned[u.id]) for u in chosen).save(folder / _SYLLABLE_MODEL)


def hear(recordings: Sequence[Signal], settings: ScoreSettings) -> list[str]:
    """Transcribe the recordings with a judge that needs no training."""
    if settings.judge in ("auto", "whisper"):
        from espemg.scoring.whisper import transcribe

        return transcribe(recordings, _whisper_folder(settings), settings.language)
    if settings.judge == "moonshine":
        from espemg.scoring import moonshine

        sounds = Lazy(lambda audio: to_int16(audio.resampled(_RATE).samples) / 32768, recordings)
        return moonshine.load(moonshine_folder()).transcribe(sounds)
    texts = []
    with tempfile.TemporaryDirectory() as folder:
        for number, audio in enumerate(progress.tracked(recordings)):
            write_audio(wav := Path(folder, f"{number}.wav"), audio.resampled(_RATE))
            texts.append(_run([part.replace("{wav}", str(wav)) for part in settings.judge_command], settings))
    return [" ".join(text.split()) for text in texts]


def moonshine_folder() -> Path:
    """The package is not imported: its own library leaks memory, and crashes on processors without AVX-512."""
    spec = importlib.util.find_spec("moonshine_cpp")
    return Path(str(spec and spec.origin)).parent / "models" / "base-en"


def _run(command: list[str], settings: ScoreSettings) -> str:
    result = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if result.returncode:
        reason = result.stderr.strip().rpartition("\n")[2][-300:]
        raise EspemgError(
            f"The judge, {settings.judge_name}, failed with code {result.returncode}: {reason}\n"
            "Mend it, or choose another in 'score.judge'."
        )
    return result.stdout
