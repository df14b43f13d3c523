"""Several recognisers as one. Their frame scores are averaged, and the first one's states are decoded."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from espemg.asr.class_scores import ClassScorer, WithClasses, have_one_layout
from espemg.asr.topology import STATES, Topology, class_count
from espemg.core.errors import EspemgError
from espemg.core.files import digest
from espemg.core.frames import fit_length
from espemg.core.settings import to_plain_data
from espemg.features.emg import EmgSettings
from espemg.formats.arrays import Arrays
from espemg.formats.lexicon import Lexicon
from espemg.systems.base import Needs, Recording, Stepper, StreamingSystem, TextSystem, Training

_NO_SESSION = ("",)  # no session has this name; an empty tuple would stand for all sessions


@dataclass(frozen=True)
class Partner:
    """A further recogniser whose frame scores are averaged with the first one's. The first has the weight 1."""

    system: TextSystem
    weight: float
    emg: EmgSettings
    sessions: tuple[str, ...] = ()  # it counts only in these sessions; if none are named, in all
    mappings: Arrays = field(default_factory=dict)  # spectral mappings, named '<session>.<mode>'

    def takes_part(self, session: str | None) -> bool:
        return session in self.sessions or not self.sessions

    def limited_to(self, sessions: Iterable[str]) -> "Partner":
        """A copy that counts only in these sessions. Given none it never counts, but its columns stay in the scores."""
        return replace(self, sessions=tuple(sessions) or _NO_SESSION)


def features_name(emg: EmgSettings) -> str:
    """The key under which `Recording.other_features` holds the features that these settings make."""
    return digest(to_plain_data(emg))


def combine(first: TextSystem, partners: Sequence[Partner]) -> TextSystem:
    return Combination(first, partners) if partners else first


class Combination(StreamingSystem):
    """A text system made of a first recogniser and its partners. Only the members are trained and stored.

    A partner with the same columns as the first is averaged with it column by column. The scores of any other partner
    are reduced to one for each sub-phone class, and those columns are put before the first one's.
    """

    def __init__(self, first: TextSystem, partners: Sequence[Partner]) -> None:
        super().__init__(first.settings, first.header, first.arrays)
        self._first, self._partners = first, partners
        first_topology = first.topology(None)
        self._scorers: dict[int, ClassScorer] = {}
        self._topologies: dict[int, Topology] = {}
        self._has_same_columns = [
            have_one_layout(first_topology, partner.system.topology(None)) for partner in partners
        ]
        for partner, has_same_columns in zip(partners, self._has_same_columns, strict=True):
            if has_same_columns:
                continue
            partner_topology = partner.system.topology(None)
            if list(first_topology.phones) != list(partner_topology.phones) or {
                len(t.hmm(0, 1, 0)) for t in (first_topology, partner_topology)
            } != {STATES}:
                raise EspemgError(
                    "These recognisers cannot be combined, as their units differ. Train them with one lexicon or, if "
                    "they spell, on one text."
                )

    @classmethod
    def needs(cls, settings: Any, has_lexicon: bool) -> Needs:
        raise NotImplementedError

    @classmethod
    def train(cls, settings: Any, job: Training) -> Self:
        raise NotImplementedError

    def level_misfit(self, recording: Recording) -> float:
        return self._first.level_misfit(recording)

    @property
    def has_fixed_vocabulary(self) -> bool:
        return self._first.has_fixed_vocabulary

    def spell(self, lexicon: Lexicon) -> Lexicon:
        return self._first.spell(lexicon)

    def units_of(self, words: Sequence[str]) -> tuple[str, ...]:
        return self._first.units_of(words)

    def topology(self, mode: str | None) -> Topology:
        first_topology = self._first.topology(mode)
        return self._topologies.setdefault(
            id(first_topology), first_topology if all(self._has_same_columns) else WithClasses(first_topology)
        )

    def scores(self, recording: Recording) -> np.ndarray:
        def partner_scores(n: int) -> np.ndarray:
            partner = self._partners[n]
            features = recording.other_features.get(features_name(partner.emg), recording.emg)
            return partner.system.scores(Recording(features, recording.session, recording.mode))

        members = self._partners_in(self._first.session_of(recording))
        return self._weighted_mean(self._first.scores(recording), members, partner_scores, recording.mode)

    @property
    def block_frames(self) -> int:  # type: ignore[override]
        return getattr(self._first, "block_frames", 1)

    def start(self, session: str | None, mode: str | None) -> Stepper:
        """Begin a stream. Every member that counts in the session must be causal."""

        def started(member: TextSystem) -> Stepper:
            assert isinstance(member, StreamingSystem)
            return member.start(session, mode)

        first_step, steps = (
            started(self._first),
            {n: started(self._partners[n].system) for n in self._partners_in(session)},
        )

        def step(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
            scores, speech = first_step(frames)
            return self._weighted_mean(scores, list(steps), lambda n: steps[n](frames)[0], mode), speech

        return step

    def _partners_in(self, session: str | None) -> list[int]:
        """The positions of the partners that count in this session."""
        return [n for n, partner in enumerate(self._partners) if partner.takes_part(session)]

    def _weighted_mean(
        self, first: np.ndarray, members: Sequence[int], partner_scores: Callable[[int], np.ndarray], mode: str | None
    ) -> np.ndarray:
        """Average the `first` recogniser's scores, [frames, columns], with those of the partners at `members`."""
        classes = 0 if all(self._has_same_columns) else class_count(self._first.topology(mode).phones)
        total = np.pad(first, ((0, 0), (classes, 0)))
        for n in members:
            partner, scores = self._partners[n], fit_length(partner_scores(n), len(first))
            if self._has_same_columns[n]:
                total[:, classes:] += partner.weight * scores
                continue
            topology = partner.system.topology(mode)
            if id(topology) not in self._scorers:
                self._scorers[id(topology)] = ClassScorer(topology)
            total[:, :classes] += partner.weight * self._scorers[id(topology)](scores)
        return total / np.float32(1 + sum(self._partners[n].weight for n in members))
