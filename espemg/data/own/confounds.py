"""Finds labels that a recogniser could tell by something other than the speech: their file, session or time."""

from collections.abc import Callable, Hashable, Sequence
from itertools import groupby

from espemg.data.datadir import group_by
from espemg.data.own.entries import Entry
from espemg.data.own.splits import moment_of

_FEWEST_TAKES = 3
_REMEDY = "so drift of the electrodes may pass for it, and flatter the scores. Record the texts in a mixed order."


def confounds(entries: Sequence[Entry]) -> list[str]:
    """A sentence, if most of the texts that are both trained on and tested have such a confound."""
    by_text = group_by(entries, lambda entry: entry.text)
    repeated = [takes for takes in by_text.values() if len(takes) >= _FEWEST_TAKES and _is_on_both_sides(takes)]
    if len(repeated) < 2:
        return []
    blocks = _blocks_of_time(entries)
    places: dict[str, Callable[[Entry], Hashable]] = {
        "a file": lambda entry: entry.emg,
        "a session": lambda entry: entry.session,
        "a stretch of time": lambda entry: blocks[_name(entry)],
    }
    for name, place_of in places.items():
        contents = group_by(entries, place_of)
        count = sum(_shares_places_with_training(takes, place_of, contents) for takes in repeated)
        if 2 * count > len(repeated):
            return [
                f"The label is confounded with {name}: for {count} of {len(repeated)} texts, the test takes and "
                f"training takes come from {name} that holds no other text, {_REMEDY}"
            ]
    return []


def _is_on_both_sides(takes: Sequence[Entry]) -> bool:
    splits = {take.split for take in takes}
    return "test" in splits and len(splits) > 1


def _shares_places_with_training(
    takes: Sequence[Entry], place_of: Callable[[Entry], Hashable], contents: dict[Hashable, list[Entry]]
) -> bool:
    """Whether every test take of a text lies beside training takes of it, in a place with no other text."""
    for place in {place_of(take) for take in takes if take.split == "test"}:
        neighbours = contents[place]
        is_pure = len({entry.text for entry in neighbours}) == 1
        if not (is_pure and len(neighbours) >= _FEWEST_TAKES and _is_on_both_sides(neighbours)):
            return False
    return True


def _blocks_of_time(entries: Sequence[Entry]) -> dict[str, int]:
    """Number the runs of consecutive takes of one text, and give each take's number by its `_name`.

    The order in time is known from the files' names, or from the place within a file.
    """
    blocks: list[list[Entry]] = []
    for takes in group_by(entries, lambda entry: entry.session if moment_of(entry) else entry.emg).values():
        in_order = sorted(takes, key=lambda entry: (moment_of(entry), entry.start or 0))
        blocks += [list(run) for _, run in groupby(in_order, lambda entry: entry.text)]
    return {_name(entry): number for number, block in enumerate(blocks) for entry in block}


def _name(entry: Entry) -> str:
    return f"{entry.emg} {entry.start}"
