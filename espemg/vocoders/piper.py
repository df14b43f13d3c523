"""Piper's text-to-speech voices, by their name on the Hugging Face hub or from a file. The package is an extra."""

import importlib.util
import json
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from espemg.core.errors import EspemgError
from espemg.formats.pretrained import hub_files
from espemg.formats.signals import Signal

SUGGESTED = ("en_US-john-medium", "en_US-ljspeech-medium", "en_GB-cori-high")

_REPOSITORY = "rhasspy/piper-voices"
_NAME = re.compile(r"(?P<locale>(?P<language>[a-z]{2,3})_[A-Z]{2})-(?P<speaker>\w+)-(?P<quality>x_low|low|medium|high)")
_PEAK, _PAUSE_SECONDS = 0.8, 0.15


def is_installed() -> bool:
    return importlib.util.find_spec("piper") is not None


def is_piper_voice(voice: str) -> bool:
    return voice.lower().endswith(".onnx") or _NAME.fullmatch(voice) is not None


def anchored(voice: str, folder: Path = Path()) -> str:
    """A name as it is, and a file as an absolute path."""
    return voice if _NAME.fullmatch(voice) else str((folder / Path(voice).expanduser()).absolute())


def voice_file(voice: str) -> Path:
    """Its network. A voice that is named is fetched on first use."""
    if not is_installed():
        raise EspemgError(f"The voice {voice} needs Piper. Run `pip install piper-tts`, which is under the GPL.")
    if name := _NAME.fullmatch(voice):
        stem = "/".join([*name.group("language", "locale", "speaker", "quality"), voice])
        return hub_files(_REPOSITORY, [f"{stem}.onnx", f"{stem}.onnx.json"], "its .onnx file in place of its name")[0]
    if not (Path(voice).is_file() and Path(f"{voice}.json").is_file()):
        raise EspemgError(
            f"{voice}: is no Piper voice. Give a name such as {SUGGESTED[0]}, or an .onnx file with its .onnx.json "
            "beside it."
        )
    return Path(voice)


def say(text: str, voice: str) -> Signal:
    """Text as it is typed, or a transcript in capitals, which Piper would spell out."""
    speaker = _load(voice)
    rate = speaker.config.sample_rate
    pause = np.zeros(round(_PAUSE_SECONDS * rate), np.float32)
    parts = []
    for sentence in speaker.synthesize(f"{text.capitalize()}." if text.isupper() and text[-1].isalnum() else text):
        parts += [_PEAK * sentence.audio_float_array, pause]
    return Signal(np.concatenate(parts or [pause]), rate)


@lru_cache(maxsize=1)
def _load(voice: str) -> Any:
    path = voice_file(voice)
    import onnxruntime
    from piper import PiperConfig, PiperVoice

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1  # the recogniser needs a core meanwhile
    options.enable_cpu_mem_arena = False  # or the memory of the longest phrase is held for good
    try:
        config = PiperConfig.from_dict(json.loads(Path(f"{path}.json").read_bytes()))
        session = onnxruntime.InferenceSession(str(path), options, ["CPUExecutionProvider"])
    except Exception as error:  # the two packages raise many kinds
        raise EspemgError(f"{path}: is not a whole Piper voice ({type(error).__name__}). Download it again.") from None
    return PiperVoice(session=session, config=config)
