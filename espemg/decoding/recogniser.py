"""A system's frame scores and a language, to ranked text with word times and confidences."""

from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import numpy as np

from espemg.asr import lattice as lattices
from espemg.asr.backward import BackwardDecoder
from espemg.asr.decoder import Decoder
from espemg.asr.graph import sentence
from espemg.asr.settings import SearchSettings
from espemg.asr.topology import STATES, Topology
from espemg.asr.viterbi import best_path, path_alignment, path_score
from espemg.core.frames import FRAME_RATE
from espemg.decoding import confidence
from espemg.decoding.confidence import PhraseFit
from espemg.decoding.recognition import Hypothesis, Recognition, Word
from espemg.formats.lexicon import Lexicon
from espemg.language.choice import Language
from espemg.language.estimation import train_ngrams
from espemg.language.ngram_table import compile_ngrams
from espemg.systems.base import TextSystem

if TYPE_CHECKING:
    from espemg.language.rescoring import Rescorer

_Made = TypeVar("_Made")

_RIVAL_PHRASES, _SLOT_RIVALS, _RESCORED = 8, 24, 100
_SURE = 0.8
_FEW_BEGINNINGS = 12_000  # with no more, the second search seldom prunes the right phrase
_RESCORER_SHARE = 0.5  # of the language score; the n-grams keep the rest
_PHONE_WEIGHT = 0.5  # of the phone bigram, beside the model's language-model weight
_PHONE_TEXT = (600, 8)  # sentences of random words


def search_settings(own: SearchSettings, language: Language) -> SearchSettings:
    """For a language that is chosen after training. The model's weights tell the scale of its scores."""
    if language.phrases:  # every phrase costs the same, however many words it has
        return _with_beams(replace(own, word_penalty=0.0), 12, 40, 12, 20_000)
    if language.kind == "open":  # a penalty that was chosen for few words lets too many short ones in
        own = replace(own, word_penalty=max(own.word_penalty, own.lm_weight))
    return _with_beams(own, 12, 4.5, 6, 2000)


def _with_beams(own: SearchSettings, beam: float, word_beam: float, lattice_beam: float, tokens: int) -> SearchSettings:
    """Given in units of the language-model weight."""
    beam, word_beam, lattice_beam = (own.lm_weight * width for width in (beam, word_beam, lattice_beam))
    return replace(
        own, beam=beam, word_beam=word_beam, lattice_beam=lattice_beam, max_active=tokens, right_context=False
    )


class FreePhones(NamedTuple):
    phones: tuple[str, ...]
    score: float


class RankedPhrases(NamedTuple):
    """The likeliest first."""

    hypotheses: list[lattices.Hypothesis]
    fits: list[PhraseFit]
    chances: list[float]
    listed: float  # the chance that what was said is on the list at all


class PhoneLoop:
    """Finds the best sequence of phones, or of a spelling model's pieces, without any words.

    A bigram of the phones in `known`, the model's lexicon, says how they follow each other.
    """

    def __init__(self, system: TextSystem, known: Lexicon, lm_weight: float) -> None:
        self._system, self._known, self._weight = system, known, lm_weight
        self._decoders = _ByTopology(system, self._new_decoder)

    def __call__(self, scores: np.ndarray, mode: str | None) -> FreePhones:
        decoder = self._decoders(mode)
        best = decoder.decode(scores).best(decoder.settings.lm_weight, 0.0)
        return FreePhones(decoder.spell(best.words), best.score)

    def _new_decoder(self, topology: Topology) -> Decoder:
        words, phones, weight = sorted(self._known), sorted(topology.phones[1:]), self._weight
        drawn = np.random.default_rng(0).choice(len(words), _PHONE_TEXT)
        spelled = self._system.spell({words[n]: self._known[words[n]] for n in drawn.flat})
        text = [[phone for n in sentence for phone in spelled[words[n]][0]] for sentence in drawn]
        bigram = compile_ngrams(train_ngrams(text, phones, 2), phones)
        settings = SearchSettings(_PHONE_WEIGHT * weight, 0.0, 8 * weight, 3 * weight, 0.0, 500, right_context=False)
        return Decoder(topology, {phone: [(phone,)] for phone in phones}, bigram, settings)


