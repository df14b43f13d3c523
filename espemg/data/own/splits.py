"""Makes the splits that a user did not give."""

import re
from collections.abc import Sequence
from dataclasses import replace

from espemg.core.errors import EspemgError, list_briefly
from espemg.data.datadir import group_by
from espemg.data.operations import is_closed_set, split_sentences
from espemg.data.own.entries import Entry

_MOMENT = re.compile(r"(?<!\d)(20\d\d)-?(\d\d)-?(\d\d)[T_ -]?(\d\d)[-_.:]?(\d\d)[-_.:]?(\d\d)")
_TEST_SHARE, _DEV_SHARE = 0.2, 0.1
_TAKES_OF_A_WORD, _TAKES_OF_A_PHRASE = 3, 5


def with_splits(entries: Sequence[Entry], commands: bool, dev_like_test: bool = False) -> tuple[list[Entry], list[str]]:
    """The entries in their order, and sentences that say how they were split.

    With `dev_like_test`, the development data is as new to a model as the test: in its sessions, and in its texts.
    """
    given = {entry.split for entry in entries}
    if None in given and len(given) > 1:
        source = next(entry.source for entry in entries if not entry.split)
        raise EspemgError(f"{source}: has no split, though other rows have one. Give every row one, or none.")
    if None not in given and not given >= {"train", "test"}:
        raise EspemgError(f"{entries[0].source}: the splits need both train and test. Add rows, or remove the column.")
    if "dev" in given:
        return list(entries), []
    if dev_like_test and None in given:
        commands = commands or _is_phrase_book(entries)
    if dev_like_test and "test" in given:
        train, test = ([entry for entry in entries if entry.split == split] for split in ("train", "test"))
        commands = commands or is_closed_set(_texts(train), _texts(test))
        if held := _sessions_to_hold_out(train, test, commands):
            note = f"The test's sessions are new, so whole sessions are held out for development: {list_briefly(held)}."
            return [replace(e, split="dev") if e.split == "train" and e.session in held else e for e in entries], [note]
    if commands:
        return _by_time(entries, "test" in given, dev_like_test)
    if "train" in given:
        return list(entries), ["A tenth of the training sentences is held out for development."]
    splits = split_sentences(_texts(entries))
    note = "Split 8:1:1 into train, dev and test by a hash of the text, so that no sentence is on two sides."
    return [replace(entry, split=splits[str(entry.text)]) for entry in entries], [note]


def moment_of(entry: Entry) -> list[tuple[str, ...]]:
    """The date and time in its file's name, in a form that sorts; empty if there is none."""
    return _MOMENT.findall(entry.emg.name)


def _texts(entries: Sequence[Entry]) -> list[str]:
    return [str(entry.text) for entry in entries]


def _is_phrase_book(entries: Sequence[Entry]) -> bool:
    """Whether each text is repeated so often within a session that it is a command, though some have several words."""
    takes_of_each = len(entries) / len({(entry.session, entry.mode, entry.text) for entry in entries})
    are_mostly_words = 2 * sum(" " not in text for text in _texts(entries)) > len(entries)
    return takes_of_each >= (_TAKES_OF_A_WORD if are_mostly_words else _TAKES_OF_A_PHRASE)


def _sessions_to_hold_out(train: Sequence[Entry], test: Sequence[Entry], commands: bool) -> list[str]:
    """If no test session is trained on: the last listed sessions, a tenth of the takes or more.

    They are whole speakers if the test's speakers are new too. Training keeps every mode and every command. Where the
    test's sentences are new, a session is of use only if most of its sentences are.
    """
    if {entry.session for entry in train} & {entry.session for entry in test}:
        return []
    speakers = {entry.speaker for entry in train}
    by_speaker = len(speakers) > 1 and speakers.isdisjoint(entry.speaker for entry in test)
    groups = group_by(train, lambda entry: entry.speaker if by_speaker else entry.session)
    held: list[Entry] = []
    for name in reversed(list(groups)):
        others = [entry for other, takes in groups.items() if other != name for entry in takes]
        other_texts = set(_texts(others))
        new_share = sum(text not in other_texts for text in _texts(groups[name])) / len(groups[name])
        keeps_modes = {entry.mode for entry in others} == {entry.mode for entry in train}
        if keeps_modes and (new_share == 0 if commands else new_share > 0.5):
            held += groups.pop(name)
        if len(held) >= _DEV_SHARE * len(train):
            break
    return sorted({str(entry.session) for entry in held})


def _by_time(entries: Sequence[Entry], has_test: bool, dev_like_test: bool) -> tuple[list[Entry], list[str]]:
    """Neighbouring takes of a command are too alike to stand on both sides, so the latest are held out."""
    timed = all(map(moment_of, entries))
    order = list(range(len(entries)))
    if timed:
        order.sort(key=lambda n: (moment_of(entries[n]), entries[n].start or 0))
    order = [n for n in order if entries[n].split != "test"]
    fewest_for_dev = 2 if dev_like_test else 3

    def latest_held_out(of_each_command: bool) -> list[Entry]:
        result = list(entries)
        for group in group_by(
            order, lambda n: (entries[n].session, entries[n].mode, entries[n].text if of_each_command else None)
        ).values():
            tested = 0 if has_test else round(_TEST_SHARE * len(group))
            held = tested + max(len(group) >= fewest_for_dev, round(_DEV_SHARE * len(group)))
            for age, n in enumerate(reversed(group)):
                result[n] = replace(entries[n], split="test" if age < tested else "dev" if age < held else "train")
        return result

    result = latest_held_out(of_each_command=not timed)
    clock = "by the times in the file names" if timed else "for each command, in the order listed"
    untrained = {entries[n].text for n in order} - {entry.text for entry in result if entry.split == "train"}
    if dev_like_test and timed and untrained:  # the commands were recorded one after the other
        result, clock = latest_held_out(of_each_command=True), f"for each command, {clock}"
    which = (
        "The latest tenth of training is dev" if has_test else "The latest fifth is test and the tenth before it dev"
    )
    return result, [f"Isolated commands. {which}, in each session and mode, {clock}."]
