import math

import pocketsphinx
import pytest

from espemg.asr.language_model import advance, compile_ngrams, perplexity
from espemg.asr.ngram_training import general_ngrams, train_ngrams, without_sentences
from espemg.core.errors import EspemgError

WORDS = sorted(["THE", "UNITED", "STATES", "OF", "AMERICA", "IS", "A", "COUNTRY", "QQXZ"])


@pytest.mark.parametrize(
    "make", [lambda: general_ngrams(WORDS, 0.7), lambda: train_ngrams([WORDS[:4], ["THE", "DOG", "IS", "A"]], WORDS)]
)
def test_every_history_sums_to_one(make):
    model = compile_ngrams(make(), WORDS)
    for state in range(len(model.backoff_scores)):
        total = sum(math.exp(advance(model, state, word)[0]) for word in range(len(WORDS) + 1))
        assert total == pytest.approx(1, abs=2e-3)


def test_the_general_model_keeps_pocketsphinxs_odds_divided_by_the_unigrams():
    sphinx = pocketsphinx.NGramModel.readfile(pocketsphinx.get_model_path("en-us/en-us.lm.bin"))
    model = compile_ngrams(general_ngrams(WORDS, 0.6), WORDS)
    state = model.start
    for word in ("THE", "UNITED"):
        state = advance(model, state, WORDS.index(word))[1]
    ours = [advance(model, state, WORDS.index(word))[0] for word in ("STATES", "COUNTRY")]
    theirs = [sphinx.prob([w, "united", "the"]) - 0.6 * sphinx.prob([w]) for w in ("states", "country")]
    assert ours[0] - ours[1] == pytest.approx((theirs[0] - theirs[1]) * math.log(1.0001), abs=2e-3)


def test_perplexity_of_a_worked_example():
    half, quarter = math.log10(0.5), math.log10(0.25)
    ngrams = {
        ("<s>",): (-99, half),
        ("A",): (half, 0),
        ("B",): (quarter, 0),
        ("</s>",): (quarter, 0),
        ("<s>", "A"): (0, 0),
    }
    model = compile_ngrams(ngrams, ["A", "B"])
    assert perplexity(model, ["A", "B"], [["A"], ["B"]]) == pytest.approx((1 * 4 * 8 * 4) ** 0.25)
    with pytest.raises(EspemgError, match="lacks C"):
        compile_ngrams(ngrams, ["A", "C"])


def test_held_out_sentences_are_dropped_whatever_their_punctuation():
    assert without_sentences([("WE", "CAN,", "TOO."), ("WE", "CAN")], [("WE", "CAN", "TOO")]) == [("WE", "CAN")]
