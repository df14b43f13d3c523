"""Picks one of the phrases that a model was trained on. They are few, so each is aligned in full."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from espemg.asr.graph import PAUSE, Graph, sentence
from espemg.asr.viterbi import best_path, path_score
from espemg.core.frames import FRAME_RATE
from espemg.decoding.calibration import Calibration, HeldBackTake
from espemg.decoding.recognition import Hypothesis, Recognition, Word
from espemg.formats.lexicon import Lexicon
from espemg.systems.base import TextSystem

Words = tuple[str, ...]

# The fit of a phrase is how far its states stand out from all states, and in part how likely the frames are in them.
_BACKGROUND_TEMPERATURE, _LIKELIHOOD_WEIGHT = 4.0, 0.2


class _Aligned(NamedTuple):
    """One take, aligned to every phrase."""

    state_scores: np.ndarray  # [frames, states]
    paths: list[np.ndarray | None]  # the node of each frame; None where the take is too short
    totals: np.ndarray  # the score of each path


@dataclass(frozen=True)
class ClosedSet:
    """Recognises one of `phrases`. A phrase for which the system has no units is never recognised."""

    system: TextSystem
    lexicon: Lexicon
    phrases: Sequence[Words]

    def best(self, scores: np.ndarray) -> Words:
        """The phrase that best fits a take's frame scores, [frames, columns]; empty if none fits into the take."""
        return self._winner(self._align(scores))

    def held_back(self, scores: np.ndarray, said: Words) -> HeldBackTake:
        """Test a take that the system was not trained on, and in which the phrase `said` was mouthed."""
        aligned = self._align(scores)
        is_rival = np.array([phrase != said for phrase in self._graphs], bool)
        if is_rival.all() or not is_rival.any():
            return HeldBackTake(said, self._winner(aligned), np.nan, np.nan, np.nan)
        margin = float(aligned.totals[~is_rival][0]) - float(aligned.totals[is_rival].max())
        fits = self._fit(aligned, np.ones_like(is_rival)), self._fit(aligned, is_rival)
        return HeldBackTake(said, self._winner(aligned), margin, *fits)

    def recognise(
        self, scores: np.ndarray, listed: dict[Words, str], calibration: Calibration, threshold: float, count: int
    ) -> Recognition:
        """`listed` gives the text of each phrase that may be said. A take of any other phrase is declined."""
        aligned, phrases = self._align(scores), list(self._graphs)
        if not self._winner(aligned):
            return Recognition((), declined=True)
        chance_of_known_phrase = calibration.listed(self._fit(aligned, np.ones(len(phrases), bool)))
        if aligned.totals.max() <= self._rest_score(scores):
            chance_of_known_phrase = 0.0
        chances = chance_of_known_phrase * calibration.shares(aligned.totals)
        ranked = [n for n in np.argsort(-aligned.totals, kind="stable") if phrases[n] in listed]
        n_best = []
        for n in ranked[:count]:
            if (path := aligned.paths[n]) is not None:
                chance = round(float(chances[n]), 4)
                n_best.append(Hypothesis(listed[phrases[n]], chance, self._timed(phrases[n], path, chance)))
        return Recognition(tuple(n_best), declined=not n_best or bool(chances[ranked].sum() < threshold))

    def _align(self, scores: np.ndarray) -> _Aligned:
        state_scores = np.ascontiguousarray(scores[:, self._state_columns].sum(axis=2), np.float32)
        paths, totals = [], []
        for graph in self._graphs.values():
            paths.append(path := best_path(graph, state_scores))
            totals.append(-np.inf if path is None else path_score(graph, path, state_scores))
        return _Aligned(state_scores, paths, np.array(totals))

    def _rest_score(self, scores: np.ndarray) -> float:
        """The score that the take gets if it is all rest, with nothing said."""
        return float(scores[:, self.system.topology(None).hmm(0, 0, 0)[0]].sum(dtype=float))

    def _winner(self, aligned: _Aligned) -> Words:
        return list(self._graphs)[aligned.totals.argmax()] if np.isfinite(aligned.totals).any() else ()

    def _fit(self, aligned: _Aligned, is_allowed: np.ndarray) -> float:
        """How well the best of the allowed phrases fits the frames that it covers, for each frame."""
        graphs, best = list(self._graphs.values()), int(np.where(is_allowed, aligned.totals, -np.inf).argmax())
        if (path := aligned.paths[best]) is None or not is_allowed[best]:
            return np.nan
        graph, spoken = graphs[best], graphs[best].word[path] != PAUSE
        frames = aligned.state_scores[spoken]
        on_path = frames[np.arange(len(frames)), graph.columns[graph.emission[path[spoken]], 0]]
        states = np.unique(np.concatenate([graphs[n].columns[:, 0] for n in np.flatnonzero(is_allowed)]))
        peaks = frames[:, states].max(axis=1)
        tempered = np.exp((frames[:, states] - peaks[:, None]) / _BACKGROUND_TEMPERATURE)
        background = peaks + _BACKGROUND_TEMPERATURE * np.log(tempered.sum(axis=1))
        return float(np.mean(on_path - background + _LIKELIHOOD_WEIGHT * on_path))

    def _timed(self, words: Words, path: np.ndarray, chance: float) -> tuple[Word, ...]:
        """The words of a phrase that is one unit share its time by their numbers of letters."""
        unit_of_frame = self._graphs[words].word[path]
        if len(self.system.units_of(words)) == len(words):
            frames = [np.flatnonzero(unit_of_frame == n) for n in range(len(words))]
            spans = [(word_frames[0], word_frames[-1] + 1) for word_frames in frames]
        else:
            spoken, letters = np.flatnonzero(unit_of_frame != PAUSE), np.cumsum([0, *map(len, words)])
            edges = spoken[0] + letters * len(spoken) // letters[-1]
            spans = [(edges[n], edges[n + 1]) for n in range(len(words))]
        return tuple(
            Word(word, int(start) / FRAME_RATE, int(end) / FRAME_RATE, chance)
            for word, (start, end) in zip(words, spans, strict=True)
        )

    @cached_property
    def _plain_graphs(self) -> dict[Words, Graph]:
        graphs, topology = {}, self.system.topology(None)
        for words in self.phrases:
            units = self.system.units_of(words)
            spelled = self.system.spell({unit: self.lexicon.get(unit, []) for unit in units})
            if all(map(any, spelled.values())):
                graphs[words] = sentence(units, spelled, topology)
        return graphs

    @cached_property
    def _state_columns(self) -> np.ndarray:
        """[states, streams]: the columns of the frame scores that add up to each state of any phrase."""
        columns = [graph.columns for graph in self._plain_graphs.values()]
        return np.unique(np.vstack(columns), axis=0) if columns else np.zeros((0, 1), int)

    @cached_property
    def _graphs(self) -> dict[Words, Graph]:
        """The graph of each phrase, renumbered so that it reads one score for each row of `_state_columns`."""
        numbers = {tuple(columns): n for n, columns in enumerate(self._state_columns.tolist())}
        return {
            words: graph._replace(columns=np.array([[numbers[tuple(row)]] for row in graph.columns.tolist()], np.int32))
            for words, graph in self._plain_graphs.items()
        }
