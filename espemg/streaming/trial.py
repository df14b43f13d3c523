"""Scores a causal model as it is used live: a session's takes arrive as one stream, which finds their ends."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from espemg.core import progress
from espemg.data.datadir import group_by
from espemg.decoding.batch_text import recipe_settings
from espemg.decoding.trials import TrialData
from espemg.formats.signals import Signal
from espemg.inference.setup import Setup
from espemg.language.building import StoredLanguage
from espemg.scoring.results import STREAMED, write_records
from espemg.scoring.text_scores import score_text

if TYPE_CHECKING:
    from espemg.streaming.stream import Stream

_CHUNK_SECONDS = 0.1
_QUIET_SECONDS = 0.2  # whole periods of 50 and of 60 Hz, so that hum goes on smoothly when it is repeated
_REST_REPEATS = 6


def score_stream(data: TrialData, setup: Setup, stored_language: StoredLanguage, folder: Path) -> None:
    """Stream each session's takes, and write the error rates.

    A word counts for the take in which it ends, including the rest that follows that take.
    """
    from espemg.decoding.recogniser import PhoneLoop, Recogniser
    from espemg.streaming.stream import Stream

    (system, settings), language = data.load(), stored_language.load()
    loop = PhoneLoop(system, data.known, settings.lm_weight)
    recogniser = Recogniser(system, language, recipe_settings(settings, language), loop)
    network, partners = data.model.model.load(), [partner.load() for partner in data.model.partners]
    text = {}
    streams = group_by(data.utterances, lambda u: (u.session, u.mode))
    for (session, mode), takes in progress.tracked(list(streams.items())):
        emg, ends = joined_by_rest([u.load_emg() for u in takes])
        stream = Stream(network, partners, setup, lambda: recogniser, emg.rate, session, mode, 1)
        for take, words in zip(takes, _words_of_each(stream, emg, ends), strict=True):
            text[take.id] = " ".join(words)
    write_records(folder, score_text(data.system_name, data.set_name + STREAMED, data.utterances, text, False))


def joined_by_rest(takes: Sequence[Signal]) -> tuple[Signal, np.ndarray]:
    """Join the takes into one signal, with rest after each, and return the time at which each rest ends.

    A take's rest is its own quietest stretch, repeated.
    """
    parts: list[np.ndarray] = []
    for take in takes:
        centred = take.samples - take.samples.mean(axis=0)
        quiet = _quietest(centred, round(_QUIET_SECONDS * take.rate))
        parts.append(np.concatenate([centred, np.tile(quiet, (_REST_REPEATS, 1))]))
    return Signal(np.concatenate(parts), takes[0].rate), np.cumsum(list(map(len, parts))) / takes[0].rate


def _quietest(samples: np.ndarray, length: int) -> np.ndarray:
    """Cut the samples into stretches of `length`, counted from the end, and return the quietest.

    Its drift is removed, so that its two ends meet when it is repeated.
    """
    from scipy.signal import detrend

    length = min(length, len(samples))
    stretches = detrend(samples[len(samples) % length :].reshape(-1, length, samples.shape[1]), axis=1)
    return stretches[np.log(stretches.var(axis=1) + 1e-30).sum(axis=1).argmin()].astype(samples.dtype)


def _words_of_each(stream: "Stream", emg: Signal, ends: np.ndarray) -> list[list[str]]:
    size = round(_CHUNK_SECONDS * emg.rate)
    sentences = []
    for start in range(0, len(emg.samples), size):
        sentences += stream.feed(emg.samples[start : start + size]).recognitions
    sentences += stream.close().recognitions
    words: list[list[str]] = [[] for _ in ends]
    for word in (word for sentence in sentences for word in sentence.words):
        words[np.searchsorted(ends[:-1], word.end)].append(word.word)
    return words
