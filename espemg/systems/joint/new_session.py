"""The leads and the first labels of a session on which the network is still poor."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from espemg.align.emg_flat_start import Hints, align_emg
from espemg.asr.graph import sentence
from espemg.asr.topology import frame_classes, frame_states
from espemg.asr.viterbi import best_path, path_score
from espemg.features.emg import EmgSettings, raw_to_features
from espemg.formats.lexicon import Lexicon
from espemg.systems.base import Example
from espemg.systems.joint.leads import Leads, find_leads
from espemg.systems.joint.predictor import Predictor

_LEAD_TAKES = 8
# On EMG-UKA's training takes, this share is at most 0.12 for a known speaker's new session, and at least 0.16 for a new
# speaker.
_STRANGE_SHARE_ABOVE = 0.14
_TD0 = EmgSettings(features="log_td0", frame_ms=27.0)


@dataclass(frozen=True)
class NewSession:
    model: Predictor  # with the session's statistics
    takes: Sequence[Example]  # with their words
    lexicon: Lexicon

    def leads(self) -> Leads:
        """The wiring under which the takes fit their words best."""
        takes = self.takes[:_LEAD_TAKES]
        profiles = [self.model.profile_of(take.recording) for take in takes]
        graphs = [sentence(take.words, self.lexicon, self.model.units) for take in takes]

        @cache
        def fit(leads: Leads) -> np.ndarray:
            fits = []
            for take, profile, graph in zip(takes, profiles, graphs, strict=True):
                scores = _centred(self.model.network_scores(take.emg, profile.wired(leads)))
                if (path := best_path(graph, scores)) is not None:
                    fits.append(path_score(graph, path, scores) / len(path))
            return np.array(fits)

        return find_leads(self.model.header["channels"], fit)

    def states(self) -> list[np.ndarray | None]:
        """For a network of phone states: the takes align each other, with its scores as hints."""
        model = self.model
        frames = [raw_to_features(take.emg, model.header["channels"], _TD0) for take in self.takes]
        scores = list(map(_centred, self._class_scores))
        transcripts, phones = [take.words for take in self.takes], model.units.phones
        alignments = align_emg(frames, transcripts, self.lexicon, phones, Hints(scores, model.class_similarity))
        return [
            frame_states(alignment, len(take), phones) if alignment else None
            for alignment, take in zip(alignments, frames, strict=True)
        ]

    def is_strange(self, states: Sequence[np.ndarray | None]) -> bool:
        """Whether the network is as poor here as on a new speaker: many classes score above the labelled one."""
        shares_above: list[float] = []
        for scores, labels in zip(self._class_scores, states, strict=True):
            if labels is None:
                continue
            classes = frame_classes(labels)
            spoken = scores[classes > 0]
            labelled = np.take_along_axis(spoken, classes[classes > 0, None], axis=1)
            shares_above += (spoken > labelled).mean(axis=1).tolist()
        return bool(shares_above) and bool(np.mean(shares_above) > _STRANGE_SHARE_ABOVE)

    @cached_property
    def _class_scores(self) -> list[np.ndarray]:
        """For each take, the network's scores of the sub-phone classes, [frames, classes]."""
        model, classes = self.model, self.model.units.heads[0]
        return [model.network_scores(take.emg, model.profile_of(take.recording))[:, :classes] for take in self.takes]


def _centred(scores: np.ndarray) -> np.ndarray:
    """Without the network's bias on a strange speaker, and so that mere doubt does not pass for a fit."""
    return scores - scores.mean(axis=0)
