import math
from collections import Counter

import numpy as np
import pocketsphinx
import pytest
from helpers import ngram_dict, ngrams_from
from hypothesis import given
from hypothesis import strategies as st

from espemg.core.errors import EspemgError
from espemg.language.automaton import advance, perplexity
from espemg.language.choice import UsersModel, general_words, open_language, read_sentences
from espemg.language.english import pronunciations, sphinx_file
from espemg.language.estimation import train_ngrams, without_sentences
from espemg.language.general import general_ngrams, general_table
from espemg.language.interpolation import interpolated, mixed_with, text_share
from espemg.language.ngram_table import NgramTable, compile_ngrams
from espemg.language.pronunciation import Pronouncer

WORDS = sorted(["THE", "UNITED", "STATES", "OF", "AMERICA", "IS", "A", "COUNTRY", "QQXZ"])
TEXT = [WORDS[:4], ["THE", "DOG", "IS", "A"]]


@pytest.fixture(scope="module")
def sphinx():
    return pocketsphinx.NGramModel.readfile(str(sphinx_file("en-us.lm.bin")))


def score_after(model, words, history, word):
    state = model.start
    for earlier in history:
        state = advance(model, state, words.index(earlier))[1]
    return advance(model, state, [*words, "</s>"].index(word))[0]


@pytest.mark.parametrize(
    "make",
    [
        lambda: general_table(WORDS, 0.7).automaton(),
        lambda: compile_ngrams(train_ngrams(TEXT, WORDS), WORDS),
        lambda: compile_ngrams(train_ngrams(TEXT, WORDS, 4, np.arange(1, 11) / 55), WORDS),
        lambda: mixed_with(general_table(WORDS, 0.7), TEXT).automaton(),
    ],
)
def test_every_history_sums_to_one(make):
    model = make()
    for state in range(len(model.backoff_scores)):
        total = sum(math.exp(advance(model, state, word)[0]) for word in range(len(WORDS) + 1))
        assert total == pytest.approx(1, abs=2e-3)


def test_the_whole_trigram_is_read_as_pocketsphinx_reads_it(sphinx):
    ngrams, rng = general_ngrams(), np.random.default_rng(0)
    assert sum(len(level.grams) for level in ngrams.levels) > 3_700_000
    for level in ngrams.levels:
        for row in rng.integers(0, len(level.grams) - 1, 300):
            theirs = sphinx.prob([ngrams.words[word].lower() for word in level.grams[row][::-1]])
            assert level.probabilities[row] == pytest.approx(theirs * math.log10(1.0001), abs=1e-3)


@pytest.mark.parametrize("history", [("THE", "UNITED"), ("COUNTRY", "STATES"), ("AMERICA", "THE")])
def test_the_general_model_keeps_pocketsphinxs_odds_divided_by_the_unigrams(sphinx, history):
    model = general_table(WORDS, 0.6).automaton()
    ours = [score_after(model, WORDS, history, word) for word in ("STATES", "COUNTRY")]
    past = [word.lower() for word in reversed(history)]
    theirs = [sphinx.prob([word, *past]) - 0.6 * sphinx.prob([word]) for word in ("states", "country")]
    assert ours[0] - ours[1] == pytest.approx((theirs[0] - theirs[1]) * math.log(1.0001), abs=2e-3)


@given(st.lists(st.lists(st.sampled_from("ABC"), max_size=6), min_size=1, max_size=8))
def test_kneser_ney_equals_its_textbook_formula(text):
    padded = [("<s>", *sentence, "</s>") for sentence in text]
    counts = Counter(sentence[max(0, end - 3) : end] for sentence in padded for end in range(2, len(sentence) + 1))
    for length in (3, 2):
        counts.update([gram[1:] for gram in counts if len(gram) == length])

    def chance(gram):
        followers = {other: count for other, count in counts.items() if other[:-1] == gram[:-1]}
        total = sum(followers.values())
        if len(gram) == 1:
            return (counts[gram] + 1) / (total + 4)
        lower = chance(gram[1:])
        return (max(counts[gram] - 0.75, 0) + 0.75 * len(followers) * lower) / total if total else lower

    model = compile_ngrams(train_ngrams(text, "ABC"), "ABC")
    for history in ("", "A", "CB", "BAA"):
        for word in ("A", "C", "</s>"):
            expected = math.log(chance(("<s>", *history, word)[-3:]))
            assert score_after(model, "ABC", history, word) == pytest.approx(expected, abs=1e-4)


