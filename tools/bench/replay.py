"""Real silent takes of EMG-UKA, joined by real rest, as a live page would get them."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import numpy as np

from espemg.data.datadir import Utterance
from espemg.inference.model import Model

RATE = 600

_HUM_PERIOD, _FADE = 12, 24  # samples


class Take(NamedTuple):
    samples: np.ndarray
    start: int  # the samples at which its first word starts and its last one ends
    end: int
    text: str


class Phrase(NamedTuple):
    start: int  # likewise, in the stream
    end: int
    text: str


def timed_take(model: Model, u: Utterance) -> Take:
    """The words are where the model aligns the transcript."""
    emg = u.load_emg()
    with warnings.catch_warnings(action="ignore"):
        words = model.with_language([u.text]).recognise(emg, None, u.session, u.mode).n_best[0].words
    return Take(emg.samples, round(words[0].start * RATE), round(words[-1].end * RATE), u.text)


def rests_of(corpus: Path, utterances: Sequence[Utterance]) -> list[np.ndarray]:
    """What each file holds before its marker, about a quarter of a second. The corpus has no longer rest.

    Speakers often move already, so only the quieter half counts as rest.
    """
    rests = []
    for u in utterances:
        speaker, session, number = u.id.split("-")
        name = f"{speaker}_{session}_{number}"
        start = int((corpus / f"offset/{speaker}/{session}/offset_{name}.txt").read_text().split()[2])
        samples = np.fromfile(corpus / f"emg/{speaker}/{session}/e07_{name}.adc", "<i2").reshape(-1, 7)[:start, :6]
        if len(samples) > 4 * _FADE:
            rests.append(samples.astype(np.float32))
    rests.sort(key=lambda rest: np.log((rest[_HUM_PERIOD:] - rest[:-_HUM_PERIOD]).var(axis=0)).sum())
    return rests[: len(rests) // 2]


def joined(takes: Sequence[Take], rests: Sequence[np.ndarray], rest_seconds: float) -> tuple[np.ndarray, list[Phrase]]:
    """So much rest comes before each take, and after the last."""
    pieces, phrases = [rests[0].copy()], []
    spare = cycle(rests[n] for n in np.random.default_rng(0).permutation(len(rests)))
    for take in takes:
        _add_rest(pieces, spare, rest_seconds)
        start = _append(pieces, take.samples)
        phrases.append(Phrase(start + take.start, start + take.end, take.text))
    _add_rest(pieces, spare, rest_seconds)
    return np.concatenate(pieces), phrases


def _add_rest(pieces: list[np.ndarray], rests: Iterator[np.ndarray], seconds: float) -> None:
    count = len(pieces)
    while sum(map(len, pieces[count:])) < seconds * RATE:
        _append(pieces, next(rests))


def _append(pieces: list[np.ndarray], samples: np.ndarray) -> int:
    """Fades it in at the level and the phase of the hum that came before. Returns where its first sample would lie."""
    tail = pieces[-1][-_FADE:]
    misfits = [np.diff(samples[n : n + _FADE] - tail, axis=0).var(axis=0).sum() for n in range(_HUM_PERIOD)]
    shift = int(np.argmin(misfits))
    samples = samples[shift:] + (tail - samples[shift : shift + _FADE]).mean(axis=0)
    tail += np.linspace(0, 1, _FADE)[:, None] * (samples[:_FADE] - tail)
    start = sum(map(len, pieces)) - _FADE - shift
    pieces.append(samples[_FADE:])
    return start
