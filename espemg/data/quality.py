"""Measures whether recordings are any good, and says what to do about what is not."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import correlate, welch

from espemg.core.errors import list_briefly
from espemg.core.frames import FRAME_RATE, count_frames
from espemg.formats.signals import Signal, is_blank

MAX_LAG_FRAMES = 100

_LOWEST_RATE = 400
_HUM_DECIBELS, _HUM_SHARE = 10.0, 0.05
_CLIPPED_SHARE = 0.001
_LEVEL_RATIO = 10
_STUCK_SECONDS = 0.02
_MISMATCH_SECONDS = 0.1
_USUAL_LEAD_MS = (-60, 200)
_CLEAR_CORRELATION = 0.1
_CHANCE_DEVIATIONS = 4.0  # unrelated signals reach this at some lag about once in a thousand


class Finding(NamedTuple):
    subject: str
    problem: str
    remedy: str


@dataclass
class Survey:
    """What is known of one session, or one file. Recordings are added one at a time."""

    name: str
    rate: float
    channels: Sequence[str]
    seconds: list[float] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)
    mismatched: dict[str, float] = field(default_factory=dict)
    blank: list[str] = field(default_factory=list)  # recordings whose audio never changes

    def __post_init__(self) -> None:
        self.hz = np.fft.rfftfreq(max(8, round(self.rate)), 1 / self.rate)
        self.power = np.zeros((len(self.hz), len(self.channels)))  # summed densities
        self.clipped, self.dead = np.zeros((2, len(self.channels)), int)  # recordings
        self.agreement, self.paired = np.zeros(2 * MAX_LAG_FRAMES + 1), 0
        self._chance = 0.0  # the variance of `agreement` at one lag, were the signals unrelated

    def add(self, key: str, emg: Signal, audio: Signal | None, dropped: int = 0) -> None:
        samples, size = emg.samples.astype(np.float64), max(8, round(self.rate))
        self.seconds.append(emg.seconds)
        self.power += welch(samples, self.rate, nperseg=min(size, len(samples)), nfft=size, axis=0)[1]
        alive = np.ptp(samples, axis=0) > 0
        at_rails = (samples == samples.max(axis=0)) | (samples == samples.min(axis=0))
        self.dead += ~alive
        self.clipped += alive & (
            (at_rails[1:] & (samples[1:] == samples[:-1])).sum(axis=0) > max(2, _CLIPPED_SHARE * len(samples))
        )
        if dropped := dropped or (_stuck_samples(samples, self.rate) if alive.any() else 0):
            self.dropped[key] = dropped
        if audio and abs(audio.seconds - emg.seconds) > _MISMATCH_SECONDS:
            self.mismatched[key] = audio.seconds - emg.seconds
        if audio and is_blank(audio):
            self.blank.append(key)
        elif audio and min(audio.seconds, emg.seconds) > 0.5 and self.rate >= FRAME_RATE and alive.any():
            agreement, chance = _agreement(Signal(np.diff(samples[:, alive], axis=0), self.rate), audio)
            self.agreement, self._chance, self.paired = (
                self.agreement + agreement,
                self._chance + chance,
                self.paired + 1,
            )

    @property
    def levels(self) -> np.ndarray:
        """The RMS of each channel above 20 Hz, where drift and movement have no say."""
        return np.sqrt(self.power[self.hz >= min(20, self.rate / 8)].sum(axis=0) * self.hz[1] / len(self.seconds))

    @property
    def lead_ms(self) -> float | None:
        """How long the muscles' activity comes before the sound's, if they resemble each other beyond chance."""
        if not self.paired or self.agreement.max() / self.paired < max(_CLEAR_CORRELATION, self._least_correlation):
            return None
        return float(self.agreement.argmax() - MAX_LAG_FRAMES) * 1000 / FRAME_RATE

    @property
    def _least_correlation(self) -> float:
        return _CHANCE_DEVIATIONS * self._chance**0.5 / self.paired

    def hum(self, mains: int) -> np.ndarray:
        """Each channel's share of power in the harmonics that stand out."""
        excess = np.zeros(len(self.channels))
        for tone in range(mains, int(min(10 * mains, self.rate / 2 - 2)), mains):
            gap = np.abs(self.hz - tone)
            peak, around = self.power[gap <= 2], np.median(self.power[(gap > 2) & (gap <= 10)], axis=0)
            excess += (peak - around).sum(axis=0) * (peak.max(axis=0) > around * 10 ** (_HUM_DECIBELS / 10))
        return excess * self.hz[1] / len(self.seconds) / (self.levels**2 + 1e-300)

    def findings(self) -> list[Finding]:
        return [Finding(self.name, *pair) for pair in self._channel_problems() + self._timing_problems()]

    def _channel_problems(self) -> list[tuple[str, str]]:
        def named(flags: np.ndarray) -> str:
            """A column's number in its file is not its number among the channels."""
            pairs = ((str(n + 1), self.channels[n]) for n in np.flatnonzero(flags).tolist())
            return list_briefly(f"{n} (column {name})" if name.isdecimal() and name != n else name for n, name in pairs)

        def exclude(flags: np.ndarray) -> str:
            return f"set 'emg.exclude_channels: {(np.flatnonzero(flags) + 1).tolist()}'."

        problems, levels, count = [], self.levels, len(self.seconds)
        usual = np.median(levels[levels > 0]) if levels.any() else 0
        if (dead := (self.dead > 0) | (levels * _LEVEL_RATIO**2 < usual)).any():
            problems.append((f"Dead channel: {named(dead)}.", f"Check the electrode and its lead, or {exclude(dead)}"))
        if (noisy := levels > _LEVEL_RATIO * usual).any():
            problem = f"Noisy channel: {named(noisy)}, up to {levels.max() / usual:.0f} times the usual level."
            problems.append((problem, f"Clean the skin and fix the electrode anew, or {exclude(noisy)}"))
        if self.clipped.any():
            problem = (
                f"Clipping in channel {named(self.clipped > 0)}, in up to {self.clipped.max()} of {count} recording(s)."
            )
            problems.append((problem, "Lower the amplifier's gain. Clipped samples cannot be restored."))
        mains = max((50, 60), key=lambda hz: self.hum(hz).sum())
        if (humming := self.hum(mains) > _HUM_SHARE).any():
            problem = f"Mains hum at {mains} Hz, up to {self.hum(mains).max():.0%} of the power, in: {named(humming)}."
            problems.append(
                (problem, f"Set 'emg.mains_hz: {mains}'. When recording, check the ground and run on batteries.")
            )
        return problems

    def _timing_problems(self) -> list[tuple[str, str]]:
        problems, lead = [], self.lead_ms
        if self.rate < _LOWEST_RATE:
            problem = f"At {self.rate:g} Hz, all above {self.rate / 2:g} Hz is lost, which is much of surface EMG."
            problems.append((problem, "Check that the rate is right. Record at 600 Hz or more if you can."))
        if self.dropped:
            problem = (
                f"Dropped samples: {sum(self.dropped.values())} missing or frozen, in {list_briefly(self.dropped, 5)}."
            )
            problems.append((problem, "Bring the receiver closer, or use a cable. Record again what has long gaps."))
        if self.blank:
            problem = f"Blank audio, all zeros or one value, in {list_briefly(self.blank, 5)}."
            problems.append((problem, "Check the microphone, and the input that the recorder takes."))
        if self.mismatched:
            listed = list_briefly((f"{key} ({gap:+.2f} s)" for key, gap in self.mismatched.items()), 5)
            problems.append(
                (f"Duration mismatch, audio less EMG: {listed}.", "Check both rates, and synchronise the two.")
            )
        if lead is not None and not _USUAL_LEAD_MS[0] <= lead <= _USUAL_LEAD_MS[1]:
            side = "before" if lead > 0 else "after"
            problem = f"Lag: the EMG comes {abs(lead):.0f} ms {side} the audio; 50 to 100 before is usual."
            problems.append((problem, f"Synchronise by a marker or offsets, or set 'emg.delay_ms: {lead:.0f}'."))
        if lead is None and self.paired and self._least_correlation > 2 * _CLEAR_CORRELATION:
            problem = (
                "Too short to tell whether the EMG's activity follows the audio's: chance would match them as well."
            )
            problems.append((problem, "Inspect a longer recording, or a data directory of many."))
        elif lead is None and self.paired:
            problems.append(
                ("The EMG's activity does not follow the audio's.", "Check that the files belong together.")
            )
        return problems


