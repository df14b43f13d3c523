"""When a result counts as close to chance."""

import pytest
from scipy.stats import binomtest

from espemg.scoring.chance import close_to_chance, is_close_to_guessing
from espemg.scoring.results import Record, Row, pool


def row(system, metric, value, reach, mode="silent"):
    return Row(system, "test", "all", mode, metric, value, value - reach, value + reach, 70)


@pytest.mark.parametrize(
    ("metric", "value", "reach", "floor", "is_close"),
    [
        ("accuracy", 17, 5, ("chance", 7, 0), True),  # beyond doubt, but slight
        ("accuracy", 60, 35, ("commonest_word", 20, 10), True),  # the intervals overlap
        ("accuracy", 85, 5, ("commonest_word", 84, 5), True),
        ("accuracy", 60, 10, ("chance", 7, 0), False),
        ("wer", 95, 3, ("commonest_word", 140, 5), True),  # saying nothing would score 100
        ("wer", 70, 4, ("commonest_word", 96, 2), False),
        ("mcd", 7.3, 0.01, ("mean_predictor", 7.5, 0.01), True),
        ("mcd", 5.7, 0.1, ("mean_predictor", 7.5, 0.1), False),
        ("ccc", 0.05, 0.01, None, True),
        ("ccc", 0.46, 0.02, None, False),
    ],
)
def test_each_kind_of_output_is_held_against_its_floor(metric, value, reach, floor, is_close):
    rows = [row("mine", metric, value, reach), *([row(floor[0], metric, *floor[1:])] if floor else [])]
    assert ["close to chance" in sentence for sentence in close_to_chance(rows, "mine")] == [True] * is_close


def test_a_good_mode_does_not_hide_a_bad_one():
    rows = [row("mine", "wer", 20, 5, "audible"), row("mine", "wer", 97, 5), row("mine", "wer", 58, 5, "all")]
    (sentence,) = close_to_chance(rows, "mine")
    assert "70 silent takes" in sentence


def test_guessing_is_judged_by_the_binomial_distribution():
    # Among two phrases, guessing gets 15 or more of 20 right with a chance of 2.1%, and 14 or more with 5.8%.
    assert [is_close_to_guessing(right, 20, 2) for right in (0, 14, 15)] == [True, True, False]
    assert is_close_to_guessing(200, 1000, 14)


@pytest.mark.parametrize("share", [0, 100])
def test_a_share_of_none_or_all_gets_the_exact_interval_of_its_sentences(share):
    records = [
        Record("mine", "test", f"u{n}", "s", "silent", {"phrase_accuracy": (share, 1)}, sentence=str(n % 16))
        for n in range(40)
    ]
    exact = binomtest(16 * share // 100, 16).proportion_ci()
    for result in pool(records, False, {}):
        assert (result.low, result.high) == pytest.approx((100 * exact.low, 100 * exact.high), abs=1e-3)