def test_a_table_gives_its_ngrams_back():
    ngrams = train_ngrams(TEXT, WORDS)
    again = ngram_dict(NgramTable.build(ngrams, WORDS).ngrams())
    assert again.keys() == ngram_dict(ngrams).keys()
    assert all(again[gram] == pytest.approx(weights, abs=1e-4) for gram, weights in ngram_dict(ngrams).items())


def test_perplexity_of_a_worked_example():
    half, quarter = math.log10(0.5), math.log10(0.25)
    entries = {("<s>",): (-99, half), ("A",): (half, 0), ("B",): (quarter, 0), ("</s>",): (quarter, 0)}
    ngrams = ngrams_from(entries | {("<s>", "A"): (0, 0)})
    model = compile_ngrams(ngrams, ["A", "B"])
    assert perplexity(model, ["A", "B"], [["A"], ["B"]]) == pytest.approx((1 * 4 * 8 * 4) ** 0.25)
    with pytest.raises(EspemgError, match="lacks C"):
        compile_ngrams(ngrams, ["A", "C"])


def test_held_out_sentences_are_dropped_whatever_their_punctuation():
    assert without_sentences([("WE", "CAN,", "TOO."), ("WE", "CAN")], [("WE", "CAN", "TOO")]) == [("WE", "CAN")]


SHORT_TEXTS = st.lists(st.lists(st.sampled_from("ABC"), max_size=6), min_size=1, max_size=8)


@given(SHORT_TEXTS, SHORT_TEXTS)
def test_a_mixture_gives_each_listed_ngram_the_weighted_mean_of_its_chances(first_text, second_text):
    words = list("ABC")
    first, second = (NgramTable.build(train_ngrams(text, words), words) for text in (first_text, second_text))
    models = [table.automaton() for table in (first, second, interpolated(first, second, 0.3))]
    for sentence in first_text + second_text:
        for place, word in enumerate([*sentence, "</s>"]):
            by_first, by_second, mixed = (math.exp(score_after(m, words, sentence[:place], word)) for m in models)
            assert mixed == pytest.approx(0.3 * by_first + 0.7 * by_second, rel=1e-4)


def test_a_text_counts_the_more_the_better_it_predicts_itself():
    general, rng = general_table(WORDS, 0.0), np.random.default_rng(0)
    repeated = [["COUNTRY", "A", "QQXZ"]] * 40
    plain_at_the_end = [rng.permutation(WORDS).tolist() for _ in range(9)] + [
        ["THE", "UNITED", "STATES", "OF", "AMERICA"]
    ]
    assert text_share(plain_at_the_end, general) < text_share(repeated[:3], general) < text_share(repeated, general)


def test_messages_are_likelier_under_the_mixture_than_under_either_part(real_data):
    pronouncer = Pronouncer(pronunciations(general_words()[:2000]))
    text, unseen = (read_sentences(real_data / f"aac/sent_{part}_aac.txt", pronouncer) for part in ("train", "dev"))
    language = open_language(3000, pronouncer, UsersModel("The messages", sentences=text))
    words = list(language.lexicon)
    parts = general_table(words, 0.0).automaton(), compile_ngrams(train_ngrams(text, words), words)
    assert perplexity(language.automaton, words, unseen) < 0.9 * min(perplexity(part, words, unseen) for part in parts)
