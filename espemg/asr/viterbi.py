"""Forced alignment of frame scores to a sentence's graph."""

from collections.abc import Sequence

import numba
import numpy as np

from espemg.asr.graph import PAUSE, Graph
from espemg.formats.labels import Alignment, Span


def best_path(graph: Graph, scores: np.ndarray) -> np.ndarray | None:
    """The node of each frame; None if the sentence has more states than there are frames."""
    path = _viterbi(graph, np.ascontiguousarray(scores, np.float32))
    return path if len(path) else None


def path_score(graph: Graph, path: np.ndarray, scores: np.ndarray) -> float:
    return float(np.take_along_axis(scores, graph.columns[graph.emission[path]], 1).sum(dtype=float))


def path_states(graph: Graph, path: np.ndarray) -> np.ndarray:
    """[frames, 4]: left phone, phone, right phone and state."""
    starts = _phone_starts(graph, path)
    phones = np.pad(graph.label[path[starts], 0], 1)
    contexts = np.column_stack([phones[:-2], phones[1:-1], phones[2:]])
    states = np.column_stack([np.repeat(contexts, np.diff(starts, append=len(path)), axis=0), graph.label[path, 1]])
    states[states[:, 1] == 0] = 0
    return states.astype(np.int32)


def path_alignment(graph: Graph, path: np.ndarray, words: Sequence[str], phones: Sequence[str]) -> Alignment:
    starts = _phone_starts(graph, path).tolist()
    word_spans: list[Span] = []
    phone_spans: list[Span] = []
    for start, end in zip(starts, [*starts[1:], len(path)], strict=True):
        word, (phone, _, position) = graph.word[path[start]], graph.label[path[start]]
        if word != PAUSE:
            phone_spans.append(Span(start, end, phones[phone]))
            word_spans.append(Span(word_spans.pop().start if position else start, end, words[word]))
    return Alignment(tuple(word_spans), tuple(phone_spans))


def _phone_starts(graph: Graph, path: np.ndarray) -> np.ndarray:
    return np.flatnonzero((np.diff(path, prepend=-1) != 0) & (graph.label[path, 1] == 0))


@numba.njit(cache=True)
def _viterbi(graph: Graph, scores: np.ndarray) -> np.ndarray:
    frames, nodes = len(scores), len(graph.emission)
    following, exits, entries = graph.following, graph.exits, graph.entries
    origin = np.empty((frames, nodes), np.int32)
    previous = np.full(nodes, -np.inf)
    arrived = np.full(len(graph.final), -np.inf)
    arrived[graph.initial] = 0.0
    arrived_from = np.zeros(len(graph.final), np.int32)
    for t in range(frames):
        current = previous.copy()
        origin[t] = np.arange(nodes)
        for node in range(nodes):
            for link in range(following.offsets[node], following.offsets[node + 1]):
                target = following.targets[link]
                if previous[node] > current[target]:
                    current[target], origin[t, target] = previous[node], node
        for junction in range(len(arrived)):
            for link in range(entries.offsets[junction], entries.offsets[junction + 1]):
                target = entries.targets[link]
                if arrived[junction] > current[target]:
                    current[target], origin[t, target] = arrived[junction], arrived_from[junction]
        arrived[:] = -np.inf
        for node in range(nodes):
            for stream in range(graph.columns.shape[1]):
                current[node] += scores[t, graph.columns[graph.emission[node], stream]]
            for link in range(exits.offsets[node], exits.offsets[node + 1]):
                junction = exits.targets[link]
                if current[node] > arrived[junction]:
                    arrived[junction], arrived_from[junction] = current[node], node
        previous = current
    ends = np.where(graph.final, arrived, -np.inf)
    if frames == 0 or ends.max() == -np.inf:
        return np.empty(0, np.int32)
    path = np.empty(frames, np.int32)
    path[-1] = arrived_from[ends.argmax()]
    for t in range(frames - 1, 0, -1):
        path[t - 1] = origin[t, path[t]]
    return path
