"""The decoder: frame scores from any model in, a lattice of words out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from espemg.asr import beam_search as core
from espemg.asr.graph import PAUSE
from espemg.asr.lattice import Lattice, build_lattice
from espemg.asr.look_ahead import prepare_look_ahead
from espemg.asr.prefix_tree import build_tree
from espemg.asr.settings import SearchSettings
from espemg.asr.topology import Topology
from espemg.formats.lexicon import Lexicon
from espemg.language.automaton import Automaton


@dataclass
class Decoder:
    """The words of `model` are those of `lexicon`, in sorted order."""

    topology: Topology
    lexicon: Lexicon
    model: Automaton
    settings: SearchSettings

    def __post_init__(self) -> None:
        self.words = sorted(self.lexicon)
        self.tree = build_tree(self.words, self.lexicon, self.topology, self.settings.right_context)
        self.look_ahead = prepare_look_ahead(self.tree, self.model)

    def decode(self, scores: np.ndarray, settings: SearchSettings | None = None) -> Lattice:
        """Of a whole utterance's scores, [frames, columns]; with `settings`, under other weights or beams."""
        search = Search(self, settings)
        search.feed(scores)
        return search.lattice()

    def words_of(self, lattice: Lattice) -> tuple[str, ...]:
        return self.spell(lattice.best(self.settings.lm_weight, self.settings.word_penalty).words)

    def spell(self, numbers: Sequence[int]) -> tuple[str, ...]:
        return tuple(self.words[number] for number in numbers)


class Search:
    """One utterance. Frames may arrive in pieces of any size; the result is the same."""

    def __init__(self, decoder: Decoder, settings: SearchSettings | None = None) -> None:
        self.decoder, tree, settings = decoder, decoder.tree, settings or decoder.settings
        self._lattice_beam = settings.lattice_beam
        weights = (settings.lm_weight, settings.word_penalty, settings.beam, settings.word_beam)
        self._beams = core.Beams._make([*map(float, weights), settings.max_active])
        ends = np.zeros((len(tree.initial), core.END_COLUMNS))
        ends[:, core.JUNCTION] = tree.initial
        ends[:, [core.STATE, core.ORIGIN, core.WORD]] = decoder.model.start, -1, PAUSE
        tokens = core.empty_tokens(0, tree.emissions.shape[1], len(decoder.look_ahead.cursors))
        self._progress = core.Progress(tokens, 0, ends, 0, len(ends), 0, -np.inf)

    def feed(self, scores: np.ndarray) -> None:
        """Add scores, [frames, columns]."""
        decoder, frames = self.decoder, np.ascontiguousarray(scores, np.float32)
        self._progress = core.search_frames(
            decoder.tree, decoder.model, decoder.look_ahead, frames, self._beams, self._progress
        )

    def partial(self) -> tuple[str, ...]:
        """The finished words on the best path so far. Later frames may change them."""
        if not self._progress.active:
            return ()
        tokens, best = self._progress.tokens, self._best_token()
        origin = tokens.origins[best, tokens.scores[best].argmax()]
        return self.decoder.spell(core.words_before(self._progress.ends, int(origin)).tolist())

    def in_pause(self) -> bool:
        """Whether the best path so far is between words."""
        return not self.decoder.tree.branch[self._progress.tokens.keys[self._best_token(), 0]]

    def lattice(self) -> Lattice:
        """The paths that end here or, if pruning left none, those that ended a word last."""
        ends = self._progress.ends[: self._progress.used]
        finals = np.flatnonzero(ends[:, core.FRAME] == ends[-1, core.FRAME])
        proper = self.decoder.tree.final[ends[finals, core.JUNCTION].astype(int)]
        finals = finals[proper] if proper.any() else finals
        return build_lattice(ends, finals, self.decoder.model, self._beams, self._lattice_beam)

    def _best_token(self) -> int:
        return int(self._progress.tokens.ranks[: self._progress.active].argmax())
