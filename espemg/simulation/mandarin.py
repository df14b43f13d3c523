"""Simulated Mandarin recordings: EMG that carries tones, with made-up speech or added to real speech."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyworld
from scipy.ndimage import gaussian_filter1d

from espemg.core import progress
from espemg.core.frames import FRAME_RATE
from espemg.data.corpus import CorpusWriter, Split
from espemg.data.espeak import speak_syllable
from espemg.data.pinyin import spoken_syllables, syllable_lexicon, tonemes
from espemg.formats.labels import Alignment, Span
from espemg.formats.signals import Signal
from espemg.simulation.muscles import Electrodes, Precision, record

EMG_RATE, CHANNELS = 2000.0, 5

_AUDIO_RATE = 16000
_MARGIN_FRAMES = 25
# A sentence takes one choice from each slot: who, when, wants to, buy or sell, and what. The verbs, and most pairs of
# goods, differ only in a tone.
_SLOTS = (
    "我 你 他 我们 妈妈 老师 姐姐 医生",
    "今天 明天 现在 晚上 下午 也",
    "想 要 不想",
    "买 卖",
    "杯子 被子 汤 糖 书 树 花 画 盐 烟 梨 米 包子 报纸 水果 苹果",
)
# With no sound to hear, a speaker articulates less exactly, keeps a less steady pace, and hesitates.
_SILENT_PRECISION = Precision(spread=0.3, blur_frames=2.5, noise=0.06)
_SLOWER, _PACE_SPREAD, _SYLLABLE_SPREAD, _PAUSE_SPREAD = 0.08, 0.15, 0.2, 0.4  # on a logarithmic scale
_HESITATION_CHANCE, _HESITATION_FRAMES = 0.08, (10, 40)
# Pitch through a nucleus, on Chao's scale of 1 to 5.
_CONTOURS = {"1": (5, 5, 5), "2": (2.5, 3, 5), "3": (2, 1, 1.5), "4": (5, 3.5, 1.5), "5": (3, 3, 3)}
_LOWEST_HZ, _SEMITONES_A_LEVEL = 160, 3
_VOICED = re.compile(r"[mnlr]|ng|.*\d")
# The nearest English articulations, which the simulator's muscles know.
_ARTICULATIONS = dict(
    pair.split("=")
    for pair in """b=B p=P m=M f=F d=D t=T n=N l=L g=G k=K h=HH j=JH+Y q=CH+Y x=SH+Y zh=JH ch=CH sh=SH r=R z=D+Z c=T+S
    s=S ng=NG a=AA o=AO e=AH i=IY u=UW v=IY+UW ii=IX+R""".split()  # noqa: SIM905
)


@dataclass
class Talker:
    """Records one sentence aloud and then several times silently."""

    out: CorpusWriter
    silent_takes: int
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self._electrodes = Electrodes.place(CHANNELS, self.rng, tonal=True)

    def add(self, name: str, split: Split, audio: Signal, alignment: Alignment) -> None:
        """The silent takes' true phone times are stored too: the time warp is scored against them."""
        words = [span.label for span in alignment.words]
        self.out.lexicon |= syllable_lexicon(words)
        for take in range(self.silent_takes + 1):
            timing, seconds = silent_timing(alignment, audio.seconds, self.rng) if take else (alignment, audio.seconds)
            pitch = _pitch_levels(timing.phones, int(seconds * FRAME_RATE) + 1)
            phones, precision = _articulations(timing.phones), _SILENT_PRECISION if take else Precision()
            emg = record(phones, seconds, self._electrodes, EMG_RATE, self.rng, take > 0, pitch, precision)
            self.out.add(
                f"sim-{name}-{f's{take}' if take else 'vocal'}",
                speaker="sim",
                session="sim-001",
                mode="silent" if take else "audible",
                split=split,
                text=" ".join(words),
                emg=Signal(emg, EMG_RATE),
                audio=None if take else audio,
                alignment=timing,
            )


def simulate_sentences(talker: Talker, splits: Sequence[Split]) -> None:
    """No two are the same: one that was drawn before gets another clause."""
    used = {""}
    for number, split in progress.tracked(list(enumerate(splits))):
        sentence = ""
        while sentence in used:
            sentence += "".join(talker.rng.choice(slot.split()) for slot in _SLOTS)
        used.add(sentence)
        talker.add(f"{number:04d}", split, *_say(spoken_syllables(sentence, "the simulation"), talker.rng))


