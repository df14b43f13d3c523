"""An HMM for each whole word or phrase, learnt from a few takes with no lexicon and no given alignment.

A unit (a word or a phrase) is spelled in made-up phones of its own, so the decoder and the aligner treat it like any
other word. Every state has one Gaussian in the space of an LDA. From even cuts of each take's active stretch, the LDA
and the Gaussians are fitted, and the takes aligned again, a few times over.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from espemg.asr.graph import Graph, sentence
from espemg.asr.topology import STATES, Hmm, class_count, subphone_class
from espemg.core import progress
from espemg.core.frames import FRAME_RATE
from espemg.features.transforms import class_scatter
from espemg.formats.arrays import Arrays
from espemg.formats.lexicon import Lexicon, phones_of

Units = tuple[str, ...]

_CONTEXT = np.array([-20, -12, -6, 0, 6, 12, 20])  # the frames that are stacked
_DIMENSIONS, _RIDGE, _PASSES = 30, 0.05, 3
_FEWEST_PHONES = 2
_ACTIVE_LEVEL = 0.15  # as a share of the way from a take's quietest frames to its loudest
_MEAN_PRIOR, _VARIANCE_PRIOR = 4.0, 100.0  # in frames: how strongly a state is drawn to the mean of all states


@dataclass(frozen=True)
class UnitTake:
    frames: np.ndarray  # normalised features, [frames, features]
    activity: np.ndarray  # how loud each frame is, [frames]
    units: Units


@dataclass(frozen=True)
class UnitStates:
    """The decoder's topology: one column of the frame scores for rest, and one for each state of each unit."""

    lengths: dict[str, int]  # the number of made-up phones in each unit

    @cached_property
    def lexicon(self) -> Lexicon:
        return {unit: [tuple(f"{unit}#{n}" for n in range(length))] for unit, length in sorted(self.lengths.items())}

    @cached_property
    def phones(self) -> list[str]:
        return phones_of(self.lexicon)

    @property
    def has_context(self) -> bool:
        return False

    def hmm(self, left: int, phone: int, right: int) -> Hmm:
        return tuple((column,) for column in subphone_class(np.full(STATES, phone), np.arange(STATES)).tolist())

    def spell(self, lexicon: Lexicon) -> Lexicon:
        """A unit that was never trained on has no phones, and so it is never recognised."""
        return {unit: self.lexicon.get(unit, [()]) for unit in lexicon}


