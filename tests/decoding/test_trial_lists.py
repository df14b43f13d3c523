from itertools import pairwise

import numpy as np

from espemg.asr.settings import SearchSettings
from espemg.decoding.batch_text import best_partner_scale
from espemg.decoding.trial_lists import LikeLists, UnrelatedLists
from espemg.formats.signals import Signal
from espemg.language.choice import general_words
from espemg.language.english import cmudict
from espemg.language.pronunciation import Pronouncer
from espemg.language.sampling import general_sentences
from espemg.streaming.trial import joined_by_rest

TESTED = [("TURN", "IT", "OFF"), ("TO", "BED")]


def phones(word):
    return tuple(cmudict()[word][0].split())


def english():
    return Pronouncer({word: [phones(word)] for word in general_words()[:300]})


def test_a_like_rival_differs_in_one_word_of_like_length_that_sounds_otherwise():
    lists = LikeLists(3, []).make(TESTED, None, english())
    for words, listing, lacking in zip(TESTED, lists[::2], lists[1::2], strict=True):
        assert (listing.listed, lacking.unlisted) == ([words], [words])
        assert set(listing.phrases) - set(lacking.phrases) == {words}
        assert len(set(lacking.phrases)) == 3 * len(words)
        for rival in lacking.phrases:
            ((said, other),) = [pair for pair in zip(words, rival, strict=True) if pair[0] != pair[1]]
            assert len(phones(said)) == len(phones(other))
    every_rival = LikeLists(1000, []).make([("TO",)], None, english())[1].phrases
    assert ("DO",) in every_rival
    assert not {("TWO",), ("TOO",)} & set(every_rival)


def test_an_unrelated_list_lacks_the_phrases_that_are_tried_as_unlisted():
    others = [(f"W{n}", "A", "B") for n in range(30)]
    lists = UnrelatedLists(others, 10).make(TESTED, 2, english())
    assert sorted(words for each in lists for words in each.unlisted) == sorted(TESTED)
    assert all(len(set(each.phrases)) == 10 and set(each.unlisted).isdisjoint(each.phrases) for each in lists)
    assert UnrelatedLists(others, 100).make(TESTED, 2, english()) == []


def test_drawn_sentences_follow_english():
    sentences = general_sentences(300)
    assert len(set(sentences)) == 300
    pairs = [pair for words in sentences for pair in pairwise(words)]
    assert pairs.count(("OF", "THE")) > 3 > pairs.count(("THE", "OF"))


def test_rest_between_takes_is_their_own_quiet_with_its_hum_unbroken():
    hum = np.sin(2 * np.pi * 50 * np.arange(750) / 600)[:, None]
    take = hum + 20 * np.random.default_rng(0).normal(size=(750, 1)) * (np.arange(750) % 500 > 250)[:, None]
    joined, ends = joined_by_rest([Signal(take, 600)] * 2)
    np.testing.assert_allclose(ends, [2.45, 4.9])
    np.testing.assert_allclose(
        joined.samples[750:1470, 0], np.sin(2 * np.pi * 50 * np.arange(750, 1470) / 600), atol=0.15
    )


def test_the_partners_scale_is_that_of_a_broad_minimum_and_not_of_a_lucky_point():
    searches = [SearchSettings(lm_weights=(9, 10, 11), word_penalties=(0, 1, 2), partner_scale=s) for s in (1, 2, 4)]
    lucky = np.full(9, 30.0)
    lucky[4] = 15
    assert best_partner_scale([lucky, np.full(9, 25.0), np.full(9, 20.0)], searches) == 2
    assert best_partner_scale([np.zeros(9)] * 3, searches) == 0
