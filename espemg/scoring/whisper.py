"""Whisper, from a local folder in the layout of Hugging Face, as a judge."""

import math
import warnings
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import torch
import transformers

from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.formats.signals import Signal

_RATE, _POSITIONS_A_SECOND = 16000, 50
_WHOLE_WINDOW_SECONDS = 30
# Whisper small hears as well with 8-bit weights and half of its window. With less of it, it repeats itself.
# Whisper base makes half as many errors again with 8 bits, and the other sizes have not been tried.
_WIDTH_OF_SMALL = 768
_SHORT_WINDOW_SECONDS, _SILENCE_AFTER_SECONDS = 15, 2
_MOST_TOKENS_A_SECOND = 12  # ends the repetitions that unintelligible speech sets off


def transcribe(recordings: Sequence[Signal], folder: str, language: str) -> list[str]:
    """Greedy, so that it is repeatable. Nothing is fetched."""
    whisper, piece, texts = _load(folder), _WHOLE_WINDOW_SECONDS * _RATE, []
    for audio in progress.tracked(recordings):
        samples = audio.resampled(_RATE).samples
        heard = [whisper.hear(samples[start : start + piece], language) for start in range(0, len(samples), piece)]
        texts.append(" ".join(heard))
    return texts


class _Whisper:
    def __init__(self, folder: str) -> None:
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        try:
            self._processor = transformers.WhisperProcessor.from_pretrained(folder, local_files_only=True)
            model = transformers.WhisperForConditionalGeneration.from_pretrained(
                folder, local_files_only=True, use_safetensors=True
            )
        except (OSError, ValueError, TypeError):
            raise EspemgError(
                f"{folder}: not a whole Whisper model. It needs config.json, "
                "model.safetensors, and the tokenizer's and preprocessor's files."
            ) from None
        self._model = model.float()  # large-v3 and others are stored in float16, and the features are float32
        self._positions = self._model.model.encoder.embed_positions.weight.detach()
        self._is_small = model.config.d_model == _WIDTH_OF_SMALL
        if self._is_small:
            _quantise(self._model)

    def hear(self, samples: np.ndarray, language: str) -> str:
        """Transcribe up to 30 seconds of speech."""
        seconds, generation = len(samples) / _RATE, self._model.generation_config
        features = self._processor(samples, sampling_rate=_RATE, return_tensors="pt").input_features
        if self._is_small:
            window = min(max(_SHORT_WINDOW_SECONDS, math.ceil(seconds) + _SILENCE_AFTER_SECONDS), _WHOLE_WINDOW_SECONDS)
            self._set_window(window * _POSITIONS_A_SECOND)
            features = features[..., : 2 * window * _POSITIONS_A_SECOND]
        most_tokens = generation.max_new_tokens or math.ceil(_MOST_TOKENS_A_SECOND * (seconds + 1))
        options: dict[str, object] = {"do_sample": False, "num_beams": 1, "max_new_tokens": most_tokens}
        if getattr(generation, "is_multilingual", False):
            options |= {"language": {"english": "en", "mandarin": "zh"}[language], "task": "transcribe"}
        tokens = self._model.generate(features, **options)
        return str(self._processor.batch_decode(tokens, skip_special_tokens=True)[0])

    def _set_window(self, positions: int) -> None:
        self._model.model.encoder.embed_positions = torch.nn.Embedding.from_pretrained(self._positions[:positions])
        self._model.config.max_source_positions = positions


_load = lru_cache(maxsize=1)(_Whisper)


def _quantise(model: torch.nn.Module) -> None:
    """PyTorch means to move this to another package. Where it is gone, the weights stay as they are."""
    try:
        from torch.ao.quantization import per_channel_dynamic_qconfig, quantize_dynamic
    except ImportError:
        return
    if "fbgemm" in torch.backends.quantized.supported_engines:
        with warnings.catch_warnings(action="ignore"):
            quantize_dynamic(model, {torch.nn.Linear: per_channel_dynamic_qconfig}, inplace=True)
