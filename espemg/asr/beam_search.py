"""The compiled core of the decoder: token passing through a prefix tree, with language-model look-ahead.

A token is one phone's HMM under one language-model state, with the best path into each of its states. The language
model scores a word as it ends; until then, pruning adds the best score that any word below the token could get. Each
path that leaves a word adds a row to the word ends, which hold the history of every token and are the lattice's nodes.
"""

from typing import NamedTuple

import numba
import numpy as np

from espemg.asr.graph import PAUSE
from espemg.asr.look_ahead import LookAhead, fill_tables, kernel, offset_of
from espemg.asr.prefix_tree import PrefixTree
from espemg.language.automaton import Automaton, advance

# The columns of a word end. ORIGIN is the word end before the word, and FRAME the first one after it.
JUNCTION, STATE, ORIGIN, SCORE, WORD, FRAME = range(6)
END_COLUMNS = 6

_BINS = 256


class Tokens(NamedTuple):
    """Column 0 of `scores` and `origins` is the path that is about to enter; the HMM's states follow."""

    keys: np.ndarray  # the node and the language-model state; then where the next branches are in its tables, or -1
    ahead: np.ndarray  # weighted
    ranks: np.ndarray  # the best score, with the look-ahead
    scores: np.ndarray
    origins: np.ndarray  # word ends


class Beams(NamedTuple):
    lm_weight: float
    word_penalty: float
    beam: float
    word_beam: float
    max_active: int


class Progress(NamedTuple):
    tokens: Tokens
    active: int  # of them
    ends: np.ndarray
    fresh: int  # the first word end of the latest frame
    used: int
    frame: int
    cutoff: float


@numba.njit(cache=True)
def empty_tokens(size: int, states: int, tables: int) -> Tokens:
    paths = (size, states + 1)
    return Tokens(
        np.empty((size, 2 + tables), np.int32),
        np.empty(size),
        np.empty(size),
        np.empty(paths),
        np.empty(paths, np.int32),
    )


@numba.njit(cache=True)
def search_frames(
    tree: PrefixTree, model: Automaton, ahead: LookAhead, scores: np.ndarray, beams: Beams, progress: Progress
) -> Progress:
    tokens, active, ends, fresh, used, frame, cutoff = progress
    emitted, emitted_at = np.empty(len(tree.columns)), np.full(len(tree.columns), -1, np.int32)
    columns, slots = np.empty(scores.shape[1] + len(tree.means.offsets) - 1), np.empty(0, np.int32)
    for t in range(len(scores)):
        bound = active + _fan_out(tree.following.offsets, tokens.keys[:active, 0])
        bound += _fan_out(tree.entries.offsets, ends[fresh:used, JUNCTION])
        tokens, slots = _with_room(tokens, active, bound), _emptied(slots, bound)
        active = _enter(tree, model, ahead, beams, tokens, active, ends, fresh, used, cutoff, slots[: _slots(bound)])
        _add_means(tree, scores[t], columns)
        best = _emit(tree, columns, emitted, emitted_at, t, tokens, active)
        cutoff = _cutoff(tokens.ranks[:active], best, beams)
        active = _prune(tokens, active, cutoff)
        words = _ended_words(tree, model, beams, tokens, active, cutoff)
        bound = _fan_out(tree.exits.offsets, words[:, JUNCTION])
        if used + bound > len(ends):
            ends = _copied(ends[:used], 2 * (used + bound))
        slots, fresh, frame = _emptied(slots, bound), used, frame + 1
        used = _add_ends(tree, words, ends, used, frame, slots[: _slots(bound)])
    return Progress(tokens, active, ends, fresh, used, frame, cutoff)


@numba.njit(cache=True)
def words_before(ends: np.ndarray, end: int) -> np.ndarray:
    """The words on the path to a word end."""
    words = []
    while end >= 0:
        if ends[end, WORD] != PAUSE:
            words.append(int(ends[end, WORD]))
        end = int(ends[end, ORIGIN])
    return np.array(words[::-1], np.int64)


