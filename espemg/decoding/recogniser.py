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
from espemg.asr.topology import Topology
from espemg.asr.viterbi import best_path, path_alignment, path_score
from espemg.core.frames import FRAME_RATE
from espemg.decoding import confidence
from espemg.decoding.confidence import PhraseFit, Timing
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


def search_settings(trained: SearchSettings, language: Language) -> SearchSettings:
    """For a language that is chosen after training. The model's weights tell the scale of its scores."""
    if language.phrases:  # every phrase costs the same, however many words it has
        return _with_beams(replace(trained, word_penalty=0.0), 12, 40, 12, 20_000)
    if language.kind == "open":  # a penalty that was chosen for few words lets too many short ones in
        trained = replace(trained, word_penalty=max(trained.word_penalty, trained.lm_weight))
        return _with_beams(trained, 14, 5.3, 7, 6000)
    return _with_beams(trained, 12, 4.5, 6, 2000)


def _with_beams(
    trained: SearchSettings, beam: float, word_beam: float, lattice_beam: float, tokens: int
) -> SearchSettings:
    """Given in units of the language-model weight."""
    beam, word_beam, lattice_beam = (trained.lm_weight * width for width in (beam, word_beam, lattice_beam))
    return replace(
        trained, beam=beam, word_beam=word_beam, lattice_beam=lattice_beam, max_active=tokens, right_context=False
    )


class FreePhones(NamedTuple):
    phones: tuple[str, ...]
    score: float


class RankedPhrases(NamedTuple):
    """The likeliest first."""

    hypotheses: list[lattices.Hypothesis]
    fits: list[PhraseFit]
    chances: list[float]  # together, the chance that what was said is on the list at all

    @property
    def confidence(self) -> float:
        """The chance that the first is right, or a phrase that sounds just like it and so has the same alignment."""
        pairs = zip(self.fits, self.chances, strict=True)
        return sum(chance for fit, chance in pairs if fit.aligned == self.fits[0].aligned)


