import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from helpers import ngram_dict

from espemg.asr.backward import BackwardDecoder
from espemg.asr.decoder import Decoder, Search
from espemg.asr.graph import sentence
from espemg.asr.settings import SearchSettings
from espemg.asr.viterbi import best_path, path_alignment
from espemg.language.estimation import train_ngrams
from espemg.language.ngram_table import compile_ngrams
from espemg.language.phrases import PhraseList

PHONES = ["SIL", "a", "b", "c"]
LEXICON = {"A": [("a",)], "AB": [("a", "b"), ("c", "b")], "BCA": [("b", "c", "a")], "C": [("c",)], "SEA": [("c",)]}
UNPRUNED = SearchSettings(2.0, 0.5, 1e9, 1e9, 1e9, 10**9)
FRAMES, COLUMNS = 11, 9


@dataclass
class RandomTriphones:
    """Two states and two streams, tied at random."""

    table: np.ndarray
    phones = PHONES
    has_context = True

    def hmm(self, left, phone, right):
        return tuple(map(tuple, self.table[left, phone, right].tolist()))


def case(seed):
    rng = np.random.default_rng(seed)
    topology = RandomTriphones(rng.integers(0, COLUMNS, (4, 4, 4, 2, 2)))
    text = [rng.choice(list(LEXICON), rng.integers(1, 5)).tolist() for _ in range(8)]
    ngrams = train_ngrams(text, sorted(LEXICON))
    decoder = Decoder(topology, LEXICON, compile_ngrams(ngrams, sorted(LEXICON)), UNPRUNED)
    return decoder, ngram_dict(ngrams), rng.normal(0, 3, (FRAMES, COLUMNS)).astype(np.float32)


def language_score(ngrams, words):
    def log10(gram):
        return ngrams[gram][0] if gram in ngrams else ngrams.get(gram[:-1], (0, 0))[1] + log10(gram[1:])

    padded = ("<s>", *words, "</s>")
    return math.log(10) * sum(log10(padded[max(0, n - 2) : n + 1]) for n in range(1, len(padded)))


