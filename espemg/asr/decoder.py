"""The decoder: frame scores from any model in, words out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from espemg.asr import beam_search as core
from espemg.asr.graph import PAUSE, word_loop
from espemg.asr.language_model import Automaton, advance
from espemg.asr.lattice import Lattice, build_lattice
from espemg.asr.settings import SearchSettings
from espemg.asr.topology import Topology
from espemg.formats.lexicon import Lexicon


@dataclass
class Decoder:
    """The words of `model` are those of `lexicon`, in sorted order."""

    topology: Topology
    lexicon: Lexicon
    model: Automaton
    settings: SearchSettings

    def __post_init__(self) -> None:
        self.words = sorted(self.lexicon)
        self.graph = word_loop(self.words, self.lexicon, self.topology)

    def decode(self, scores: np.ndarray) -> Lattice:
        search = Search(self)
        search.feed(scores)
        return search.lattice()

    def words_of(self, lattice: Lattice) -> tuple[str, ...]:
        return self.spell(lattice.best(self.settings.lm_weight, self.settings.word_penalty).words)

    def spell(self, numbers: Sequence[int]) -> tuple[str, ...]:
        return tuple(self.words[number] for number in numbers)


class Search:
    """One utterance. Frames may arrive in pieces of any size; the result is the same."""

    def __init__(self, decoder: Decoder) -> None:
        self.decoder = decoder
        initial = decoder.graph.initial
        self._tokens = np.empty((0, core.COLUMNS))
        self._ends = np.zeros((len(initial), core.COLUMNS))
        self._ends[:, core.PLACE] = initial
        self._ends[:, [core.STATE, core.ORIGIN, core.WORD]] = decoder.model.start, -1, PAUSE
        self._fresh, self._used, self._frame = 0, len(initial), 0

    def feed(self, scores: np.ndarray) -> None:
        """Add scores, [frames, columns]."""
        s = self.decoder.settings
        self._tokens, self._ends, self._fresh, self._used = core.search_frames(
            self.decoder.graph,
            self.decoder.model,
            np.ascontiguousarray(scores, np.float32),
            self._tokens,
            self._ends,
            self._fresh,
            self._used,
            self._frame,
            (float(s.lm_weight), float(s.word_penalty), float(s.beam), float(s.word_beam), s.max_active),
        )
        self._frame += len(scores)

    def partial(self) -> tuple[str, ...]:
        """The finished words on the best path so far. Later frames may change them."""
        if not self._frame:
            return ()
        return self.decoder.spell(core.words_before(self._ends, int(self._best()[core.ORIGIN])).tolist())

    def in_pause(self) -> bool:
        """Whether the best path so far is between words."""
        return bool(self.decoder.graph.word[int(self._best()[core.PLACE])] == PAUSE)

    def _best(self) -> np.ndarray:
        return self._tokens[self._tokens[:, core.SCORE].argmax()]

    def lattice(self) -> Lattice:
        """The paths that end here or, if pruning left none, those that ended a word last."""
        model, s = self.decoder.model, self.decoder.settings
        ends = self._ends[: self._used]
        finals = np.flatnonzero(ends[:, core.FRAME] == ends[-1, core.FRAME])
        proper = self.decoder.graph.final[ends[finals, core.PLACE].astype(int)]
        finals = finals[proper] if proper.any() else finals
        states, which = np.unique(ends[finals, core.STATE].astype(int), return_inverse=True)
        scores = np.array([advance(model, state, model.end_word)[0] for state in states])[which]
        weights = (float(s.lm_weight), float(s.word_penalty))
        return build_lattice(ends, finals, scores, model, weights, float(s.lattice_beam))