class _Candidate(NamedTuple):
    path: lattices.Hypothesis
    fit: PhraseFit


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
    threshold: float | None = None  # the least confidence at which a phrase is accepted

    def recognise(self, scores: np.ndarray, mode: str | None, count: int = 1) -> Recognition:
        return self.read(self.decoder(mode).decode(scores), scores, mode, count)

    def read(
        self, lattice: lattices.Lattice, scores: np.ndarray, mode: str | None, count: int, start: int = 0
    ) -> Recognition:
        """The `count` best hypotheses of the lattice that `scores` gave. Those began at the frame `start`."""
        if not self.language.phrases:
            return Recognition(self._best_sentences(lattice, self.decoder(mode), count, start))
        ranked = self.rank_phrases(lattice, scores, mode, self.loop(scores, mode), count)
        n_best = self._best_phrases(ranked, self.decoder(mode), count, start)
        threshold = confidence.PHRASE_THRESHOLD if self.threshold is None else self.threshold
        is_sure = bool(n_best) and max(n_best[0].confidence, ranked.confidence) >= threshold
        return Recognition(n_best, declined=not is_sure)

    def _best_sentences(
        self, lattice: lattices.Lattice, decoder: Decoder, count: int, start: int
    ) -> tuple[Hypothesis, ...]:
        n_best = []
        for path in self.ranked(lattice, decoder, count):
            posteriors = lattice.word_posteriors(path, self.settings.lm_weight, self.settings.word_penalty)
            chances = confidence.of_words(posteriors, len(decoder.words)).tolist()
            mean_chance = round(sum(chances) / max(1, len(chances)), 4)
            words = decoder.spell(path.words)
            n_best.append(Hypothesis(" ".join(words), mean_chance, _timed(words, path, chances, start)))
        return tuple(n_best)

    def _best_phrases(self, ranked: RankedPhrases, decoder: Decoder, count: int, start: int) -> tuple[Hypothesis, ...]:
        """The chances of the different ways to say one phrase add up. It has the words of the likeliest way."""
        assert self.language.phrases
        paths: dict[str, lattices.Hypothesis] = {}
        chances: dict[str, float] = {}
        for path, chance in zip(ranked.hypotheses, ranked.chances, strict=True):
            text = str(self.language.phrases.as_typed(decoder.spell(path.words)))
            paths.setdefault(text, path)
            chances[text] = chances.get(text, 0.0) + chance
        n_best = []
        for text in sorted(chances, key=lambda text: -chances[text])[:count]:
            words = decoder.spell(paths[text].words)
            timed_words = _timed(words, paths[text], [chances[text]] * len(words), start)
            n_best.append(Hypothesis(text, round(chances[text], 4), timed_words))
        return tuple(n_best)

    def ranked(self, lattice: lattices.Lattice, decoder: Decoder, count: int) -> list[lattices.Hypothesis]:
        """The `count` best paths, after the rescorer has had its say, if there is one."""
        weight = self.settings.lm_weight
        paths = lattice.n_best(max(count, _RESCORED) if self.rescorer else count, weight, self.settings.word_penalty)
        if self.rescorer and len(paths) > 1:
            rescored = self.rescorer([decoder.spell(path.words) for path in paths])
            gains = rescored - [path.language_score for path in paths]
            totals = np.array([path.score for path in paths]) + _RESCORER_SHARE * weight * gains
            paths = [paths[n] for n in np.argsort(-totals, kind="stable")]
        return paths[:count]

    def rank_phrases(
        self, lattice: lattices.Lattice, scores: np.ndarray, mode: str | None, free: FreePhones, count: int = 1
    ) -> RankedPhrases:
        """While the best is doubtful, the right phrase may have been pruned, and wider searches follow."""
        decoder = self.decoder(mode)
        tried: set[tuple[int, ...]] = set()
        candidates: list[_Candidate] = []
        for paths in self._searches(lattice, scores, mode, max(count, _RIVAL_PHRASES)):
            for path in paths:
                if path.words not in tried and (candidate := self._candidate(path, scores, decoder, free)):
                    candidates.append(candidate)
                tried.add(path.words)
            listed, shares = confidence.of_phrases([candidate.fit for candidate in candidates])
            if listed > _SURE:
                break
        if candidates and (others := self._other_choices(candidates[shares.argmax()], tried, scores, decoder)):
            candidates += others
            listed, shares = confidence.of_phrases([candidate.fit for candidate in candidates])
        order = np.argsort(-shares, kind="stable")
        return RankedPhrases(
            hypotheses=[candidates[n].path for n in order],
            fits=[candidates[n].fit for n in order],
            chances=(listed * shares[order]).tolist(),
        )

    def _other_choices(
        self, best: _Candidate, tried: Container[tuple[int, ...]], scores: np.ndarray, decoder: Decoder
    ) -> list[_Candidate]:
        """Of the best phrase's slots. Their paths merge after the slot, so the lattice may hold only the winner."""
        assert self.language.phrases
        rivals = dict.fromkeys(self.language.phrases.slot_rivals(decoder.spell(best.path.words)))
        others = []
        for words in islice(rivals, _SLOT_RIVALS):
            numbers = tuple(map(decoder.words.index, words))
            if not words or numbers in tried or not (aligned := self._aligned(words, scores, decoder)):
                continue
            fit, frames = aligned
            gain = fit.aligned - best.fit.aligned
            path = best.path._replace(
                words=numbers, score=best.path.score + gain * self.settings.lm_weight, frames=frames
            )
            others.append(_Candidate(path, fit._replace(advantage=best.fit.advantage + gain)))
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

    def _candidate(
        self, path: lattices.Hypothesis, scores: np.ndarray, decoder: Decoder, free: FreePhones
    ) -> _Candidate | None:
        """None for a path that is no whole phrase."""
        phrases, words = self.language.phrases, decoder.spell(path.words)
        if not (phrases and phrases.as_typed(words) and (aligned := self._aligned(words, scores, decoder))):
            return None
        return _Candidate(path, aligned[0]._replace(advantage=(path.score - free.score) / self.settings.lm_weight))

    def _aligned(
        self, words: tuple[str, ...], scores: np.ndarray, decoder: Decoder
    ) -> tuple[PhraseFit, tuple[tuple[int, int], ...]] | None:
        """The phrase is aligned with all contexts: its fit, as yet without an advantage, and each word's frames."""
        graph = sentence(words, self.lexicon, decoder.topology)
        if (path := best_path(graph, scores)) is None:
            return None
        alignment = path_alignment(graph, path, words, decoder.topology.phones)
        has_phones = bool(self.language.lexicon[words[0]])
        timing = Timing.of(alignment.phones, self.system.usual_frames) if has_phones else None
        fit = PhraseFit(0.0, path_score(graph, path, scores) / self.settings.lm_weight, len(alignment.phones), timing)
        return fit, tuple((int(word.start), int(word.end)) for word in alignment.words)

    @cached_property
    def _backward(self) -> Callable[[str | None], BackwardDecoder]:
        assert self.language.phrases
        model = self.language.phrases.backwards().automaton()
        return _ByTopology(self.system, lambda topology: BackwardDecoder(topology, self.lexicon, model, self.settings))

    @cached_property
    def decoder(self) -> Callable[[str | None], Decoder]:
        """For a speaking mode."""
        return _ByTopology(
            self.system, lambda topology: Decoder(topology, self.lexicon, self.language.automaton, self.settings)
        )

    @cached_property
    def lexicon(self) -> Lexicon:
        """In the model's units."""
        return self.system.spell(self.language.lexicon)


def _timed(words: Sequence[str], path: lattices.Hypothesis, chances: Sequence[float], start: int) -> tuple[Word, ...]:
    """The words of a path whose frames are counted from the frame `start`."""
    return tuple(
        Word(word, (start + first) / FRAME_RATE, (start + end) / FRAME_RATE, round(chance, 4))
        for word, (first, end), chance in zip(words, path.frames, chances, strict=True)
    )


class _ByTopology(Generic[_Made]):
    """Gives the decoder for a speaking mode. Modes with one topology share theirs."""

    def __init__(self, system: TextSystem, make: Callable[[Topology], _Made]) -> None:
        self._system, self._make, self._made = system, make, dict[int, _Made]()

    def __call__(self, mode: str | None) -> _Made:
        topology = self._system.topology(mode)
        if id(topology) not in self._made:
            self._made[id(topology)] = self._make(topology)
        return self._made[id(topology)]