def silent_timing(alignment: Alignment, seconds: float, rng: np.random.Generator) -> tuple[Alignment, float]:
    """A silent take of an audible one, and its length: the pace wanders, and each syllable and pause has its own."""
    frames = max([math.ceil(seconds * FRAME_RATE), *(span.end for span in alignment.phones + alignment.words)])
    stretch = np.interp(np.arange(frames), np.linspace(0, frames, 8), rng.lognormal(_SLOWER, _PACE_SPREAD, 8))
    hesitations, previous_end = np.zeros(frames + 1), 0
    for start, end, _ in alignment.words:
        stretch[previous_end:start] *= rng.lognormal(0, _PAUSE_SPREAD)
        stretch[start:end] *= rng.lognormal(0, _SYLLABLE_SPREAD)
        if previous_end and rng.random() < _HESITATION_CHANCE:
            hesitations[start] = rng.integers(*_HESITATION_FRAMES)
        previous_end = end
    stretch[previous_end:] *= rng.lognormal(0, _PAUSE_SPREAD)
    # A hesitation lies between what ends at an audible frame and what starts there.
    starts = np.round(np.concatenate([[0], np.cumsum(stretch)]) + np.cumsum(hesitations)).astype(int)
    ends = starts - hesitations.astype(int)
    words, phones = (
        tuple(Span(int(starts[start]), int(ends[end]), label) for start, end, label in tier)
        for tier in (alignment.words, alignment.phones)
    )
    return Alignment(words, phones), int(ends[-1]) / FRAME_RATE


def _say(syllables: Sequence[str], rng: np.random.Generator) -> tuple[Signal, Alignment]:
    """espeak's spectra under our own pitch: its tones span too few hertz to be told apart."""
    words, phones, pieces, now = [], [], [], _MARGIN_FRAMES
    for syllable in syllables:
        start = now
        for label, spectra in zip(tonemes(syllable), _spectra(syllable[:-1]), strict=True):
            typical = {"5": 11}.get(label[-1], 17) if label[-1].isdigit() else np.clip(len(spectra), 5, 10)
            length = max(4, round(typical * rng.lognormal(0, 0.12)))
            pieces.append(spectra[np.linspace(0, len(spectra) - 1, length).round().astype(int)])
            phones.append(Span(now, now := now + length, label))
        words.append(Span(start, now, syllable.upper()))
    alignment = Alignment(tuple(words), tuple(phones))
    spectra = np.pad(np.concatenate(pieces), ((_MARGIN_FRAMES,) * 2, (0, 0)), constant_values=1e-12)
    voiced = np.array([bool(_VOICED.fullmatch(label)) for label in alignment.phones_at(range(len(spectra)))])
    levels = _pitch_levels(phones, len(spectra))
    known = np.flatnonzero(np.isfinite(levels))
    semitones = _SEMITONES_A_LEVEL * (gaussian_filter1d(np.interp(range(len(levels)), known, levels[known]), 1) - 1)
    f0 = voiced * _LOWEST_HZ * 2 ** (semitones / 12)
    noise = np.where(voiced[:, None], np.linspace(0.001, 0.3, spectra.shape[1]), 1.0)
    samples = pyworld.synthesize(f0, spectra, noise, _AUDIO_RATE, 1000 / FRAME_RATE)
    return Signal(0.5 * samples + rng.normal(0, 3e-4, len(samples)), _AUDIO_RATE), alignment


@cache
def _spectra(base: str) -> list[np.ndarray]:
    """WORLD's envelopes of each toneme of a syllable."""
    parts = tonemes(f"{base}1")
    audio, starts = speak_syllable(f"{base}1")
    samples = audio.resampled(_AUDIO_RATE).samples.astype(np.float64)
    f0, times = pyworld.dio(samples, _AUDIO_RATE, frame_period=1000 / FRAME_RATE)
    spectra = pyworld.cheaptrick(samples, f0, times, _AUDIO_RATE) + 1e-12
    power = spectra.sum(axis=1)
    end = np.flatnonzero(power > 0.003 * power.max())[-1] + 1
    nucleus = max(1, starts[1]) if not parts[0].endswith("1") else 0
    cuts = []
    if nucleus:  # the syllable has an onset
        cuts.append(nucleus)
    if not parts[-1].endswith("1"):  # it has a coda, which gets the last third
        cuts.append(nucleus + (end - nucleus) * 2 // 3)
    return np.split(spectra[:end], cuts)


def _pitch_levels(phones: Sequence[Span], frames: int) -> np.ndarray:
    """NaN outside the nuclei."""
    levels = np.full(frames, np.nan)
    for start, end, label in phones:
        if label[-1] in _CONTOURS:
            levels[start:end] = np.interp(np.linspace(0, 2, len(levels[start:end])), range(3), _CONTOURS[label[-1]])
    return levels


def _articulations(phones: Sequence[Span]) -> list[Span]:
    spans = []
    for start, end, label in phones:
        base = label.rstrip("12345")
        parts = "+".join(_ARTICULATIONS[key] for key in ([base] if base in _ARTICULATIONS else base)).split("+")
        edges = np.linspace(start, end, len(parts) + 1).round().astype(int)
        spans += [Span(edges[n], edges[n + 1], part) for n, part in enumerate(parts)]
    return spans
