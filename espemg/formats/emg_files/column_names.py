"""Tells EMG from the other columns of a recording by what its header says."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from espemg.core.errors import EspemgError, list_briefly, suggest
from espemg.formats.emg_files.base import Column, ReadOptions, Role
from espemg.formats.read_flags import numbers_in_range

_TIME = r"time\w*|t|x|secs?|seconds|ms|millis\w*|micros\w*|zeit\w*|date\w*|时间\w*"
_LABELS = ("label", "class", "command", "word")
_MORE_LABELS = r"labels?|class(es)?|cls|commands?|words?|text|phrase|sentence|gesture|target|transcript|标签"
_KINDS: dict[str, tuple[Role, str]] = {
    "a counter": ("counter", r"index|idx|id|n|no|nr|samples?|frames?|count\w*|pack\w+|seq\w*|unnamed|row"),
    "a label or marker": (
        "other",
        r"label\w*|class\w*|target|gesture|marker\w*|trig|triggers?|events?|stim\w*|re(stim|pet)\w*|sync\w*|status"
        r"|phase|trial|subject|session|标签",
    ),
    "a motion sensor": (
        "other",
        r"acc|accel\w*|acc[xyz]|[agm][xyz]|gyr\w*|mag|magnet\w*|mag[xyz]|imu|quat\w*|roll|pitch|yaw",
    ),
    "another signal": ("other", r"batt\w*|temperature|other|aux|digital|audio|mic"),
}
# These are EMG after all in a file that has nothing else: labs wire muscles to an ECG input.
_UNLESS_ALONE = (
    r"microphone|sound|voice|ecg|ekg|eog|eda|gsr|ppg|resp|respiration|spo|force|torque|angle|gonio\w*|pressure|button"
    r"|btn|switch|pin|ttl|led|rssi|crc|checksum|ticks?|fs|s?rate|mins?|minutes|elapsed|clock|impedance"
)
_PLAIN = "nothing suggests another kind"
_JUDGED = 5000  # samples


@dataclass
class Selection:
    columns: list[Column]
    order: list[int]  # of those that are EMG

    def leave_out(self, number: int, role: Role, reason: str) -> None:
        self.columns[number] = Column(self.columns[number].name, role, reason)
        self.order.remove(number)

    def with_role(self, role: Role) -> list[int]:
        return [n for n, column in enumerate(self.columns) if column.role == role]

    @property
    def names(self) -> list[str]:
        return [self.columns[n].name for n in self.order]


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"[(\[].*?[)\]]", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).lower())


def is_time(name: str) -> bool:
    return any(re.fullmatch(_TIME, word) for word in words_of(name)[:1]) or "time" in name.lower()


def is_other(name: str) -> bool:
    return by_name(name, ReadOptions()).role != "emg"


def by_name(name: str, options: ReadOptions) -> Column:
    """A Delsys sensor called 'EMG sensor' also has columns like 'EMG sensor: ACC.X', so the last part counts."""
    last, is_new = name.rpartition(":")[2], options.version > 1
    words = words_of(last)
    if is_time(last):
        return Column(name, "time", "named as a time", True)
    if name.lower() in _LABELS or (is_new and re.fullmatch(_MORE_LABELS, name.lower())):
        return Column(name, "label", "named as a label", True)
    for kind, (role, pattern) in _KINDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return Column(name, role, f"named as {kind}", True)
    # With a side or a place, temp is the temporalis muscle.
    if "temp" in words and (not is_new or set(words) <= {"temp", "skin", "board", "c", "f"} or "°" in last):
        return Column(name, "other", "named as a temperature", True)
    if _says_emg(name):
        return Column(name, "emg", "named as EMG", True)
    if is_new and any(re.fullmatch(_UNLESS_ALONE, word) for word in words):
        return Column(name, "other", "named as another signal")
    return Column(name, "emg", _PLAIN)


def plain(name: str) -> Column:
    return Column(name, "emg", _PLAIN)


def by_type(names: Sequence[str], types: Sequence[str]) -> dict[int, Column]:
    """What a header states that gives each channel a type."""
    stated = {}
    for n, (name, kind) in enumerate(zip(names, types, strict=True)):
        if kind.lower().startswith("emg"):
            stated[n] = Column(name, "emg", "the header calls it EMG", True)
        elif kind and is_other(kind):
            stated[n] = Column(name, "other", f"the header calls it {kind}")
    return stated


def choose_columns(
    path: Path,
    names: Sequence[str],
    options: ReadOptions,
    stated: Mapping[int, Column] = {},
    sort: bool = True,
    values_of: Callable[[int], np.ndarray] | None = None,
) -> Selection:
    """Those of --channels; or those that the header, or else their name, calls EMG; or all that nothing rules out.

    `values_of` gives the values of a column, or its first ones. It is asked where a name leaves a doubt.
    """
    columns = [stated.get(n) or by_name(name, options) for n, name in enumerate(names)]
    if values_of and options.version > 2:
        for n, column in enumerate(columns):
            if n not in stated and _may_be_an_electrode(column) and _is_no_clock(column.name, values_of(n)):
                columns[n] = (
                    Column(column.name, "emg", "named as EMG", True) if _says_emg(column.name) else plain(names[n])
                )
    marker = _marker_column(path, names, options)
    if marker is not None:
        columns[marker] = Column(names[marker], "marker", "given in --markers", True)
    possible = [n for n, column in enumerate(columns) if column.role == "emg"]
    if options.channels:
        order, why_not = [n for item in options.channels for n in _named(path, names, item)], "not in --channels"
        if marker in order:
            raise EspemgError(f"{path}: --channels includes the column of --markers. Name only the EMG there.")
        for n in order:
            columns[n] = Column(names[n], "emg", "given in --channels", True)
    else:
        sure, why_not = [n for n in possible if columns[n].is_sure], "others are called EMG; --channels can add it"
        order = [n for n in sure if n in stated] or sure or possible
        for n in [] if order else [n for n, column in enumerate(columns) if not column.is_sure]:
            columns[n], order = Column(names[n], "emg", "the file has no other signal"), [*order, n]
        if not order:
            raise EspemgError(
                f"{path}: none of its columns looks like EMG ({list_briefly(names)}). Name them with --channels."
            )
        if sort and len({stem(names[n]) for n in order}) == 1:  # Ch1, Ch2 and so on keep that order
            order.sort(key=lambda n: list(map(int, re.findall(r"\d{1,9}", names[n]))))
    for n in set(possible) - set(order):
        columns[n] = Column(names[n], "other", why_not)
    return Selection(columns, order)


def stem(name: str) -> str:
    return re.sub(r"\d+", "", name.lower())


def _says_emg(name: str) -> bool:
    return bool(re.search("e[mx]g", name.lower()))


def _may_be_an_electrode(column: Column) -> bool:
    """T1, X2, MS and N1 read as times or counters, but are also what labs call their electrodes."""
    is_abbreviated = all(len(word) <= 2 for word in words_of(column.name)[:1])
    is_spelt_out = "time" in column.name.lower()
    return column.role in ("time", "counter") and not is_spelt_out and (is_abbreviated or _says_emg(column.name))


def _is_no_clock(name: str, values: np.ndarray) -> bool:
    """Whether they swing up and down as a signal does. A numbered electrode may also be dead."""
    first = np.asarray(values[:_JUDGED], np.float64)
    steps = np.diff(first)
    if not steps.any():
        return bool(len(steps) and re.match(r"(?i)[tx]\d", name))
    falls, rises = (steps < 0).sum(), (steps > 0).sum()
    has_no_trend = abs(steps.sum()) < np.abs(steps).sum() / 4
    return bool(falls > rises / 2 and has_no_trend and len(np.unique(first)) > 10)


def _marker_column(path: Path, names: Sequence[str], options: ReadOptions) -> int | None:
    """None also if the file lacks it: what a model is given to recognise needs no markers."""
    with suppress(EspemgError):
        return _named(path, names, options.marker_column)[0] if options.marker_column else None
    return None


def _named(path: Path, names: Sequence[str], item: str) -> list[int]:
    whole = [n for n, name in enumerate(names) if name.lower() == item.lower()]
    if matches := whole or [n for n, name in enumerate(names) if item.lower() in name.lower().split(": ")]:
        return matches[:1]
    numbers = numbers_in_range(item)
    if numbers and numbers[-1] <= len(names):
        return [number - 1 for number in numbers]
    raise EspemgError(f"{path}: has {len(names)} columns, and none is '{item}'. {suggest(item, names)}")
