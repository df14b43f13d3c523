"""What the synthesiser reads: a row for each phone or pause, with its number and its place in its word."""

from collections.abc import Sequence

import numpy as np

from espemg.formats.labels import Alignment

PLACES = 4  # inside a word, first, last, or both
MARGIN = 10  # frames of silence before and after the speech

_PAUSE = (0, 0)


def script_of(words: Sequence[Sequence[int]]) -> np.ndarray:
    """The script, [phones, 2], of words that are given as the numbers of their phones. An empty word is a pause."""
    rows = [_PAUSE]
    for word in [*words, ()]:
        rows += [(phone, _place(n == 0, n + 1 == len(word))) for n, phone in enumerate(word)]
        if not word and rows[-1] != _PAUSE:
            rows.append(_PAUSE)
    return np.array(rows)


def timed_script(alignment: Alignment, frames: int, phones: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The script of aligned speech, and the frames at which each row starts and the last one ends."""
    starts, ends = ({span[side] for span in alignment.words} for side in (0, 1))
    spans = [span for span in alignment.phones if span.start < min(span.end, frames)]
    rows, edges, reached = [_PAUSE], [max(0, spans[0].start - MARGIN)], spans[0].start
    for start, end, label in spans:
        if start > reached:
            rows, edges = [*rows, _PAUSE], [*edges, reached]
        rows.append((phones.index(label), _place(start in starts, end in ends)))
        edges.append(max(start, edges[-1]))
        reached = min(end, frames)
    return np.array([*rows, _PAUSE]), np.array([*edges, reached, min(frames, reached + MARGIN)])


def _place(is_first: bool, is_last: bool) -> int:
    """A phone's place in its word: 0 inside it, 1 first, 2 last, and 3 if it is the only one."""
    if is_last:
        return 3 if is_first else 2
    return 1 if is_first else 0