@dataclass(frozen=True)
class Recogniser:
    system: TextSystem
    language: Language
    settings: SearchSettings
    loop: PhoneLoop  # the rival of every phrase
    rescorer: "Rescorer | None" = None
    threshold: float | None = None  # the least chance of being on the list at which a phrase is accepted

    def recognise(self, scores: np.ndarray, mode: str | None, count: int = 1) -> Recognition:
        return self.read(self.decoder(mode).decode(scores), scores, mode, count)

    def read(
        self, lattice: lattices.Lattice, scores: np.ndarray, mode: str | None, count: int, start: int = 0
    ) -> Recognition:
        """The `count` best of the lattice that `scores` gave. They began at the frame `start`."""
        decoder, weights = self.decoder(mode), (self.settings.lm_weight, self.settings.word_penalty)

        def timed(found: lattices.Hypothesis, chances: Sequence[float]) -> tuple[Word, ...]:
            spans = zip(decoder.spell(found.words), found.frames, chances, strict=True)
            return tuple(
                Word(w, (start + a) / FRAME_RATE, (start + b) / FRAME_RATE, round(p, 4)) for w, (a, b), p in spans
            )

        n_best = []
        if self.language.phrases:
            ranked = self.rank_phrases(lattice, scores, mode, self.loop(scores, mode), count)
            by_text: dict[str, tuple[lattices.Hypothesis, float]] = {}  # the ways to say a phrase add up
            for found, chance in zip(ranked.hypotheses, ranked.chances, strict=True):
                text = str(self.language.phrases.as_typed(decoder.spell(found.words)))
                likeliest, total = by_text.get(text, (found, 0.0))
                by_text[text] = likeliest, total + chance
            for text, (found, chance) in sorted(by_text.items(), key=lambda item: -item[1][1])[:count]:
                n_best.append(Hypothesis(text, round(chance, 4), timed(found, [chance] * len(found.words))))
            least = confidence.THRESHOLD if self.threshold is None else self.threshold
            return Recognition(tuple(n_best), declined=not n_best or ranked.listed < least)
        for found in self.ranked(lattice, decoder, count):
            chances = confidence.of_words(lattice.word_posteriors(found, *weights), len(decoder.words)).tolist()
            mean = round(sum(chances) / max(1, len(chances)), 4)
            n_best.append(Hypothesis(" ".join(decoder.spell(found.words)), mean, timed(found, chances)))
        return Recognition(tuple(n_best))

    def ranked(self, lattice: lattices.Lattice, decoder: Decoder, count: int) -> list[lattices.Hypothesis]:
        weight = self.settings.lm_weight
        found = lattice.n_best(max(count, _RESCORED) if self.rescorer else count, weight, self.settings.word_penalty)
        if self.rescorer and len(found) > 1:
            gains = self.rescorer([decoder.spell(own.words) for own in found]) - [own.language_score for own in found]
            totals = np.array([own.score for own in found]) + _RESCORER_SHARE * weight * gains
            found = [found[n] for n in np.argsort(-totals, kind="stable")]
        return found[:count]

    def rank_phrases(
        self, lattice: lattices.Lattice, scores: np.ndarray, mode: str | None, free: FreePhones, count: int = 1
    ) -> RankedPhrases:
        """While the best is doubtful, the right phrase may have been pruned, and wider searches follow."""
        rivals: dict[tuple[int, ...], tuple[lattices.Hypothesis, PhraseFit | None]] = {}
        decoder = self.decoder(mode)
        for n_best in self._searches(lattice, scores, mode, max(count, _RIVAL_PHRASES)):
            rivals |= {
                own.words: (own, self._fit(own, scores, decoder, free)) for own in n_best if own.words not in rivals
            }
            whole = [(own, fit) for own, fit in rivals.values() if fit]
            listed, shares = confidence.of_phrases([fit for _, fit in whole])
            if listed > _SURE:
                break
        if whole:
            whole += self._other_choices(*whole[shares.argmax()], rivals.keys(), scores, decoder)
            listed, shares = confidence.of_phrases([fit for _, fit in whole])
        order = np.argsort(-shares, kind="stable")
        return RankedPhrases(
            [whole[n][0] for n in order], [whole[n][1] for n in order], (listed * shares[order]).tolist(), listed
        )

    def _other_choices(
        self,
        best: lattices.Hypothesis,
        best_fit: PhraseFit,
        known: Container[tuple[int, ...]],
        scores: np.ndarray,
        decoder: Decoder,
    ) -> list[tuple[lattices.Hypothesis, PhraseFit]]:
        """Of the best phrase's slots. Their paths merge after the slot, so the lattice may hold only the winner."""
        assert self.language.phrases
        others = []
        for words in islice(dict.fromkeys(self.language.phrases.slot_rivals(decoder.spell(best.words))), _SLOT_RIVALS):
            numbers = tuple(map(decoder.words.index, words))
            if not words or numbers in known or not (aligned := self._aligned(words, scores, decoder)):
                continue
            fit, frames = aligned
            gain = fit.aligned - best_fit.aligned
            other = best._replace(words=numbers, score=best.score + gain * self.settings.lm_weight, frames=frames)
            others.append((other, fit._replace(advantage=best_fit.advantage + gain)))
        return others

    def _searches(
        self, lattice: lattices.Lattice, scores: np.ndarray, mode: str | None, count: int
    ) -> Iterator[list[lattices.Hypothesis]]:
        """The N best of each, the cheapest first."""
        weights = self.settings.lm_weight, self.settings.word_penalty
        decoder, wide = self.decoder(mode), _with_beams(self.settings, 36, 40, 12, 6000)
        yield lattice.n_best(count, *weights)
        yield decoder.decode(scores, wide).n_best(count, *weights)
        if len(self.language.automaton.backoff_scores) > _FEW_BEGINNINGS:
            yield self._backward(mode).n_best(scores, wide, count)
            yield decoder.decode(scores, _with_beams(self.settings, 26, 40, 12, 30_000)).n_best(count, *weights)

    def _fit(
        self, found: lattices.Hypothesis, scores: np.ndarray, decoder: Decoder, free: FreePhones
    ) -> PhraseFit | None:
        """None for what is no whole phrase."""
        phrases, words = self.language.phrases, decoder.spell(found.words)
        if not (phrases and phrases.as_typed(words) and (aligned := self._aligned(words, scores, decoder))):
            return None
        return aligned[0]._replace(advantage=(found.score - free.score) / self.settings.lm_weight)

    def _aligned(
        self, words: tuple[str, ...], scores: np.ndarray, decoder: Decoder
    ) -> tuple[PhraseFit, tuple[tuple[int, int], ...]] | None:
        """The phrase is aligned with all contexts: its fit, as yet without an advantage, and each word's frames."""
        graph = sentence(words, self.lexicon, decoder.topology)
        if (path := best_path(graph, scores)) is None:
            return None
        alignment = path_alignment(graph, path, words, decoder.topology.phones)
        spans = alignment.phones
        # The pieces of a model that spells are brief by nature.
        unhurried = sum(end - start > STATES for start, end, _ in spans) if self.language.lexicon[words[0]] else None
        fit = PhraseFit(0.0, path_score(graph, path, scores) / self.settings.lm_weight, len(spans), unhurried)
        return fit, tuple((int(word.start), int(word.end)) for word in alignment.words)

    @cached_property
    def _backward(self) -> Callable[[str | None], BackwardDecoder]:
        assert self.language.phrases
        model = self.language.phrases.backwards().automaton()
        return _ByTopology(self.system, lambda own: BackwardDecoder(own, self.lexicon, model, self.settings))

    @cached_property
    def decoder(self) -> Callable[[str | None], Decoder]:
        """For a speaking mode."""
        return _ByTopology(self.system, lambda own: Decoder(own, self.lexicon, self.language.automaton, self.settings))

    @cached_property
    def lexicon(self) -> Lexicon:
        """In the model's units."""
        return self.system.spell(self.language.lexicon)


class _ByTopology(Generic[_Made]):
    """Gives the decoder for a speaking mode. Modes with one topology share theirs."""

    def __init__(self, system: TextSystem, make: Callable[[Topology], _Made]) -> None:
        self._system, self._make, self._made = system, make, dict[int, _Made]()

    def __call__(self, mode: str | None) -> _Made:
        topology = self._system.topology(mode)
        if id(topology) not in self._made:
            self._made[id(topology)] = self._make(topology)
        return self._made[id(topology)]
