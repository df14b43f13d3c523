"""Phones as three-state HMMs, and how a model names the score of each state."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from espemg.formats.labels import Alignment

STATES = 3

# For each state of a phone, the columns of the frame scores whose sum is that state's score.
Hmm = tuple[tuple[int, ...], ...]


class Topology(Protocol):
    """What the decoder and the aligner need to know about a model. Phone 0 is silence."""

    @property
    def phones(self) -> Sequence[str]: ...

    @property
    def has_context(self) -> bool: ...

    def hmm(self, left: int, phone: int, right: int) -> Hmm: ...


def class_count(phones: Sequence[str]) -> int:
    return STATES * (len(phones) - 1) + 1


def subphone_class(phone: np.ndarray | int, state: np.ndarray | int) -> np.ndarray:
    """The begin, middle and end of each phone, after one class for silence."""
    return np.where(phone == 0, 0, STATES * (phone - 1) + state + 1)


def frame_states(alignment: Alignment, frames: int, phones: Sequence[str]) -> np.ndarray:
    """[frames, 4]: left phone, phone, right phone and state. Each phone is cut into equal parts."""
    index = {phone: number for number, phone in enumerate(phones)}
    spans = [span for span in alignment.phones if span.start < min(span.end, frames)]
    states = np.zeros((frames, 4), np.int32)
    for n, (start, end, label) in enumerate(spans):
        left = index[spans[n - 1].label] if n and spans[n - 1].end >= start else 0
        right = index[spans[n + 1].label] if n + 1 < len(spans) and spans[n + 1].start <= end else 0
        phone_states = states[start:end]
        phone_states[:, :3] = left, index[label], right
        phone_states[:, 3] = (np.arange(len(phone_states)) + 0.5) * STATES // len(phone_states)
    return states


def frame_classes(states: np.ndarray) -> np.ndarray:
    return subphone_class(states[:, 1], states[:, 3])