@kernel
def _enter(
    tree: PrefixTree,
    model: Automaton,
    ahead: LookAhead,
    beams: Beams,
    tokens: Tokens,
    active: int,
    ends: np.ndarray,
    fresh: int,
    used: int,
    cutoff: float,
    slots: np.ndarray,
) -> int:
    """Pass the paths that leave a phone, or a word, to the next phones. Returns the number of tokens."""
    keys, aheads, _, scores, origins = tokens
    unigrams, tables, branches, branch_scores = ahead.unigrams, ahead.tables, ahead.branches, ahead.scores
    cursors = ahead.cursors
    following, entries, branch_of = tree.following, tree.entries, tree.branch
    backoff_scores, backoff_targets = model.backoff_scores, model.backoff_targets
    count, last, mask, weight = active, scores.shape[1] - 1, len(slots) - 1, beams.lm_weight
    for row in range(active):
        slot = _hash(keys[row, 0], keys[row, 1]) & mask
        while slots[slot] >= 0:
            slot = (slot + 1) & mask
        slots[slot] = row
    for source in range(active + used - fresh):
        if source < active:
            before, origin, history = scores[source, last], origins[source, last], keys[source, 1]
            if before + aheads[source] < cutoff:
                continue
            nodes = following.targets[following.offsets[keys[source, 0]] : following.offsets[keys[source, 0] + 1]]
        else:
            origin = fresh + source - active
            before, history, junction = ends[origin, SCORE], int(ends[origin, STATE]), int(ends[origin, JUNCTION])
            nodes = entries.targets[entries.offsets[junction] : entries.offsets[junction + 1]]
        if history and len(nodes):
            if tables[history, 0] < 0:
                fill_tables(ahead, tree, model, history)
            state, level = history, 0
            while state:
                offset = keys[source, 2 + level] if source < active else -1
                if offset < 0:
                    offset = offset_of(branches, tables[state, 0], tables[state, 1], branch_of[nodes[0]])
                    if source < active:
                        keys[source, 2 + level] = offset
                cursors[level] = tables[state, 0] + offset
                state, level = backoff_targets[state], level + 1
        for node in nodes:
            branch, state, score, hope, level = branch_of[node], history, before, 0.0, 0
            if branch:
                hope = unigrams[branch]
                while state:
                    while branches[cursors[level]] < branch:
                        cursors[level] += 1
                    if branches[cursors[level]] == branch:
                        hope = branch_scores[cursors[level]]
                        break
                    score, state, level = score + weight * backoff_scores[state], backoff_targets[state], level + 1
                hope = weight * hope - beams.word_penalty
            if score + hope < cutoff:
                continue
            slot = _hash(node, state) & mask
            while slots[slot] >= 0 and (keys[slots[slot], 0] != node or keys[slots[slot], 1] != state):
                slot = (slot + 1) & mask
            if slots[slot] < 0:
                slots[slot], keys[count, 0], keys[count, 1], aheads[count] = count, node, state, hope
                for column in range(last + 1):
                    scores[count, column] = -np.inf
                for column in range(2, keys.shape[1]):
                    keys[count, column] = -1
                count += 1
            if score > scores[slots[slot], 0]:
                scores[slots[slot], 0], origins[slots[slot], 0] = score, origin
    return count


@numba.njit(cache=True)
def _add_means(tree: PrefixTree, scores: np.ndarray, columns: np.ndarray) -> None:
    """`columns` gets a frame's scores and, counted from its end, the logarithms of the tree's means of likelihoods."""
    for column in range(len(scores)):
        columns[column] = scores[column]
    (offsets, members), shares = tree.means, tree.shares
    if len(members):
        top, likelihoods = -np.inf, np.empty(len(scores))
        for score in scores:
            top = max(top, score)
        for column in range(len(scores)):
            likelihoods[column] = np.exp(scores[column] - top)
        for mean in range(len(offsets) - 1):
            total = 1e-300
            for link in range(offsets[mean], offsets[mean + 1]):
                total += shares[link] * likelihoods[members[link]]
            columns[-1 - mean] = top + np.log(total)


@kernel
def _emit(
    tree: PrefixTree,
    columns: np.ndarray,
    emitted: np.ndarray,
    emitted_at: np.ndarray,
    t: int,
    tokens: Tokens,
    active: int,
) -> float:
    """Every path takes a frame. Returns the best rank."""
    keys, aheads, ranks, scores, origins = tokens
    emissions, sources, best = tree.emissions, tree.columns, -np.inf
    for row in range(active):
        node, top = keys[row, 0], -np.inf
        for state in range(emissions.shape[1], 0, -1):
            score, emission = scores[row, state], emissions[node, state - 1]
            if scores[row, state - 1] > score:
                score, origins[row, state] = scores[row, state - 1], origins[row, state - 1]
            if score > -np.inf and emission >= 0:
                if emitted_at[emission] != t:
                    total = 0.0
                    for stream in range(sources.shape[1]):
                        total += columns[sources[emission, stream]]
                    emitted_at[emission], emitted[emission] = t, total
                scores[row, state] = score + emitted[emission]
                top = max(top, scores[row, state])
        if emissions[node, -1] < 0:  # a shorter HMM leaves through the last column too
            state = 1
            while emissions[node, state] >= 0:
                state += 1
            scores[row, -1], origins[row, -1] = scores[row, state], origins[row, state]
        scores[row, 0], ranks[row] = -np.inf, top + aheads[row]
        best = max(best, ranks[row])
    return best


@numba.njit(cache=True)
def _cutoff(ranks: np.ndarray, best: float, beams: Beams) -> float:
    """The beam's edge or, if that is higher, about the rank of the last token that `max_active` allows."""
    if len(ranks) <= beams.max_active:
        return best - beams.beam
    width, histogram, room = 1e-9, np.zeros(_BINS + 1, np.int32), beams.max_active
    for rank in ranks:
        width = max(width, min(beams.beam, best - rank) / _BINS)
    for rank in ranks:
        histogram[int(min((best - rank) / width, _BINS))] += 1
    for n in range(_BINS):
        room -= histogram[n]
        if room <= 0:
            break
    return best - (n + 1) * width