def _stuck_samples(samples: np.ndarray, rate: float) -> int:
    """Recorders fill a gap by holding every channel, or with zeros. Stretches at the ends do not count."""
    changes = np.flatnonzero(np.diff(samples, axis=0).any(axis=1))
    held = np.diff(changes) - 1
    return int(held[held >= max(5, _STUCK_SECONDS * rate)].sum())


def _agreement(emg: Signal, audio: Signal) -> tuple[np.ndarray, float]:
    """The correlation of the two envelopes at each lag, and its variance by chance (Bartlett's formula)."""
    frames = min(count_frames(len(signal.samples), signal.rate) for signal in (emg, audio))
    muscles, sound = (_envelope(signal, frames) for signal in (emg, audio))
    alike = np.abs(correlate(sound, sound) * correlate(muscles, muscles)).sum() / frames**3
    return correlate(np.pad(sound, MAX_LAG_FRAMES), muscles, "valid") / frames, float(alike)


def _envelope(signal: Signal, frames: int) -> np.ndarray:
    edges = (np.arange(frames + 1) * signal.rate / FRAME_RATE).astype(int)
    samples = signal.samples.reshape(len(signal.samples), -1)[: edges[-1]]
    power = np.add.reduceat((samples - samples.mean(axis=0)) ** 2, edges[:-1])
    smooth = gaussian_filter1d(power / (power.mean(axis=0) + 1e-300), 2, axis=0)
    level = np.log(smooth + 0.03).mean(axis=1)
    level -= gaussian_filter1d(level, 25)  # syllables tell the lag; the outline of the whole sentence blurs it
    return level / (level.std() + 1e-30)
