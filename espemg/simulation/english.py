"""A simulated corpus: espeak's speech, with EMG made from its phones."""

import math
from dataclasses import dataclass

import numpy as np

from espemg.core import progress
from espemg.core.frames import FRAME_RATE
from espemg.core.settings import bounded
from espemg.data.corpus import CorpusInfo, CorpusWriter, Split
from espemg.data.espeak import speak
from espemg.formats.labels import Alignment, Span
from espemg.formats.signals import Signal
from espemg.simulation.muscles import Electrodes, record

_GRAMMAR = (
    ("PETER", "MARY", "JOHN", "SUSAN", "DAVID", "LUCY"),
    ("BOUGHT", "FOUND", "MOVED", "PAINTED", "SOLD", "WASHED"),
    ("THREE", "FIVE", "SIX", "SEVEN", "NINE", "TWELVE"),
    ("BIG", "SMALL", "GREEN", "YELLOW", "HEAVY", "PURPLE"),
    ("BOXES", "CHAIRS", "SHOES", "BOOKS", "WINDOWS", "TOYS"),
)
_AUDIO_RATE = 16000


@dataclass(frozen=True)
class Simulation:
    sentences: int = bounded(100, at_least=10, at_most=5000)  # a tenth of them are for testing
    sessions: int = bounded(2, at_least=1, at_most=100)
    channels: int = bounded(6, at_least=1, at_most=128)
    rate: float = bounded(600.0, at_least=400, at_most=10000)
    seed: int = bounded(0, at_least=0)


def simulate(settings: Simulation, out: CorpusWriter) -> None:
    """In each session, every sentence is spoken aloud and then repeated silently."""
    rng = np.random.default_rng(settings.seed)
    out.info = CorpusInfo("demo", simulated=True)
    shape = [len(slot) for slot in _GRAMMAR]
    choices = np.unravel_index(rng.choice(math.prod(shape), settings.sentences, replace=False), shape)
    sentences = [tuple(slot[i] for slot, i in zip(_GRAMMAR, row, strict=True)) for row in np.transpose(choices)]
    montage = Electrodes.place(settings.channels, rng)
    sessions = {f"sim-{number:03d}": montage.moved(rng) for number in range(1, settings.sessions + 1)}
    for session, index in progress.tracked([(s, i) for s in sessions for i in range(len(sentences))]):
        words = sentences[index]
        split: Split = "test" if index < len(sentences) // 10 else "train"
        speech, alignment = speak(words, int(rng.integers(140, 165)), int(rng.integers(45, 56)), margin=0.3)
        _learn_pronunciations(out, alignment)
        speech = speech.resampled(_AUDIO_RATE)
        audio = Signal(0.8 * speech.samples + rng.normal(0, 3e-4, len(speech.samples)), _AUDIO_RATE)
        for mode in ("audible", "silent"):
            silent = mode == "silent"
            timing, seconds = retime(alignment, audio.seconds, rng) if silent else (alignment, audio.seconds)
            emg = record(timing.phones, seconds, sessions[session], settings.rate, rng, silent)
            out.add(
                f"{session}-{mode[0]}{index:04d}",
                speaker="sim",
                session=session,
                mode=mode,
                split=split,
                text=" ".join(words),
                emg=Signal(emg, settings.rate),
                audio=None if silent else audio,
                alignment=None if silent else alignment,
            )


def _learn_pronunciations(out: CorpusWriter, alignment: Alignment) -> None:
    for start, end, word in alignment.words:
        phones = tuple(span.label for span in alignment.phones if start <= span.start < end)
        if phones not in out.lexicon.setdefault(word, []):
            out.lexicon[word].append(phones)


def retime(alignment: Alignment, seconds: float, rng: np.random.Generator) -> tuple[Alignment, float]:
    """Another take: a little slower on the whole, with a tempo that wanders."""
    frames = math.ceil(seconds * FRAME_RATE)
    tempo = np.interp(np.arange(frames), np.linspace(0, frames, 8), rng.lognormal(0.08, 0.15, 8))
    warp = np.round(np.concatenate([[0], np.cumsum(tempo)])).astype(int).tolist()
    words, phones = (
        tuple(Span(warp[start], warp[end], label) for start, end, label in tier)
        for tier in (alignment.words, alignment.phones)
    )
    return Alignment(words, phones), warp[-1] / FRAME_RATE
