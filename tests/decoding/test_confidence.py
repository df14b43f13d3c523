import math

import pytest

from espemg.decoding import confidence
from espemg.decoding.confidence import PhraseFit, Timing
from espemg.decoding.recogniser import RankedPhrases
from espemg.formats.labels import Span

PHONES = [Span(0, 3, "T"), Span(3, 15, "OY")]


def test_timing_sets_the_lengths_against_each_other_and_against_the_usual_ones():
    twice_as_slow = Timing.of(PHONES, {"T": 1.5, "OY": 6.0})
    assert twice_as_slow == pytest.approx((1, 2 * math.log(2) ** 2, 0))
    assert Timing.of(PHONES, {"T": 8.0, "OY": 2.0}).unusual == pytest.approx(2 * math.log(4) ** 2)
    assert Timing.of(PHONES, {}).unusual == pytest.approx(twice_as_slow.uneven)


def test_of_two_phrases_that_score_alike_the_one_with_the_usual_lengths_wins():
    usual, odd = (PhraseFit(0, 5, 2, Timing.of(PHONES, {"T": 6.0, "OY": length})) for length in (24.0, 6.0))
    assert confidence.of_phrases([odd, usual])[1][1] > 0.6


def test_a_close_rival_takes_confidence_away_unless_it_sounds_the_same():
    best, rival = PhraseFit(0, 5.0, 2, None), PhraseFit(0, 4.9, 2, None)
    assert RankedPhrases([], [best, rival], [0.5, 0.45]).confidence == 0.5
    assert RankedPhrases([], [best, best, rival], [0.4, 0.4, 0.1]).confidence == 0.8
