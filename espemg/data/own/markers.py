"""--markers: a long recording becomes a take for each stretch that its markers enclose."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from espemg.core.errors import EspemgError, list_briefly, suggest
from espemg.data.own.entries import Entry
from espemg.formats.emg_files import EmgFile, ReadOptions, read_emg_file
from espemg.formats.emg_files.base import LabelRun, split_markers_flag
from espemg.formats.sheets import parse_number

_ANY = "*"
_NO_MARKER = ("", "0", "nan")
_PAIR = re.compile(r"(-?[^-]+)-(-?[^-]+)")
_FIXED_LENGTH = re.compile(r"(.+)\+ *(\d+(?:\.\d+)?) *s?")
_USAGE = (
    "Write COLUMN:START-END, as in 9:1-2; COLUMN:START+SECONDS, as in 9:1+1.5s; or the column alone, for a take "
    "between each two markers."
)


class Marker(NamedTuple):
    """A moment at which the marker column changes to `value`."""

    seconds: float
    value: str
    is_idle: bool  # the value is that which the column has between markers


class Stretch(NamedTuple):
    start: float  # in seconds, like `end`
    end: float


@dataclass(frozen=True)
class Rule:
    """A take runs from the marker `start` to the marker `end`, or else for `seconds`."""

    start: str
    end: str | None = None
    seconds: float = 0.0

    def apply(self, markers: Sequence[Marker], duration: float) -> tuple[list[Stretch], list[Marker]]:
        """The takes, and the markers that lack their partner."""
        if self.end is None:
            starts = [marker for marker in markers if _is(marker, self.start)]
            takes = [Stretch(marker.seconds, marker.seconds + self.seconds) for marker in starts]
            takes = [take for take in takes if take.end <= duration]
            return takes, starts[len(takes) :]
        takes, unpaired = [], []
        opening: Marker | None = None
        for marker in markers:
            is_start, is_end = _is(marker, self.start), _is(marker, self.end)
            if opening and is_end:
                takes.append(Stretch(opening.seconds, marker.seconds))
            elif opening and is_start:
                unpaired.append(opening)
            elif is_end and not is_start and not marker.is_idle:
                unpaired.append(marker)
            if is_start or is_end:
                opening = marker if is_start else None
        if opening and not _is(opening, self.end):
            unpaired.append(opening)
        return takes, unpaired


class MarkerCutter:
    """Cuts one file after another, and remembers what the user should be told."""

    def __init__(self) -> None:
        self._takes_per_file: list[int] = []
        self._lengths: list[float] = []
        self._unpaired: list[str] = []
        self._without_takes: list[str] = []

    def cut(self, entry: Entry, recording: EmgFile, options: ReadOptions, flag: str) -> list[Entry]:
        """By the first of the flag's rules that finds a take in this file."""
        rules = parse_rules(flag)
        markers = _markers(entry, recording, options)
        for rule in rules:
            takes, unpaired = rule.apply(markers, recording.signal.seconds)
            if takes:
                break
        else:
            counts = Counter(marker.value for marker in markers if not marker.is_idle)
            held = list_briefly((f"'{value}' {count} time(s)" for value, count in counts.most_common()), 5)
            self._without_takes.append(f"{entry.emg} has {'the markers ' + held if held else 'no marker'}")
            return []
        self._takes_per_file.append(len(takes))
        self._lengths += [take.end - take.start for take in takes]
        self._unpaired += [f"'{marker.value}' at {marker.seconds:.2f} s of {entry.emg.name}" for marker in unpaired]
        return [
            replace(entry.stretch(*take), text=entry.text or _label_during(recording, take) or None) for take in takes
        ]

    def require_takes(self) -> None:
        if self._without_takes and not self._lengths:
            raise EspemgError(f"--markers finds no take: {list_briefly(self._without_takes, 3, '; ')}. {_USAGE}")

    def notes(self) -> list[str]:
        notes = []
        if self._lengths:
            notes.append(
                f"{len(self._takes_per_file)} file(s) were cut at their markers into {len(self._lengths)} takes, "
                f"{min(self._takes_per_file)} to {max(self._takes_per_file)} in each. They last from "
                f"{min(self._lengths):.2f} to {max(self._lengths):.2f} s, with a median of "
                f"{np.median(self._lengths):.2f} s."
            )
        if self._unpaired:
            notes.append(
                f"{len(self._unpaired)} marker(s) enclose no whole take, and are left out: "
                f"{list_briefly(self._unpaired, 5)}."
            )
        if self._without_takes:
            notes.append(
                f"{len(self._without_takes)} file(s) are not used, as --markers finds no take in them: "
                f"{list_briefly(self._without_takes, 5, '; ')}."
            )
        return notes