@kernel
def _prune(tokens: Tokens, active: int, cutoff: float) -> int:
    keys, aheads, ranks, scores, origins = tokens
    kept = 0
    for row in range(active):
        if ranks[row] >= cutoff:
            aheads[kept], ranks[kept] = aheads[row], ranks[row]
            for column in range(keys.shape[1]):
                keys[kept, column] = keys[row, column]
            for column in range(scores.shape[1]):
                scores[kept, column], origins[kept, column] = scores[row, column], origins[row, column]
            kept += 1
    return kept


@numba.njit(cache=True)
def _ended_words(
    tree: PrefixTree, model: Automaton, beams: Beams, tokens: Tokens, active: int, cutoff: float
) -> np.ndarray:
    """Rows like word ends, with the node in place of a junction, for the paths that leave a word within the beams."""
    keys, aheads, _, scores, origins = tokens
    offsets, words = tree.words
    word_ends, count, last = np.empty((_fan_out(offsets, keys[:active, 0]), END_COLUMNS)), 0, scores.shape[1] - 1
    for row in range(active):
        node = keys[row, 0]
        if offsets[node] < offsets[node + 1] and scores[row, last] + aheads[row] >= cutoff:
            for link in range(offsets[node], offsets[node + 1]):
                score, state = scores[row, last], keys[row, 1]
                if words[link] != PAUSE:
                    language, state = advance(model, state, words[link])
                    score += beams.lm_weight * language - beams.word_penalty
                if score >= cutoff:
                    word_ends[count, JUNCTION], word_ends[count, STATE], word_ends[count, ORIGIN] = (
                        node,
                        state,
                        origins[row, last],
                    )
                    word_ends[count, SCORE], word_ends[count, WORD] = score, words[link]
                    count, cutoff = count + 1, max(cutoff, score - beams.word_beam)
    kept = 0
    for row in range(count):
        if word_ends[row, SCORE] >= cutoff:
            for column in range(END_COLUMNS):
                word_ends[kept, column] = word_ends[row, column]
            kept += 1
    return word_ends[:kept]


@kernel
def _add_ends(tree: PrefixTree, words: np.ndarray, ends: np.ndarray, used: int, frame: int, slots: np.ndarray) -> int:
    """Keep the best path for each junction, state and word. Returns the number of word ends."""
    (offsets, junctions), mask = tree.exits, len(slots) - 1
    for row in range(len(words)):
        node, state, word = int(words[row, JUNCTION]), int(words[row, STATE]), int(words[row, WORD])
        for junction in junctions[offsets[node] : offsets[node + 1]]:
            slot = _hash(junction + 4099 * word, state) & mask
            while slots[slot] >= 0 and (
                ends[slots[slot], JUNCTION] != junction
                or ends[slots[slot], STATE] != state
                or ends[slots[slot], WORD] != word
            ):
                slot = (slot + 1) & mask
            if slots[slot] < 0:
                ends[used, JUNCTION], ends[used, STATE], ends[used, WORD] = junction, state, word
                ends[used, SCORE], ends[used, FRAME] = -np.inf, frame
                slots[slot] = used
                used += 1
            end = slots[slot]
            if words[row, SCORE] > ends[end, SCORE]:
                ends[end, ORIGIN], ends[end, SCORE] = words[row, ORIGIN], words[row, SCORE]
    return used


@numba.njit(cache=True, inline="always")
def _hash(place: int, state: int) -> int:
    return (place * 2654435761 + state * 40503001) >> 7


@kernel
def _fan_out(offsets: np.ndarray, places: np.ndarray) -> int:
    total = 0
    for place in places:
        total += offsets[int(place) + 1] - offsets[int(place)]
    return total


@numba.njit(cache=True)
def _slots(entries: int) -> int:
    size = 64
    while size <= entries * 3 // 2:
        size *= 2
    return size


@numba.njit(cache=True)
def _emptied(slots: np.ndarray, entries: int) -> np.ndarray:
    if _slots(entries) > len(slots):
        slots = np.empty(_slots(entries), np.int32)
    slots[: _slots(entries)] = -1
    return slots


@numba.njit(cache=True)
def _with_room(tokens: Tokens, active: int, size: int) -> Tokens:
    if size <= len(tokens.keys):
        return tokens
    larger = empty_tokens(2 * size, tokens.scores.shape[1] - 1, tokens.keys.shape[1] - 2)
    for row in range(active):
        for column in range(tokens.keys.shape[1]):
            larger.keys[row, column] = tokens.keys[row, column]
        larger.ahead[row] = tokens.ahead[row]
        for column in range(tokens.scores.shape[1]):
            larger.scores[row, column], larger.origins[row, column] = (
                tokens.scores[row, column],
                tokens.origins[row, column],
            )
    return larger


@numba.njit(cache=True)
def _copied(ends: np.ndarray, size: int) -> np.ndarray:
    larger = np.empty((size, END_COLUMNS))
    for row in range(len(ends)):
        for column in range(END_COLUMNS):
            larger[row, column] = ends[row, column]
    return larger
