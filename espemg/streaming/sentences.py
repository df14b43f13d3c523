"""Cuts a stream of frame scores into sentences, and recognises each."""

from typing import NamedTuple

import numpy as np

from espemg.asr.decoder import Search
from espemg.core.frames import FRAME_RATE
from espemg.decoding.recogniser import Recogniser
from espemg.decoding.recognition import Recognition
from espemg.formats.signals import Signal
from espemg.inference import input_checks
from espemg.streaming.second_pass import SecondPass
from espemg.systems.base import Recording

# A sentence ends after a pause, or at a length that bounds the decoder's memory.
_PAUSE_FRAMES, _LONGEST_FRAMES = 80, 3000
# The next word may be starting unnoticed, so the last frames of a pause go to the next sentence too.
_OVERLAP_FRAMES = 30
_NAME = "The stream"


class Block(NamedTuple):
    """The few frames that a streaming model takes in one step."""

    samples: np.ndarray  # cleaned EMG, [samples, channels]
    features: np.ndarray  # [frames, dimensions]
    scores: np.ndarray  # [frames, columns]


class Sentences:
    """Decodes blocks as they come, and begins a new search whenever a sentence has ended."""

    def __init__(
        self,
        recogniser: Recogniser,
        session: str | None,
        mode: str | None,
        block_frames: int,
        n_best: int,
        second_pass: SecondPass | None = None,
    ) -> None:
        self._second_pass = second_pass
        self._recogniser, self._session, self._mode, self._n_best = recogniser, session, mode, n_best
        self._overlap_blocks = _OVERLAP_FRAMES // block_frames
        self._search, self._blocks = Search(recogniser.decoder(mode)), list[Block]()
        self._total_frames = self._sentence_frames = self._pause_frames = 0
        # The loudest stretch, until any is taken for speech: too weak a signal gives nothing but pauses.
        self._loudest: tuple[float, list[Block]] | None = (-1.0, [])

    def feed(self, block: Block) -> list[Recognition]:
        """Decode one more block. Return the sentence that ends with it, if one does."""
        self._search.feed(block.scores)
        self._blocks.append(block)
        self._total_frames, self._sentence_frames = (
            self._total_frames + len(block.scores),
            self._sentence_frames + len(block.scores),
        )
        self._pause_frames = self._pause_frames + len(block.scores) if self._search.in_pause() else 0
        return self.finish() if self._pause_frames >= _PAUSE_FRAMES or self._sentence_frames >= _LONGEST_FRAMES else []

    def partial(self) -> str:
        return " ".join(self._search.partial())

    def finish(self, closing: bool = False) -> list[Recognition]:
        """End the sentence under way, and return its recognition unless it was only a pause.

        When the stream is `closing` and nothing was ever recognised, an empty recognition carries the warnings about
        its loudest stretch, so that the user learns why.
        """
        blocks, finished = self._blocks, []
        if self._pause_frames < self._sentence_frames:
            recognition = self._read(blocks)
            finished = [self._with_doubts(recognition, blocks)] if recognition.text or recognition.declined else []
        if finished:
            self._loudest = None
        elif self._loudest and blocks:
            power = float(np.mean([np.square(block.samples).mean() for block in blocks]))
            self._loudest = max(self._loudest, (power, blocks), key=lambda pair: pair[0])
        if closing and self._loudest and self._loudest[1]:
            nothing_heard = self._with_doubts(Recognition(()), self._loudest[1])
            finished = [nothing_heard] if nothing_heard.warnings else []
        self._search = Search(self._recogniser.decoder(self._mode))
        self._blocks = blocks[-self._overlap_blocks :] if self._pause_frames >= _PAUSE_FRAMES else []
        for block in self._blocks:
            self._search.feed(block.scores)
        self._sentence_frames = self._pause_frames = 0
        return finished

    def _read(self, blocks: list[Block]) -> Recognition:
        if self._second_pass:
            scores = self._second_pass(np.concatenate([block.features for block in blocks]))
            lattice = self._recogniser.decoder(self._mode).decode(scores)
        else:
            scores, lattice = np.concatenate([block.scores for block in blocks]), self._search.lattice()
        return self._recogniser.read(lattice, scores, self._mode, self._n_best, self._total_frames - len(scores))

    def _with_doubts(self, recognition: Recognition, blocks: list[Block]) -> Recognition:
        samples, features, _ = map(np.concatenate, zip(*blocks, strict=True))
        doubts = input_checks.doubts(
            self._recogniser.system,
            Signal(samples, FRAME_RATE * len(samples) / len(features)),
            lambda gain: Recording(gain * features, self._session, self._mode),
        )
        return input_checks.with_doubts(recognition, doubts, _NAME, bool(self._recogniser.language.phrases))
