"""Signal statistics of each session and speaking mode, by which the network's input is scaled."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from espemg.data.datadir import group_by
from espemg.features.emg import samples_of
from espemg.systems.base import Example, Recording


class Profile(NamedTuple):
    session: str
    mode: str
    levels: list[list[float]]  # log RMS of each channel, and of its change from sample to sample
    frames: int = 0
    signs: Sequence[int] = (1,)  # -1 for each channel whose leads are reversed
    order: Sequence[int] = ()  # where leads are swapped, the channel that stands for each of the network's

    def normalise(self, features: np.ndarray) -> np.ndarray:
        """Raw frames to [samples, channels] of about unit power."""
        scaled = samples_of(features, len(self.levels[0])) / (np.exp(self.levels[0]) * self.signs).astype(np.float32)
        return scaled.take(self.order, axis=1) if self.order else scaled

    @property
    def leads(self) -> tuple[int, ...]:
        """As `find_leads` gives them."""
        channels = len(self.levels[0])
        signs = np.broadcast_to(self.signs, channels).tolist()
        return tuple(signs[n] * (n + 1) for n in self.order or range(channels))

    def wired(self, leads: Sequence[int]) -> "Profile":
        signs = [1 if n + 1 in leads else -1 for n in range(len(leads))]
        return self._replace(signs=signs, order=[abs(lead) - 1 for lead in leads])


def measure(examples: Sequence[Example], channels: int) -> list[Profile]:
    each = (((e.session, e.mode), _levels(e.emg, channels), len(e.emg)) for e in examples)
    return [
        Profile(*key, np.mean([levels for _, levels, _ in group], axis=0).tolist(), sum(row[2] for row in group))
        for key, group in group_by(each, lambda row: row[0]).items()
    ]


def choose(profiles: Sequence[Profile], recording: Recording) -> Profile:
    """The recording's own profile. What it does not name is guessed from its levels.

    A session that has no profile is scaled by the recording's levels.
    """
    levels = _levels(recording.emg, len(profiles[0].levels[0]))
    in_session = [profile for profile in profiles if recording.session in (None, profile.session)]
    if not in_session:
        return Profile(str(recording.session), str(recording.mode), levels.tolist())
    in_mode = [profile for profile in in_session if recording.mode == profile.mode]
    return min(in_mode or in_session, key=lambda profile: _distance(levels - profile.levels))


def average(profiles: Sequence[Profile], recording: Recording) -> Profile:
    """For a recording whose session has no profile: the mean levels of all that have."""
    levels = np.mean([profile.levels for profile in profiles], axis=0)
    return Profile(str(recording.session), str(recording.mode), levels.tolist())


def level_gap(profiles: Sequence[Profile], recording: Recording) -> float:
    """The log ratio of its level to that of the profile, of its session, which is most like it in all else."""
    levels = _levels(recording.emg, len(profiles[0].levels[0]))
    candidates = [profile for profile in profiles if profile.session == recording.session] or profiles
    gaps = min((levels - profile.levels for profile in candidates), key=lambda gaps: _distance(gaps - gaps.mean()))
    return abs(float(gaps.mean()))


def _distance(gaps: np.ndarray) -> float:
    """Effort changes all levels together; the balance between channels and bands tells more."""
    return float(0.1 * gaps.mean() ** 2 + gaps.var() + 10 * np.mean((gaps[0] - gaps[1]) ** 2))


def _levels(features: np.ndarray, channels: int) -> np.ndarray:
    samples = samples_of(features, channels).astype(np.float64)
    return 0.5 * np.log([np.mean(part**2, axis=0) + 1e-30 for part in (samples, np.diff(samples, axis=0))])
