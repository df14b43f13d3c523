"""Makes the splits that a user did not give."""

import re
from collections.abc import Sequence
from dataclasses import replace

from espemg.core.errors import EspemgError
from espemg.data.datadir import group_by
from espemg.data.operations import split_sentences
from espemg.data.own.entries import Entry

_MOMENT = re.compile(r"(?<!\d)(20\d\d)-?(\d\d)-?(\d\d)[T_ -]?(\d\d)[-_.:]?(\d\d)[-_.:]?(\d\d)")
_TEST_SHARE, _DEV_SHARE = 0.2, 0.1


def with_splits(entries: Sequence[Entry], commands: bool) -> tuple[list[Entry], list[str]]:
    """The entries in their order, and sentences that say how they were split."""
    given = {entry.split for entry in entries}
    if None in given and len(given) > 1:
        source = next(entry.source for entry in entries if not entry.split)
        raise EspemgError(f"{source}: has no split, though other rows have one. Give every row one, or none.")
    if None not in given and not given >= {"train", "test"}:
        raise EspemgError(f"{entries[0].source}: the splits need both train and test. Add rows, or remove the column.")
    if commands and "dev" not in given:
        return _by_time(entries, "test" in given)
    if "train" in given:
        return list(entries), [] if "dev" in given else [
            "A tenth of the training sentences is held out for development."
        ]
    splits = split_sentences(str(entry.text) for entry in entries)
    note = "Split 8:1:1 into train, dev and test by a hash of the text, so that no sentence is on two sides."
    return [replace(entry, split=splits[str(entry.text)]) for entry in entries], [note]


def _by_time(entries: Sequence[Entry], has_test: bool) -> tuple[list[Entry], list[str]]:
    """Neighbouring takes of a command are too alike to stand on both sides, so the latest are held out."""
    moments = [_MOMENT.findall(entry.emg.name) for entry in entries]
    timed = all(moments)
    result = list(entries)
    order = sorted(range(len(entries)), key=lambda n: (moments[n], entries[n].start or 0) if timed else ([], n))
    open_ones = (n for n in order if entries[n].split != "test")
    for group in group_by(
        open_ones, lambda n: (entries[n].session, entries[n].mode, timed or entries[n].text)
    ).values():
        tested = 0 if has_test else round(_TEST_SHARE * len(group))
        held = tested + max(len(group) > 2, round(_DEV_SHARE * len(group)))
        for age, n in enumerate(reversed(group)):
            result[n] = replace(entries[n], split="test" if age < tested else "dev" if age < held else "train")
    which = (
        "The latest tenth of training is dev" if has_test else "The latest fifth is test and the tenth before it dev"
    )
    clock = "by the times in the file names" if timed else "for each command, in the order listed"
    return result, [f"Isolated commands. {which}, in each session and mode, {clock}."]
