"""A long recording whose label column changes for each word becomes an utterance for each."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import median

from espemg.core.errors import EspemgError, list_briefly
from espemg.data.corpus import MIN_SECONDS
from espemg.data.own.entries import Entry
from espemg.formats.emg_files import EmgFile
from espemg.formats.emg_files.base import LabelRun

_REST = re.compile(
    r"\W*(|rest(ing)?|sil(ence)?|idle|none|null|nan|n/?a|relax(ed)?|baseline|pause|neutral|background|休息|静息)\W*",
    re.IGNORECASE,
)
_SHOWN_ROWS = 12


def cut_by_labels(entry: Entry, emg_file: EmgFile, rest: str | None) -> list[Entry]:
    """`rest` is the label between words, where that is none of the usual ones."""
    rate, runs = emg_file.signal.rate, emg_file.label_runs
    spoken = [
        run for run in runs if not (_REST.fullmatch(run.label) or run.label.casefold() == (rest or "").casefold())
    ]

    def entries(kept_runs: Iterable[LabelRun]) -> list[Entry]:
        return [replace(entry.stretch(start / rate, end / rate), text=label) for start, end, label in kept_runs]

    if not spoken:
        raise EspemgError(f"{entry.source}: its label column holds nothing but rest. Give its text, or remove it.")
    if median(run.end - run.start for run in spoken) < MIN_SECONDS * rate:
        ends = [*(run.start for run in spoken[1:]), len(emg_file.samples)]
        proposal = entries(run._replace(end=end) for run, end in zip(spoken, ends, strict=True))
        raise EspemgError(
            f"{entry.source}: its labels mark moments, and not how long each word lasts. {propose(proposal)}"
        )
    if len(spoken) == len(runs) and (between := _separator(runs)):
        raise EspemgError(
            f"{entry.source}: its label column holds several values, and '{between}' may be a word or the rest between "
            f"words. If it is rest, give --rest {between}. {propose(entries(runs))}"
        )
    return entries(spoken)


def propose(entries: Sequence[Entry]) -> str:
    """The table that would be used, for the user to correct."""
    is_cut = any(entry.start is not None for entry in entries)
    rows = [["emg", "text", "start", "end"] if is_cut else ["emg", "text"]]
    rows += [[str(e.emg), e.text or "?", *([f"{e.start:g}", f"{e.end:g}"] if is_cut else [])] for e in entries]
    csv.writer(table := io.StringIO(), lineterminator="\n").writerows(rows)
    lines = list_briefly(table.getvalue().splitlines(), _SHOWN_ROWS + 1, "\n")
    return f"List the utterances in a table like this, corrected, and give that to --corpus:\n{lines}"


def _separator(runs: Sequence[LabelRun]) -> str | None:
    """A label that stands between all the others, or a class numbered 0."""
    halves = [{run.label for run in runs[first::2]} for first in (0, 1)]
    lone = [half for half, other in (halves, halves[::-1]) if len(half) == 1 and len(other) > 1 and len(runs) > 3]
    return lone[0].pop() if lone else next((run.label for run in runs if re.fullmatch(r"0(\.0*)?|-1", run.label)), None)
