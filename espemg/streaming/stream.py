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
    sentences: list[str]  # those that have been finished since the last update
    partial: str  # the sentence under way, which may still change
    recognitions: list[Recognition] = field(default_factory=list)  # of those sentences, and of any that were declined

    @classmethod
    def of(cls, audio: np.ndarray, finished: list[Recognition], partial: str) -> "Update":
        return cls(audio, [recognition.text for recognition in finished if recognition.text], partial, finished)


class Stream:
    """Converts EMG to speech and text as it arrives.

    `delay` is the longest time, in seconds, from a moment until the EMG that its sound needs has arrived.
    """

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
        self._step, self._block_frames = passes.start(session, mode), system.block_frames
        self._resample = LiveResampler(rate, emg.rate) if rate != emg.rate else None
        channels = len(select_channels(np.zeros((1, setup.channels)), emg, "The stream")[1])
        self._clean = CausalCleaner(channels, emg.rate, *hum_harmonics(emg.rate, emg.mains_hz))
        self._vocoder = MlsaVocoder(setup.acoustic)
        self._block_samples = self._block_frames * passes.samples
        second_pass = passes.second(recogniser().system, channels, session, mode)
        self._sentences = Sentences(recogniser(), session, mode, self._block_frames, n_best, second_pass)
        self._samples_to_skip = round(-emg.delay_ms * emg.rate / 1000)
        self._waiting: np.ndarray | None = None
        self._last_sample = np.zeros((1, setup.channels))
        self._samples_received = self._audio_samples_given = 0
        self._warned_channels: set[int] = set()
        self.audio_rate = setup.acoustic.rate
        self.delay = (
            (self._block_frames + 0.5) / FRAME_RATE
            - emg.delay_ms / 1000
            + (self._resample.delay if self._resample else 0)
        )

    def feed(self, samples: np.ndarray) -> Update:
        """Add EMG, [samples, channels], in a chunk of any length, and get what is new since the last."""
        if not len(samples):
            return Update(np.zeros(0, np.float32), [], self._sentences.partial())
        is_finite = np.isfinite(samples).all()
        self._setup.check(Signal(samples if is_finite else np.nan_to_num(samples), self._rate), "The stream")
        samples = samples if is_finite else self._with_gaps_filled(samples)
        self._samples_received, self._last_sample = self._samples_received + len(samples), samples[-1:].copy()
        audio, sentences = self._process(samples)
        self._audio_samples_given += len(audio)
        return Update.of(audio, sentences, self._sentences.partial())

    def close(self) -> Update:
        """End the stream. Return the last sentence, and the audio that is still due to reach the length of the EMG."""
        audio, sentences = self._process(np.repeat(self._last_sample, round((self.delay + 0.02) * self._rate), axis=0))
        owed = (
            count_frames(self._samples_received, self._rate) * self.audio_rate // FRAME_RATE - self._audio_samples_given
        )
        return Update.of(audio[: max(0, owed)], sentences + self._sentences.finish(closing=True), "")

    def _with_gaps_filled(self, samples: np.ndarray) -> np.ndarray:
        """Replace each value that is not a number by the last good one, and warn once for each channel."""
        for channel in set(np.flatnonzero(~np.isfinite(samples).all(axis=0)).tolist()) - self._warned_channels:
            self._warned_channels.add(channel)
            doubt = f"The stream: channel {channel + 1} has values that are no numbers; the last good one is held."
            warnings.warn(f"{doubt} Check its lead.", EspemgWarning, stacklevel=3)
        return hold_over_gaps(samples, self._last_sample)

    def _process(self, samples: np.ndarray) -> tuple[np.ndarray, list[Recognition]]:
        """Run the model on every whole block that has arrived, and return the new audio and finished sentences.

        Samples that do not fill a block wait for the next call.
        """
        samples = select_channels(samples, self._setup.emg, "The stream")[0]
        samples = self._resample(samples) if self._resample else samples
        waiting = samples if self._waiting is None else np.concatenate([self._waiting, samples])
        audio, sentences = [np.zeros(0, np.float32)], []
        # A model with a negative `emg.delay_ms` reads EMG that lies ahead of the sound, so the first samples give none.
        if self._samples_to_skip and len(waiting) >= self._samples_to_skip:
            self._clean(waiting[: self._samples_to_skip])
            waiting, self._samples_to_skip = waiting[self._samples_to_skip :], 0
        while not self._samples_to_skip and len(waiting) >= self._block_samples:
            block, waiting = self._clean(waiting[: self._block_samples]), waiting[self._block_samples :]
            # [frames * samples of a frame, channels] becomes [frames, channels * samples of a frame].
            frames = (
                block.reshape(self._block_frames, -1, block.shape[1])
                .swapaxes(1, 2)
                .reshape(self._block_frames, -1)
                .astype(np.float32)
            )
            scores, features = self._step(frames)
            sentences += self._sentences.feed(Block(block, frames, scores))
            if features is not None:
                sharpened = sharpen(features, self._setup.acoustic, self._setup.vocoder.postfilter)
                audio.append(limit(self._vocoder(sharpened)))
        self._waiting = waiting.copy()
        return np.concatenate(audio), sentences