@dataclass(frozen=True)
class StateGaussians:
    lda: np.ndarray  # [dimensions, stacked features]
    means: np.ndarray  # [states, dimensions]
    variances: np.ndarray  # [states, dimensions]

    @classmethod
    def fit(cls, takes: Sequence[UnitTake], labels: Sequence[np.ndarray], states: int, nuisance: np.ndarray) -> Self:
        """`labels` give the state of each frame. `nuisance` is as in `train_units`."""
        from scipy.linalg import eigh

        stacked = ((_stacked(take.frames), frame_labels) for take, frame_labels in zip(takes, labels, strict=True))
        within, between = class_scatter(stacked, states)
        size = len(within)
        within += _RIDGE * np.trace(within) / size * np.eye(size) + np.tile(nuisance, (len(_CONTEXT), len(_CONTEXT)))
        lda = eigh(between, within)[1].T[::-1][:_DIMENSIONS].astype(np.float32)
        points, frame_labels = np.vstack([_stacked(take.frames) @ lda.T for take in takes]), np.concatenate(labels)
        counts = np.bincount(frame_labels, minlength=states)[:, None]
        means = _sums_by_state(points, frame_labels, states) / (counts + _MEAN_PRIOR)
        squares = (points - means[frame_labels]) ** 2
        relative = _sums_by_state(squares / (squares.mean(axis=0) + 1e-12), frame_labels, states)
        variances = (relative + _VARIANCE_PRIOR) / (counts + _VARIANCE_PRIOR)
        return cls(lda, means.astype(np.float32), variances.astype(np.float32))

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(arrays["lda"], arrays["means"], arrays["variances"])

    def arrays(self) -> Arrays:
        return {"lda": self.lda, "means": self.means, "variances": self.variances}

    def scores(self, frames: np.ndarray, states: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Normalised features to the log likelihood of each of `states`, less a constant: [frames, states]."""
        points, means, variances = _stacked(frames) @ self.lda.T, self.means[states], self.variances[states]
        constants = (means**2 / variances + np.log(variances)).sum(axis=1)
        return points @ (means / variances).T - 0.5 * (points**2 @ (1 / variances).T + constants)

    def align(self, frames: np.ndarray, graph: Graph) -> np.ndarray | None:
        """The node of each frame, as `best_path` gives it. Only the states in the graph are scored."""
        from espemg.asr.viterbi import best_path

        in_order = np.arange(len(graph.columns), dtype=np.int32)[:, None]
        return best_path(graph._replace(columns=in_order), self.scores(frames, graph.columns[:, 0]))


def train_units(takes: Sequence[UnitTake], state_ms: float, nuisance: np.ndarray) -> tuple[UnitStates, StateGaussians]:
    """`nuisance`, [features, features], is the covariance of changes that last a whole take and mean nothing."""
    spans = [_active_span(take.activity) for take in takes]
    topology = UnitStates(_unit_lengths(takes, spans, state_ms))
    graphs = {units: sentence(units, topology.lexicon, topology) for units in {take.units for take in takes}}
    labels = [_even_labels(len(take.frames), span, graphs[take.units]) for take, span in zip(takes, spans, strict=True)]
    states = class_count(topology.phones)
    for _ in progress.tracked(range(_PASSES)):
        gaussians = StateGaussians.fit(takes, labels, states, nuisance)
        for n, take in enumerate(takes):
            graph = graphs[take.units]
            if (path := gaussians.align(take.frames, graph)) is not None:
                labels[n] = graph.columns[graph.emission[path], 0]
    return topology, StateGaussians.fit(takes, labels, states, nuisance)


def _active_span(activity: np.ndarray) -> range:
    from scipy.ndimage import gaussian_filter1d

    level = gaussian_filter1d(activity, 6)
    quiet, loud = np.percentile(level, [5, 95])
    active = np.flatnonzero(level >= quiet + _ACTIVE_LEVEL * (loud - quiet))
    return range(active[0], active[-1] + 1) if len(active) else range(len(level))


def _unit_lengths(takes: Sequence[UnitTake], spans: Sequence[range], state_ms: float) -> dict[str, int]:
    """By each unit's median duration. The words of a take share its active stretch by their numbers of letters."""
    durations = defaultdict(list)
    for take, span in zip(takes, spans, strict=True):
        sizes = [len(unit) + 2 for unit in take.units]
        for unit, size in zip(take.units, sizes, strict=True):
            durations[unit].append(len(span) * size / sum(sizes))
    phone_frames = STATES * state_ms * FRAME_RATE / 1000
    return {unit: max(_FEWEST_PHONES, round(np.median(frames) / phone_frames)) for unit, frames in durations.items()}


def _even_labels(frames: int, span: range, graph: Graph) -> np.ndarray:
    states = graph.columns[graph.emission, 0]
    states = states[states != 0]
    labels = np.zeros(frames, np.int32)
    labels[span.start : span.stop] = states[np.arange(len(span)) * len(states) // len(span)]
    return labels


def _stacked(frames: np.ndarray) -> np.ndarray:
    index = np.clip(np.arange(len(frames))[:, None] + _CONTEXT, 0, len(frames) - 1)
    return frames[index].reshape(len(frames), -1)


def _sums_by_state(values: np.ndarray, labels: np.ndarray, states: int) -> np.ndarray:
    return np.column_stack([np.bincount(labels, column, states) for column in values.T])
