"""Development data that is as new as the test, and labels that something other than speech gives away."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest

from espemg.data.own.confounds import confounds
from espemg.data.own.entries import Entry
from espemg.data.own.splits import with_splits


def entry(name, text, session="day", split=None, speaker="ana", **cells):
    return Entry(name, name, Path(name), None, text, speaker, session, "silent", split, **cells)


def sessions(texts_of, speaker_of=lambda session: "ana"):
    """Four sessions with three takes of each text. The last is the test."""
    return [
        entry(f"{session}{text}{take}.npy", text, session, "test" if session == "d" else "train", speaker_of(session))
        for session in "abcd"
        for text, take in product(texts_of(session), range(3))
    ]


def dev_of(entries, commands=True, like_test=True):
    return [e for e in with_splits(entries, commands, like_test)[0] if e.split == "dev"]


def test_new_test_sessions_make_a_whole_session_dev_only_on_request():
    entries = sessions(lambda _: ["YES", "NO"])
    assert [e.session for e in dev_of(entries)] == ["c"] * 6
    assert {e.session for e in dev_of(entries, like_test=False)} == {"a", "b", "c"}


def test_a_session_with_a_command_of_its_own_stays_in_training():
    assert {e.session for e in dev_of(sessions(lambda s: ["YES", "NO", "UP"] if s == "c" else ["YES", "NO"]))} == {"b"}


def test_new_test_speakers_make_a_whole_speaker_dev():
    entries = sessions(lambda _: ["YES", "NO"], {"a": "ana", "b": "bo", "c": "bo", "d": "cy"}.get)
    assert {e.session for e in dev_of(entries)} == {"b", "c"}


def test_dev_sentences_are_new_where_the_tests_are():
    assert {e.session for e in dev_of(sessions(lambda s: [f"SAY {s}", f"{s} AGAIN"]), commands=False)} == {"c"}
    same_prompts = sessions(lambda s: ["NEW ONE"] if s == "d" else ["SAY IT", "SAY MORE"])
    assert dev_of(same_prompts, commands=False) == []  # left to the split by sentence


def test_phrases_that_the_test_repeats_are_split_by_take():
    entries = [entry(f"{t}{n}.npy", t, split="test" if n == 2 else "train") for t in ("A B", "C D") for n in range(3)]
    assert [e.name for e in dev_of(entries, commands=False)] == ["A B1.npy", "C D1.npy"]


@pytest.mark.parametrize(("takes", "tested_texts"), [(4, 1), (5, 10)])
def test_sentences_that_are_repeated_often_are_commands(takes, tested_texts):
    entries = [entry(f"{text}{n}.npy", f"SAY {text}") for text in range(10) for n in range(takes)]
    assert len({e.text for e in with_splits(entries, False, True)[0] if e.split == "test"}) == tested_texts


def timed(texts):
    return [entry(f"20260101_1200{n:02d}.npy", text) for n, text in enumerate(texts)]


def test_commands_recorded_in_blocks_are_all_trained_on_and_the_time_is_named_as_a_confound():
    entries = with_splits(timed(text for text in "ABCDE" for _ in range(10)), True, True)[0]
    assert {e.text for e in entries if e.split == "train"} == {e.text for e in entries if e.split == "test"}
    (sentence,) = confounds(entries)
    assert "confounded with a stretch of time: for 5 of 5 texts" in sentence
    assert confounds(with_splits(timed("ABCDE" * 10), True, True)[0]) == []


@pytest.mark.parametrize("place", ["file", "session"])
def test_a_label_with_a_place_of_its_own_is_a_confound_unless_the_test_is_from_elsewhere(place):
    entries = [
        entry(f"{text}.csv", text, start=float(n)) if place == "file" else entry(f"{text}{n}.csv", text, session=text)
        for text in "ABC"
        for n in range(5)
    ]
    assert f"confounded with a {place}" in confounds(with_splits(entries, True)[0])[0]
    elsewhere = [entry(f"other {text}.csv", text, "other", "test") for text in "ABC"]
    assert confounds([replace(e, split="train") for e in entries] + elsewhere) == []
