"""The compiled core of the decoder: token passing over a word loop and a language model.

A token is the best path into one node with one language-model state. The language model scores a word
as it is entered. Each path that leaves a word adds a row to the word ends, which hold the history of
every token and are the nodes of the lattice.

A word pays its whole language cost on entry but earns its frames' score only as it goes, so pruning by the plain
score would drop rare words at once. Pruning therefore lends a token the share of that cost that lies ahead of it.
"""

import numba
import numpy as np

from espemg.asr.graph import PAUSE, Graph
from espemg.asr.language_model import Automaton, advance

# Columns of tokens and of word ends. PLACE is a node in a token and a junction in a word end. ORIGIN is the
# word end before the word. ENTRY is the score on entering the word, so SCORE - ENTRY is its frames' score.
PLACE, STATE, ORIGIN, SCORE, ENTRY, WORD, FRAME = range(7)
# In a token, the last two are its word's language cost, and the score that pruning goes by.
_COST, _RANK = WORD, FRAME
COLUMNS = 7


@numba.njit(cache=True)
def search_frames(
    graph: Graph,
    model: Automaton,
    scores: np.ndarray,
    tokens: np.ndarray,
    ends: np.ndarray,
    fresh: int,
    used: int,
    frame: int,
    options: tuple[float, float, float, float, int],
) -> tuple[np.ndarray, np.ndarray, int, int]:
    """Advance over `scores`. The rows of `ends` from `fresh` to `used` are those of the latest frame."""
    lm_weight, word_penalty, beam, word_beam, max_active = options
    following, exits, entries = graph.following, graph.exits, graph.entries
    emitted = np.empty(len(graph.columns))
    emitted_at = np.full(len(graph.columns), -1)
    slots = np.full(1024, -1, np.int32)
    pool = np.empty((512, COLUMNS))
    for t in range(len(scores)):
        bound = len(tokens) + _fan_out(following.offsets, tokens) + _fan_out(entries.offsets, ends[fresh:used])
        slots, mask = _cleared(slots, bound)
        pool = _with_room(pool, 0, bound)
        count, best = 0, -np.inf
        for source in range(len(tokens) + used - fresh):
            is_token = source < len(tokens)
            if is_token:
                place, state = int(tokens[source, PLACE]), int(tokens[source, STATE])
                origin, before, entry = tokens[source, ORIGIN], tokens[source, SCORE], tokens[source, ENTRY]
                cost = tokens[source, _COST]
                first, last = following.offsets[place] - 1, following.offsets[place + 1]
            else:
                end = fresh + source - len(tokens)
                place, state = int(ends[end, PLACE]), int(ends[end, STATE])
                origin, before, entry, cost = float(end), ends[end, SCORE], 0.0, 0.0
                first, last = entries.offsets[place], entries.offsets[place + 1]
            for link in range(first, last):
                score, next_state = before, state
                if is_token:
                    node = place if link == first else following.targets[link]
                else:
                    node = entries.targets[link]
                    if graph.word[node] != PAUSE:
                        language, next_state = advance(model, state, graph.word[node])
                        score += lm_weight * language - word_penalty
                    entry, cost = score, before - score
                emission = graph.emission[node]
                if emitted_at[emission] != t:
                    emitted_at[emission], emitted[emission] = t, 0.0
                    for stream in range(graph.columns.shape[1]):
                        emitted[emission] += scores[t, graph.columns[emission, stream]]
                score += emitted[emission]
                rank = score + cost * graph.ahead[node]
                if rank >= best - beam:
                    best = max(best, rank)
                    row, count = _claim(slots, mask, pool, node, next_state, count)
                    if score > pool[row, SCORE]:
                        pool[row, ORIGIN], pool[row, SCORE], pool[row, ENTRY] = origin, score, entry
                        pool[row, _COST], pool[row, _RANK] = cost, rank
        cutoff = best - beam
        if count > max_active:
            cutoff = max(cutoff, _cutoff(pool[:count], best, max_active))
        tokens = pool[:count][pool[:count, _RANK] >= cutoff]
        leader = pool[:count, SCORE].max()
        bound = _fan_out(exits.offsets, tokens)
        slots, mask = _cleared(slots, bound)
        ends = _with_room(ends, used, bound)
        fresh = used
        for source in range(len(tokens)):
            node, score = int(tokens[source, PLACE]), tokens[source, SCORE]
            if score < leader - word_beam:
                continue
            for link in range(exits.offsets[node], exits.offsets[node + 1]):
                row, used = _claim(slots, mask, ends, exits.targets[link], int(tokens[source, STATE]), used)
                if score > ends[row, SCORE]:
                    ends[row, ORIGIN], ends[row, ENTRY] = tokens[source, ORIGIN], tokens[source, ENTRY]
                    ends[row, SCORE], ends[row, WORD], ends[row, FRAME] = (
                        score,
                        graph.word[node],
                        frame + t + 1,
                    )
    return tokens, ends, fresh, used


@numba.njit(cache=True)
def words_before(ends: np.ndarray, end: int) -> np.ndarray:
    """The words on the path to a word end."""
    words = []
    while end >= 0:
        if ends[end, WORD] != PAUSE:
            words.append(int(ends[end, WORD]))
        end = int(ends[end, ORIGIN])
    return np.array(words[::-1], np.int64)


@numba.njit(cache=True, inline="always")
def _claim(slots: np.ndarray, mask: int, rows: np.ndarray, place: int, state: int, count: int) -> tuple[int, int]:
    """The row for a place and a state, which is new if there was none, and the number of rows."""
    slot = ((place * 2654435761 + state * 40503001) >> 7) & mask
    while slots[slot] >= 0:
        if rows[slots[slot], PLACE] == place and rows[slots[slot], STATE] == state:
            return slots[slot], count
        slot = (slot + 1) & mask
    slots[slot] = count
    rows[count, PLACE], rows[count, STATE], rows[count, SCORE] = place, state, -np.inf
    return count, count + 1


@numba.njit(cache=True)
def _cutoff(tokens: np.ndarray, best: float, keep: int) -> float:
    """About the rank of the `keep`-th best token."""
    bins = 256
    width = (best - tokens[:, _RANK].min()) / (bins - 1) + 1e-9
    histogram = np.zeros(bins, np.int64)
    for row in range(len(tokens)):
        histogram[int((best - tokens[row, _RANK]) / width)] += 1
    for n in range(bins):
        keep -= histogram[n]
        if keep <= 0:
            break
    return best - (n + 1) * width


@numba.njit(cache=True)
def _fan_out(offsets: np.ndarray, rows: np.ndarray) -> int:
    total = 0
    for row in range(len(rows)):
        place = int(rows[row, PLACE])
        total += offsets[place + 1] - offsets[place]
    return total


@numba.njit(cache=True)
def _cleared(slots: np.ndarray, entries: int) -> tuple[np.ndarray, int]:
    size = 64
    while size < 2 * entries:
        size *= 2
    if size > len(slots):
        slots = np.empty(size, np.int32)
    slots[:size] = -1
    return slots, size - 1


@numba.njit(cache=True)
def _with_room(rows: np.ndarray, used: int, more: int) -> np.ndarray:
    if used + more <= len(rows):
        return rows
    larger = np.empty((2 * (used + more), rows.shape[1]))
    for row in range(used):
        for column in range(rows.shape[1]):
            larger[row, column] = rows[row, column]
    return larger