def parse_rules(flag: str) -> list[Rule]:
    column, typed_rules = split_markers_flag(flag)
    if not column:
        raise EspemgError(f"--markers '{flag}' names no column. {_USAGE}")
    rules = []
    for typed in (typed_rules or f"{_ANY}-{_ANY}").split(","):
        if (fixed := _FIXED_LENGTH.fullmatch(typed.strip())) and float(fixed[2]) > 0:
            rules.append(Rule(_canonical(fixed[1]), seconds=float(fixed[2])))
        elif pair := _PAIR.fullmatch(typed.strip()):
            rules.append(Rule(_canonical(pair[1]), _canonical(pair[2])))
        else:
            raise EspemgError(f"--markers '{flag}': '{typed}' does not say where a take starts and ends. {_USAGE}")
    return rules


def _is(marker: Marker, wanted: str) -> bool:
    return not marker.is_idle if wanted == _ANY else marker.value == wanted


def _canonical(value: str) -> str:
    """So that 1, 1.00 and 1,0 are one marker, and so are 'S  1' and 's1'."""
    number = parse_number(value.strip())
    return "".join(value.casefold().split()) if number is None else f"{number + 0.0:.7g}"


def _markers(entry: Entry, recording: EmgFile, options: ReadOptions) -> list[Marker]:
    runs, rate = _marker_runs(entry, recording, options)
    if len(runs) > max(20, runs[-1].end / 4):
        raise EspemgError(
            f"{entry.source}: the column '{options.marker_column}' changes at nearly every sample, so it holds a "
            "signal and no markers. Check --markers; columns count from 1."
        )
    values = [_canonical(run.label) for run in runs]
    samples = Counter[str]()
    for run, value in zip(runs, values, strict=True):
        samples[value] += run.end - run.start
    idle = samples.keys() & _NO_MARKER or {samples.most_common(1)[0][0]}
    return [
        Marker(run.start / rate, value, value in idle)
        for run, value, before in zip(runs, values, [None, *values], strict=False)
        if value != before
    ]


def _marker_runs(entry: Entry, recording: EmgFile, options: ReadOptions) -> tuple[list[LabelRun], float]:
    """The runs of equal values in the marker column, and the rate at which their samples count."""
    if recording.marker_runs:
        return recording.marker_runs, recording.signal.rate
    if not recording.has_marker_column:
        names = [column.name for column in recording.columns]
        raise EspemgError(
            f"{entry.source}: has {len(names)} columns, and none is the '{options.marker_column}' of --markers. "
            f"{suggest(options.marker_column, names)} The markers of EDF+, BrainVision and XDF are called events."
        )
    channel = read_emg_file(entry.emg, replace(options, channels=(str(options.marker_column),), marker_column=None))
    values = channel.samples[:, 0]
    starts = [0, *(np.flatnonzero(np.diff(values)) + 1).tolist()]
    ends = [*starts[1:], len(values)]
    runs = [LabelRun(start, end, f"{values[start]:.7g}") for start, end in zip(starts, ends, strict=True)]
    return runs, channel.signal.rate


def _label_during(recording: EmgFile, take: Stretch) -> str:
    """What the label column says for most of a take."""
    start, end = (seconds * recording.signal.rate for seconds in take)
    overlaps = ((min(end, run.end) - max(start, run.start), run.label) for run in recording.label_runs if run.label)
    overlap, label = max(overlaps, default=(0, ""))
    return label if overlap > 0 else ""
