"""Usage: OMP_NUM_THREADS=1 python tools/bench/judges.py DATA_DIR LANGUAGE

The errors and the processor time of each judge, on the natural speech of 30 utterances of a data dir.
"""

import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from unittest.mock import patch

from espemg.data.datadir import Utterance, read_data_dir
from espemg.scoring import whisper
from espemg.scoring.judge import ScoreSettings, hear, judged_errors

UTTERANCES = 30


def measure(name: str, settings: ScoreSettings, utterances: Sequence[Utterance]) -> None:
    """The model is loaded before the clock starts."""
    sounds = [u.load_audio() for u in utterances]
    whisper._load.cache_clear()
    hear(sounds[:1], settings)
    started = time.process_time()
    heard = hear(sounds, settings)
    seconds = (time.process_time() - started) / len(sounds)
    measures = (judged_errors(u.text, text, settings.language) for u, text in zip(utterances, heard, strict=True))
    errors, words = map(sum, zip(*(pair for of_take in measures for pair in of_take.values()), strict=True))
    print(f"{name}: {errors / words:.1f}% errors in {words} words, {seconds:.2f} s an utterance", flush=True)


def compare_judges(data_dir: Path, language: Any) -> None:
    spoken = [u for u in read_data_dir(data_dir) if u.has_speech]
    utterances = spoken[:: max(1, len(spoken) // UTTERANCES)][:UTTERANCES]
    small = ScoreSettings("whisper", language=language)
    if language == "english":
        measure("Moonshine", ScoreSettings("moonshine"), utterances)
    base = ScoreSettings("whisper", language=language, whisper_model="openai/whisper-base")
    measure("Whisper base", base, utterances)
    measure("Whisper small", small, utterances)
    with patch.object(whisper, "_WIDTH_OF_SMALL", 0):
        measure("Whisper small, as published", small, utterances)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    compare_judges(Path(sys.argv[1]), sys.argv[2])
