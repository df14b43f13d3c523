"""The same search from the end of an utterance. A path that a poor beginning loses is seldom lost this way too."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from espemg.asr.decoder import Decoder
from espemg.asr.lattice import Hypothesis
from espemg.asr.settings import SearchSettings
from espemg.asr.topology import Hmm, Topology
from espemg.formats.lexicon import Lexicon
from espemg.language.automaton import Automaton


class BackwardDecoder:
    """`model` takes the words of a sentence from the last to the first."""

    def __init__(self, topology: Topology, lexicon: Lexicon, model: Automaton, settings: SearchSettings) -> None:
        mirrored = {word: [phones[::-1] for phones in entries] for word, entries in lexicon.items()}
        self._decoder = Decoder(_Mirrored(topology), mirrored, model, settings)

    def n_best(self, scores: np.ndarray, settings: SearchSettings, count: int) -> list[Hypothesis]:
        """Their words and frames run forwards."""
        lattice, frames = self._decoder.decode(scores[::-1], settings), len(scores)
        return [
            reversed_path._replace(
                words=reversed_path.words[::-1],
                frames=tuple((frames - end, frames - start) for start, end in reversed_path.frames[::-1]),
            )
            for reversed_path in lattice.n_best(count, settings.lm_weight, settings.word_penalty)
        ]


@dataclass(frozen=True)
class _Mirrored:
    forward: Topology

    @property
    def phones(self) -> Sequence[str]:
        return self.forward.phones

    @property
    def has_context(self) -> bool:
        return self.forward.has_context

    def hmm(self, left: int, phone: int, right: int) -> Hmm:
        return self.forward.hmm(right, phone, left)[::-1]
