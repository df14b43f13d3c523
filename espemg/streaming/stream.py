"""Live conversion. Input is regrouped into fixed blocks, so the output does not depend on how it was cut."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from espemg.core.errors import EspemgError, EspemgWarning
from espemg.core.frames import FRAME_RATE, count_frames
from espemg.decoding.recogniser import Recogniser
from espemg.decoding.recognition import Recognition
from espemg.features.conditioning import hum_harmonics, select_channels
from espemg.features.live import CausalCleaner, LiveResampler, hold_over_gaps
from espemg.formats.signals import Signal
from espemg.inference.setup import Setup
from espemg.streaming.second_pass import TwoPasses
from espemg.streaming.sentences import Block, Sentences
from espemg.systems.base import StreamingSystem, System
from espemg.systems.combination import Partner
from espemg.vocoders.mlsa import MlsaVocoder
from espemg.vocoders.synthesis import limit, sharpen


@dataclass(frozen=True)
class Update:
    audio: np.ndarray  # new samples, at the stream's `audio_rate`
    sentences: list[str]  # newly finished
    partial: str  # the sentence under way, which may still change
    recognitions: list[Recognition] = field(default_factory=list)  # of the finished sentences, and those declined

    @classmethod
    def of(cls, audio: np.ndarray, finished: list[Recognition], partial: str) -> "Update":
        return cls(audio, [found.text for found in finished if found.text], partial, finished)


class Stream:
    """`delay` is the longest time, in seconds, from a moment until the EMG that its sound needs has arrived."""

    def __init__(
        self,
        system: System,
        partners: Sequence[Partner],
        setup: Setup,
        recogniser: Callable[[], Recogniser],
        rate: float,
        session: str | None,
        mode: str | None,
        n_best: int,
    ) -> None:
        emg = setup.emg.at(setup.rate)
        if not (isinstance(system, StreamingSystem) and emg.causal and emg.rate and emg.delay_ms <= 0):
            raise EspemgError("This model looks ahead, so it cannot stream. Train conf/joint_streaming.yaml.")
        setup.check(Signal(np.zeros((1, setup.channels)), rate), "The stream")
        self._setup, self._rate = setup, rate
        passes = TwoPasses(system, partners, setup.emg, int(emg.rate) // FRAME_RATE)
        self._step, self._frames = passes.start(session, mode), system.block_frames
        self._resample = LiveResampler(rate, emg.rate) if rate != emg.rate else None
        channels = len(select_channels(np.zeros((1, setup.channels)), emg, "The stream")[1])
        self._clean = CausalCleaner(channels, emg.rate, *hum_harmonics(emg.rate, emg.mains_hz))
        self._vocoder = MlsaVocoder(setup.acoustic)
        self._block = self._frames * passes.samples
        second_pass = passes.second(recogniser().system, channels, session, mode)
        self._sentences = Sentences(recogniser(), session, mode, self._frames, n_best, second_pass)
        self._ahead = round(-emg.delay_ms * emg.rate / 1000)
        self._waiting: np.ndarray | None = None
        self._last = np.zeros((1, setup.channels))
        self._received = self._sounded = 0
        self._invalid: set[int] = set()
        self.audio_rate = setup.acoustic.rate
        self.delay = (
            (self._frames + 0.5) / FRAME_RATE - emg.delay_ms / 1000 + (self._resample.delay if self._resample else 0)
        )

    def feed(self, samples: np.ndarray) -> Update:
        """Add EMG, [samples, channels], in a chunk of any length, and get what is new since the last."""
        if not len(samples):
            return Update(np.zeros(0, np.float32), [], self._sentences.partial())
        is_whole = np.isfinite(samples).all()
        self._setup.check(Signal(samples if is_whole else np.nan_to_num(samples), self._rate), "The stream")
        samples = samples if is_whole else self._mended(samples)
        self._received, self._last = self._received + len(samples), samples[-1:].copy()
        audio, sentences = self._process(samples)
        self._sounded += len(audio)
        return Update.of(audio, sentences, self._sentences.partial())

    def close(self) -> Update:
        """The rest of the audio, to the length of the EMG, and the last sentence."""
        audio, sentences = self._process(np.repeat(self._last, round((self.delay + 0.02) * self._rate), axis=0))
        owed = count_frames(self._received, self._rate) * self.audio_rate // FRAME_RATE - self._sounded
        return Update.of(audio[: max(0, owed)], sentences + self._sentences.finish(closing=True), "")

    def _mended(self, samples: np.ndarray) -> np.ndarray:
        for channel in set(np.flatnonzero(~np.isfinite(samples).all(axis=0)).tolist()) - self._invalid:
            self._invalid.add(channel)
            doubt = f"The stream: channel {channel + 1} has values that are no numbers; the last good one is held."
            warnings.warn(f"{doubt} Check its lead.", EspemgWarning, stacklevel=3)
        return hold_over_gaps(samples, self._last)

    def _process(self, samples: np.ndarray) -> tuple[np.ndarray, list[Recognition]]:
        samples = select_channels(samples, self._setup.emg, "The stream")[0]
        samples = self._resample(samples) if self._resample else samples
        waiting = samples if self._waiting is None else np.concatenate([self._waiting, samples])
        audio, sentences = [np.zeros(0, np.float32)], []
        if self._ahead and len(waiting) >= self._ahead:
            self._clean(waiting[: self._ahead])
            waiting, self._ahead = waiting[self._ahead :], 0
        while not self._ahead and len(waiting) >= self._block:
            block, waiting = self._clean(waiting[: self._block]), waiting[self._block :]
            frames = (
                block.reshape(self._frames, -1, block.shape[1])
                .swapaxes(1, 2)
                .reshape(self._frames, -1)
                .astype(np.float32)
            )
            scores, features = self._step(frames)
            sentences += self._sentences.feed(Block(block, frames, scores))
            if features is not None:
                audio.append(
                    limit(self._vocoder(sharpen(features, self._setup.acoustic, self._setup.vocoder.postfilter)))
                )
        self._waiting = waiting.copy()
        return np.concatenate(audio), sentences
