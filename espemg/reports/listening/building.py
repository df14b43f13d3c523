"""Makes the page and its key. The page knows clips only by random names, in random order, and holds no transcript."""

import base64
import io
import random
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from espemg.core.errors import EspemgError
from espemg.data.datadir import group_by
from espemg.formats.signals import Signal, to_int16
from espemg.reports.document import fill

TESTS = ("transcription", "preference", "naturalness")
NATURAL = "natural_speech"
MAX_CLIPS = 1000

_RATE, _LOUDNESS, _PEAK = 16000, -26.0, 0.98


@dataclass(frozen=True)
class Item:
    """One utterance in every system's voice, and as it was spoken."""

    utterance: str
    text: str
    voices: Mapping[str, Callable[[], Signal]]
    reference: Callable[[], Signal]


def build(items: Sequence[Item], tests: Sequence[str], count: int, about: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """Each test gets up to `count` sentences.

    Transcription comes first and plays each sentence once, in one voice drawn for the listener, as a sentence
    that has been heard is easier to understand.
    """
    rng, by_sentence = random.SystemRandom(), group_by(items, lambda item: item.text)
    picker = random.Random(0)  # the same utterances each time
    chosen = [picker.choice(takes) for takes in picker.sample(list(by_sentence.values()), min(count, len(by_sentence)))]
    if len(chosen) * (len(chosen[0].voices) + 2) > MAX_CLIPS:
        raise EspemgError(f"The page would hold over {MAX_CLIPS} clips. Lower --utterances, or name fewer systems.")
    clips: dict[str, dict[str, str]] = {}
    sounds: dict[str, Signal] = {}
    trials: list[dict[str, Any]] = []

    def clip(item: Item, system: str, audio: Signal) -> str:
        name = secrets.token_hex(6)
        clips[name], sounds[name] = {"system": system, "utterance": item.utterance, "text": item.text}, audio
        return name

    def trial(test: str, names: Sequence[str], **more: str) -> None:
        trials.append({"id": secrets.token_hex(6), "test": test, "clips": rng.sample(names, len(names)), **more})

    for item in chosen:
        system_clips = [clip(item, system, load()) for system, load in item.voices.items()]
        # The reference is played under another name than the natural speech that is judged.
        natural = clip(item, NATURAL, item.reference()) if set(tests) != {"preference"} else ""
        if "transcription" in tests:
            trial("transcription", [*system_clips, natural])
        if "preference" in tests:
            reference = clip(item, "reference", item.reference())
            for pair in combinations(system_clips, 2):
                trial("preference", pair, reference=reference)
        for name in [*system_clips, natural] if "naturalness" in tests else ():
            trial("naturalness", [name])
    rng.shuffle(trials)
    matched = match_loudness(sounds)
    shown = {"id": secrets.token_hex(8), "order": TESTS, "trials": trials}
    audio = {name: _encoded(matched[name]) for name in sorted(matched)}
    html = fill(Path(__file__).with_name("page.html.j2"), test=shown | {"audio": audio}, simulated=about["simulated"])
    return html, {"test": shown["id"], **about, "clips": clips, "trials": trials}


def match_loudness(sounds: Mapping[str, Signal]) -> dict[str, np.ndarray]:
    """To one loudness by ITU-R BS.1770: -26 LUFS, or as much less as keeps every clip from clipping."""
    import pyloudnorm

    meter, scaled = pyloudnorm.Meter(_RATE), {}
    for name, audio in sounds.items():
        samples = audio.resampled(_RATE).samples.astype(np.float64)
        samples /= np.abs(samples).max() or 1
        loudness = meter.integrated_loudness(np.resize(samples, max(len(samples), _RATE // 2)))
        scaled[name] = samples * 10 ** ((_LOUDNESS - loudness) / 20) if np.isfinite(loudness) else samples
    headroom = _PEAK / max(_PEAK, *(np.abs(samples).max() for samples in scaled.values()))
    return {name: samples * headroom for name, samples in scaled.items()}


def _encoded(samples: np.ndarray) -> str:
    """Lossless: a codec's artefacts would be judged too."""
    buffer = io.BytesIO()
    soundfile.write(buffer, to_int16(samples), _RATE, "PCM_16", format="FLAC")
    return base64.b64encode(buffer.getvalue()).decode()
