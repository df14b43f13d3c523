"""What a reader is told, and what it gives."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from espemg.core.errors import EspemgError, list_briefly
from espemg.core.settings import number
from espemg.formats.read_flags import FLAGS
from espemg.formats.signals import Signal

READER_VERSION = 3  # raised when a file that was read before is read differently

Role = Literal["emg", "time", "counter", "label", "marker", "other"]


@dataclass(frozen=True)
class ReadOptions:
    """What a file leaves open. The first five are the flags of those names in docs/recordings.md.

    ReadOptions(rate=1000, channels=("jaw", "lip")) or ReadOptions.parse({"rate": "1000", "channels": "jaw,lip"})
    """

    rate: float | None = None  # overrides a time column, and a header only if the times contradict that
    channels: tuple[str, ...] = ()
    time_axis: Literal["rows", "columns"] | None = None
    variable: str | None = None
    raw: str | None = None
    default_rate: float | None = None  # where nothing else tells
    version: int = READER_VERSION  # a model takes the columns and units that its corpus was read with
    marker_column: str | None = None  # is no EMG, in a file that has it

    @property
    def wants_events(self) -> bool:
        """Whether the markers are the format's own list of events, which a channel of that name outranks."""
        return (self.marker_column or "").lower() == "events"

    @classmethod
    def parse(cls, flags: Mapping[str, str | None]) -> Self:
        given = {name: value.strip() for name in FLAGS if (value := flags.get(name))}
        axis = given.get("time_axis", "").lower()
        if axis not in ("", "rows", "columns"):
            raise EspemgError(f"--time-axis cannot be '{axis}'. Give rows or columns.")
        return cls(
            number(given["rate"].lower().removesuffix("hz"), "The rate", 10) if "rate" in given else None,
            tuple(name.strip() for name in re.split("[,;]", given.get("channels", "")) if name.strip()),
            "rows" if axis == "rows" else "columns" if axis else None,
            given.get("variable"),
            given.get("raw"),
            marker_column=split_markers_flag(flags.get("markers") or "")[0] or None,
        )


def split_markers_flag(flag: str) -> tuple[str, str]:
    """The column and the rules of a value such as 9:1-2. A heading may hold a colon too, as 'CH3: Trigger' does."""
    column, colon, rules = flag.rpartition(":")
    is_heading = re.fullmatch(r" [^-+]*", rules)
    return (column.strip(), rules.strip()) if colon and not is_heading else (flag.strip(), "")


class Column(NamedTuple):
    """What a column was taken for, and why."""

    name: str
    role: Role
    reason: str
    is_sure: bool = False  # of EMG: its values cannot overrule that; of another: it is never taken for lack of EMG


class Fault(NamedTuple):
    """Something wrong with a file that could be read."""

    problem: str
    remedy: str


class LabelRun(NamedTuple):
    start: int  # in samples, like `end`
    end: int
    label: str


@dataclass
class EmgFile:
    samples: np.ndarray  # [samples, channels]
    names: list[str]
    rate: float | None = None  # that the file states
    times: np.ndarray | None = None  # of the samples
    time_unit: float | None = None  # in seconds, where the file says
    label_runs: list[LabelRun] = field(default_factory=list)
    columns: list[Column] = field(default_factory=list)  # all of the file's
    dropped: int = 0  # samples that a counter or the times show to be missing
    notes: list[str] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    marker_runs: list[LabelRun] = field(default_factory=list)  # of the marker column, if it is text or a list of events

    @property
    def signal(self) -> Signal:
        assert self.rate
        return Signal(self.samples, self.rate)

    @property
    def label(self) -> str | None:
        """What the label column says, if it says one thing throughout."""
        return self.label_runs[0].label or None if len(self.label_runs) == 1 else None

    @property
    def has_marker_column(self) -> bool:
        return any(column.role == "marker" for column in self.columns)

    def in_order(self, names: Sequence[str]) -> Self:
        """With its channels as in `names`, if those are its own in some order."""
        if sorted(names) != sorted(set(self.names)) or len(names) != len(self.names):
            return self
        return replace(self, samples=self.samples[:, list(map(self.names.index, names))], names=list(names))

    def column_notes(self) -> list[str]:
        groups: dict[tuple[bool, str], list[str]] = {}
        for column in sorted(self.columns, key=lambda column: column.role != "emg"):
            groups.setdefault((column.role == "emg", column.reason), []).append(column.name)
        return [
            f"{'Taken as EMG' if is_emg else 'Left out'}: {list_briefly(names, 64)} ({reason})."
            for (is_emg, reason), names in groups.items()
        ]

    def add_events(self, events: Iterable[tuple[int, str]]) -> None:
        """Markers that a format keeps beside its channels, each with its sample, as if they stood in a column."""
        self.marker_runs, position = [], 0
        for sample, label in sorted(events, key=lambda event: event[0]):
            start = max(position, min(sample, len(self.samples)))  # of two at one moment, the second comes next
            if start > position:
                self.marker_runs.append(LabelRun(position, start, ""))
            position = start + 1
            self.marker_runs.append(LabelRun(start, position, label))
        self.marker_runs.append(LabelRun(position, max(position + 1, len(self.samples)), ""))

    def expect_samples(self, stated: float | None) -> None:
        """Note it if the header promises more."""
        if stated and stated > 1.001 * len(self.samples) + 1:
            self.faults.append(cut_short(f"its header states {stated:.0f} samples, and it holds {len(self.samples)}"))


def cut_short(sign: str) -> Fault:
    return Fault(f"The file is cut short: {sign}.", "Copy or export it again, if the rest exists.")