def brute_force(topology, scores):
    """The best frame score of every word sequence, trying each pronunciation, pause and segmentation."""
    entries = [((), ("SIL",))] + [((word,), phones) for word in LEXICON for phones in LEXICON[word]]
    best = {}
    for length in range(1, FRAMES // 2 + 1):
        for chosen in itertools.product(entries, repeat=length):
            phones = [0, *(PHONES.index(phone) for _, spelled in chosen for phone in spelled), 0]
            if 2 * (len(phones) - 2) > FRAMES:
                continue
            states = [s for n in range(1, len(phones) - 1) for s in topology.hmm(*phones[n - 1 : n + 2])]
            running = np.vstack([np.zeros(len(states)), scores[:, states].astype(float).sum(axis=2).cumsum(axis=0)])
            edges = np.array([(0, *c, FRAMES) for c in itertools.combinations(range(1, FRAMES), len(states) - 1)])
            index = np.arange(len(states))
            score = (running[edges[:, 1:], index] - running[edges[:, :-1], index]).sum(axis=1).max()
            words = tuple(word for spelled, _ in chosen for word in spelled)
            best[words] = max(score, best.get(words, -np.inf))
    return best


@pytest.mark.parametrize("seed", range(12))
def test_without_pruning_search_and_alignment_equal_brute_force(seed):
    decoder, ngrams, scores = case(seed)
    frames = brute_force(decoder.topology, scores)
    totals = {words: score + 2 * language_score(ngrams, words) - 0.5 * len(words) for words, score in frames.items()}
    lattice = decoder.decode(scores)
    best = lattice.best(2.0, 0.5)
    assert best.score == pytest.approx(max(totals.values()), abs=1e-3)
    assert totals[decoder.spell(best.words)] == pytest.approx(best.score, abs=1e-3)
    for words in (("AB", "C"), ("BCA",), ("A", "A", "C")):
        graph = sentence(words, LEXICON, decoder.topology)
        path = best_path(graph, scores)
        total = sum(scores[t, graph.columns[graph.emission[node]]].sum() for t, node in enumerate(path))
        assert total == pytest.approx(frames[words], abs=1e-3)
        assert tuple(span.label for span in path_alignment(graph, path, words, PHONES).words) == words


def test_rescoring_finds_what_a_search_with_those_weights_finds():
    agreements = changes = 0
    for seed in range(40):
        decoder, _, scores = case(seed)
        lattice = decoder.decode(scores)
        other = replace(decoder, settings=replace(UNPRUNED, lm_weight=3.0, word_penalty=2.0))
        exact, rescored = other.decode(scores).best(3.0, 2.0), lattice.best(3.0, 2.0)
        assert rescored.score <= exact.score + 1e-3
        agreements += rescored.words == exact.words
        changes += rescored.words != lattice.best(2.0, 0.5).words
    assert agreements >= 38
    assert changes >= 5


def test_frames_may_arrive_one_by_one_with_partial_results():
    decoder, _, _ = case(0)
    decoder = replace(decoder, settings=SearchSettings(2.0, 0.0, 20, 15, 10, 50))
    scores = np.random.default_rng(0).normal(0, 3, (200, COLUMNS))
    search, partials = Search(decoder), []
    assert search.partial() == ()
    for frame in scores:
        search.feed(frame[None])
        partials.append(search.partial())
    final = decoder.words_of(search.lattice())
    assert final == decoder.words_of(decoder.decode(scores))
    assert len(partials[100]) > 5
    assert partials[100][:3] == final[:3]


class WithoutRight:
    """What the decoder makes of a topology when it has no right context, spelled out: the scores get more columns."""

    phones, has_context = PHONES, True

    def __init__(self, table, scores):
        means = np.log(np.exp(scores.astype(float)[:, table]).mean(axis=3))
        self.scores, self.columns = means.reshape(FRAMES, -1), np.arange(means[0].size).reshape(means.shape[1:])

    def hmm(self, left, phone, right):
        return tuple(map(tuple, self.columns[left, phone].tolist()))


@pytest.mark.parametrize("seed", range(4))
def test_without_right_context_it_equals_brute_force_on_mean_likelihoods(seed):
    decoder, ngrams, scores = case(seed)
    spelled_out = WithoutRight(decoder.topology.table, scores)
    frames = brute_force(spelled_out, spelled_out.scores)
    totals = {words: score + 2 * language_score(ngrams, words) - 0.5 * len(words) for words, score in frames.items()}
    decoder = replace(decoder, settings=replace(UNPRUNED, right_context=False))
    n_best = decoder.decode(scores).n_best(5, 2.0, 0.5)
    assert n_best[0].score == pytest.approx(max(totals.values()), abs=1e-3)
    assert len({path.words for path in n_best}) == 5
    assert [path.score for path in n_best] == pytest.approx(sorted((path.score for path in n_best), reverse=True))
    assert all(path.score <= totals[decoder.spell(path.words)] + 1e-3 for path in n_best)


def test_word_times_are_those_of_forced_alignment_and_homophones_share_their_posterior():
    decoder, _, _ = case(0)
    words = sorted(LEXICON)
    topology = RandomTriphones(np.broadcast_to(np.arange(8).reshape(1, 4, 1, 2, 1), (4, 4, 4, 2, 1)))
    decoder = Decoder(topology, LEXICON, compile_ngrams(train_ngrams([], words, 1), words), UNPRUNED)
    scores = 40 * np.eye(COLUMNS, dtype=np.float32)[[0, 1, 1, 4, 5, 6, 7, 7, 2, 3, 0, 1, 6, 7, 7]]
    lattice = decoder.decode(scores)
    best = lattice.best(2.0, 0.5)
    assert (decoder.spell(best.words)[0], best.frames) == ("BCA", ((3, 10), (12, 15)))
    assert lattice.word_posteriors(best, 2.0, 0.5) == pytest.approx([1, 0.5], abs=0.01)


def test_look_ahead_tables_that_are_dropped_change_nothing():
    decoder, _, _ = case(1)
    decoder = replace(decoder, settings=SearchSettings(2.0, 0.0, 20, 15, 10, 50))
    scores = np.random.default_rng(0).normal(0, 3, (200, COLUMNS))
    cramped = replace(decoder)
    room = len(cramped.look_ahead.cursors) * (len(cramped.tree.parents) + 1) + 10
    cramped.look_ahead = cramped.look_ahead._replace(branches=cramped.look_ahead.branches[:room])
    np.testing.assert_array_equal(cramped.decode(scores).arcs, decoder.decode(scores).arcs)
    assert cramped.look_ahead.used < decoder.look_ahead.used


def test_too_few_frames():
    decoder, _, scores = case(0)
    assert decoder.words_of(decoder.decode(scores[:1])) == ()
    assert best_path(sentence(("BCA",), LEXICON, decoder.topology), scores[:5]) is None


@pytest.mark.parametrize("seed", range(4))
def test_a_backward_search_finds_the_same_phrases_scores_and_times(seed):
    decoder, _, scores = case(seed)
    phrases = PhraseList.parse(enumerate(["A {AB|C|}", "BCA A", "{SEA|AB} A C"]), lambda text: tuple(text.split()), "")
    forward = Decoder(decoder.topology, LEXICON, phrases.automaton(), UNPRUNED)
    best = forward.decode(scores).best(2.0, 0.5)
    (backward,) = BackwardDecoder(decoder.topology, LEXICON, phrases.backwards().automaton(), UNPRUNED).n_best(
        scores, UNPRUNED, 1
    )
    assert (backward.words, backward.frames) == (best.words, best.frames)
    assert backward.score == pytest.approx(best.score, abs=1e-3)
