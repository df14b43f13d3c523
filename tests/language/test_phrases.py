import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from espemg.core.errors import EspemgError
from espemg.language.automaton import advance
from espemg.language.english import read_aloud
from espemg.language.phrases import PhraseList


def parse(*lines):
    return PhraseList.parse(enumerate(lines, 1), read_aloud, "list.txt")


def chance(phrases, words):
    model, total = phrases.automaton(), 0.0
    state = model.start
    for number in [*map(phrases.words.index, words), model.end_word]:
        score, state = advance(model, state, number)
        total += score
    return math.exp(total)


@pytest.mark.parametrize(
    ("line", "spoken", "typed"),
    [
        ("It's 7:05 pm,  Dr. Müller!", "IT'S SEVEN OH FIVE P M DOCTOR MULLER", "It's 7:05 pm,  Dr. Müller!"),
        ("Turn {on|off} the light{|s}.", "TURN OFF THE LIGHTS", "Turn off the lights."),
        ("{Please, |}give me { 2 | a few }", "PLEASE GIVE ME TWO", "Please, give me 2"),
        ("{Please|} stop", "STOP", "stop"),
    ],
)
def test_a_phrase_comes_back_as_it_was_typed(line, spoken, typed):
    phrases = parse("something else", line)
    assert phrases.as_typed(tuple(spoken.split())) == typed
    assert phrases.as_typed(tuple(spoken.split())[1:]) != typed


choices = st.lists(st.lists(st.sampled_from("abc"), max_size=2).map(" ".join), min_size=1, max_size=3)


@given(st.lists(st.lists(choices, min_size=1, max_size=3), min_size=1, max_size=3))
def test_the_automaton_takes_each_expansion_equally_and_nothing_else(lines):
    lines = [[*slots, ["", "c"]] for slots in lines]
    phrases = parse(*(" ".join("{" + "|".join(slot) + "}" for slot in slots) for slots in lines))
    listed = {read_aloud(" ".join(filled)) for slots in lines for filled in itertools.product(*slots)} - {()}
    for words in [*listed, *itertools.product(phrases.words, repeat=2), ()]:
        assert chance(phrases, words) == pytest.approx((words in listed) / len(listed), abs=1e-6)
        assert read_aloud(phrases.as_typed(words) or "") == (words if words in listed else ())


def test_slots_are_not_multiplied_out():
    phrases = parse(" ".join(["{0|1|2|3|4|5|6|7|8|9}"] * 12))
    assert len(phrases.automaton().backoff_scores) == 14
    assert phrases.as_typed(("FOUR", "TWO") * 6) == " ".join("42" * 6)


@pytest.mark.parametrize(
    ("line", "message"), [("turn {on|off", "do not pair up"), ("a {b|{c}}", "do not pair up"), ("---", "no word")]
)
def test_bad_lines_are_named(line, message):
    with pytest.raises(EspemgError, match=f"list.txt, line 2: .*{message}"):
        parse("fine", line)


@given(st.lists(st.text("ab1 {}|.'\t", max_size=12), max_size=3))
def test_any_lines_are_read_or_refused(lines):
    try:
        assert parse(*lines).automaton().end_word
    except EspemgError as error:
        assert "list.txt" in str(error)
