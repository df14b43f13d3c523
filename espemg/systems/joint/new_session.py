"""The leads and the first labels of a session on which the network is still poor."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from espemg.align.emg_flat_start import align_emg
from espemg.asr.graph import sentence
from espemg.asr.topology import frame_states
from espemg.asr.viterbi import best_path, path_score
from espemg.features.emg import EmgSettings, raw_to_features
from espemg.formats.lexicon import Lexicon
from espemg.systems.base import Example
from espemg.systems.joint.leads import Leads, find_leads
from espemg.systems.joint.profiles import Profile, choose
from espemg.systems.joint.units import Units

_LEAD_TAKES = 8
_TD0 = EmgSettings(features="log_td0", frame_ms=27.0)


@dataclass(frozen=True)
class NewSession:
    takes: Sequence[Example]  # with their words
    lexicon: Lexicon
    units: Units
    scores: Callable[[np.ndarray, Profile], np.ndarray]  # the network's, of raw frames

    def leads(self, profiles: Sequence[Profile]) -> Leads:
        """The wiring under which the takes fit their words best."""
        takes = [
            (e, choose(profiles, e.recording), sentence(e.words, self.lexicon, self.units))
            for e in self.takes[:_LEAD_TAKES]
        ]

        def fit(leads: Leads) -> np.ndarray:
            fits = []
            for example, profile, graph in takes:
                scores = self._centred(example, profile.wired(leads))
                if (path := best_path(graph, scores)) is not None:
                    fits.append(path_score(graph, path, scores) / len(path))
            return np.array(fits)

        return find_leads(len(profiles[0].leads), fit)

    def states(self, profiles: Sequence[Profile]) -> list[np.ndarray | None]:
        """For a network of phone states: the takes align each other, with its scores as hints."""
        channels, phones = len(profiles[0].leads), self.units.phones
        frames = [raw_to_features(e.emg, channels, _TD0) for e in self.takes]
        hints = [self._centred(e, choose(profiles, e.recording))[:, : self.units.heads[0]] for e in self.takes]
        found = align_emg(frames, [e.words for e in self.takes], self.lexicon, phones, hints)
        return [frame_states(own, len(x), phones) if own else None for own, x in zip(found, frames, strict=True)]

    def _centred(self, example: Example, profile: Profile) -> np.ndarray:
        """Without the network's bias on a strange speaker, and so that mere doubt does not pass for a fit."""
        scores = self.scores(example.emg, profile)
        return scores - scores.mean(axis=0)
