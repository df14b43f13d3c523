"""What a reader is told and what it gives, and how EMG is told from the other columns of a recording."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, Self

import numpy as np

from espemg.core.errors import EspemgError, list_briefly, suggest
from espemg.core.settings import number
from espemg.formats.read_flags import FLAGS
from espemg.formats.signals import MAX_CHANNELS, Signal

_LOWEST_RATE, _HIGHEST_RATE = 100, 50000
_TIME = r"time\w*|t|x|secs?|seconds|ms|millis\w*|micros\w*|zeit\w*|date\w*|时间\w*"
_OTHER = (
    r"index|idx|id|n|no|nr|samples?|frames?|count\w*|pack\w+|seq\w*|unnamed|row|label\w*|class\w*|target|gesture|marker\w*"
    r"|trig|triggers?|events?|stim\w*|re(stim|pet)\w*|sync\w*|status|phase|trial|subject|session|acc|accel\w*|acc[xyz]|[agm][xyz]"
    r"|gyr\w*|mag|magnet\w*|mag[xyz]|imu|quat\w*|roll|pitch|yaw|batt\w*|temp|temperature|other|aux|digital|audio|mic|标签"
)


@dataclass(frozen=True)
class ReadOptions:
    rate: float | None = None  # outranks a time column, and must agree with a header
    channels: tuple[str, ...] = ()
    time_axis: Literal["rows", "columns"] | None = None
    variable: str | None = None
    raw: str | None = None
    default_rate: float | None = None  # where nothing else tells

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
        )


@dataclass
class EmgFile:
    samples: np.ndarray  # [samples, channels]
    names: list[str]
    rate: float | None = None  # that the file states
    times: np.ndarray | None = None  # of the samples, in any unit
    label: str | None = None  # what a label column says, if it says one thing throughout
    notes: list[str] = field(default_factory=list)

    @property
    def signal(self) -> Signal:
        assert self.rate
        return Signal(self.samples, self.rate)

    def in_order(self, names: Sequence[str]) -> Self:
        """With its channels as in `names`, if those are its own in some order."""
        if sorted(names) != sorted(set(self.names)) or len(names) != len(self.names):
            return self
        return replace(self, samples=self.samples[:, list(map(self.names.index, names))], names=list(names))

    @property
    def dropped(self) -> int:
        """Samples that the time column shows to be missing. Times that come in bursts cannot show any."""
        steps = _regular_steps(self.times) if self.times is not None else None
        if self.times is None or steps is None:
            return 0
        return max(0, round((self.times[-1] - self.times[0]) / steps.mean()) + 1 - len(self.times))


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"[(\[].*?[)\]]", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).lower())


def is_time(name: str) -> bool:
    return any(re.fullmatch(_TIME, word) for word in words_of(name)[:1]) or "time" in name.lower()


def is_other(name: str) -> bool:
    return is_time(name) or any(re.fullmatch(_OTHER, word) for word in words_of(name))


def choose_columns(path: Path, names: Sequence[str], wanted: Sequence[str], types: Sequence[str] = ()) -> list[int]:
    """The wanted ones; or those whose type or name says EMG; or all whose name says nothing else."""
    if wanted:
        return [column for item in wanted for column in _named(path, names, item)]
    typed = [n for n, kind in enumerate(types) if kind.lower() == "emg"]
    # A Delsys sensor called 'EMG sensor' also has columns like 'EMG sensor: ACC.X'.
    plain = [n for n, name in enumerate(names) if not is_other(name.rpartition(":")[2])]
    chosen = typed or [n for n in plain if re.search("e[mx]g", names[n].lower())] or plain
    if not chosen:
        raise EspemgError(
            f"{path}: none of its columns looks like EMG ({list_briefly(names)}). Name them with --channels."
        )
    if len({re.sub(r"\d+", "", names[n].lower()) for n in chosen}) == 1:  # Ch1, Ch2 and so on keep that order
        chosen.sort(key=lambda n: list(map(int, re.findall(r"\d{1,9}", names[n]))))
    return chosen


def from_matrix(path: Path, matrix: np.ndarray, options: ReadOptions, names: Sequence[str] = ()) -> EmgFile:
    """Columns that their names do not vouch for are judged by their values: counters and clocks only rise."""
    if matrix.shape[1] > MAX_CHANNELS:
        raise EspemgError(
            f"{path}: has {matrix.shape[1]} columns, past the limit of {MAX_CHANNELS}. Check --time-axis."
        )
    labels = list(names) or [str(n + 1) for n in range(matrix.shape[1])]
    rising = [n for n in range(matrix.shape[1]) if _counts_up(matrix[:, n])]
    chosen = choose_columns(path, labels, options.channels)
    if not options.channels:
        chosen = [n for n in chosen if n not in rising]
        if not chosen:
            raise EspemgError(f"{path}: holds only counters or times. Check the file, or name its EMG with --channels.")
        if not names and (stepped := [n + 1 for n in chosen if _steps_rarely(matrix[:, n])]):
            raise EspemgError(
                f"{path}: column {list_briefly(stepped)} looks like labels or markers. Name the EMG with --channels."
            )
    # Whole numbers without a name could count samples as well as milliseconds.
    clocks = [matrix[:, n] for n in rising if (matrix[:, n] % 1).any()]
    return EmgFile(matrix[:, chosen], [labels[n] for n in chosen], times=clocks[0] if clocks else None)


def from_signals(path: Path, signals: Sequence[Signal], names: list[str]) -> EmgFile:
    """Channels at lower rates are resampled to the highest."""
    rate = max(signal.rate for signal in signals)
    columns = [signal.resampled(rate).samples for signal in signals]
    found = EmgFile(np.column_stack([column[: min(map(len, columns))] for column in columns]), names, rate)
    if lower := sorted({f"{signal.rate:g}" for signal in signals if signal.rate != rate}):
        found.notes.append(f"Channels at {list_briefly(lower)} Hz were resampled to {rate:g} Hz.")
    return found


def rate_of(times: np.ndarray) -> float | None:
    """Of seconds, milliseconds, microseconds and nanoseconds, at most one gives a rate that EMG can have."""
    regular = _regular_steps(times)
    steps = np.diff(times) if regular is None else regular
    if len(steps) < 2 or not steps.sum() > 0:
        return None
    rates = [unit / steps.mean() for unit in (1, 1e3, 1e6, 1e9)]
    rate = next((rate for rate in rates if 0.98 * _LOWEST_RATE <= rate <= _HIGHEST_RATE), None)
    if rate is None:
        return None
    # Within what the clock's jitter leaves open, a usual rate is taken.
    usual = (100 * round(rate / 100), 2 ** round(np.log2(rate)), 25 * round(rate / 25), round(rate))
    doubt = np.ptp(steps) * (len(times) - len(steps)) / steps.sum() + 1e-6
    return float(next((r for r in usual if abs(r / rate - 1) <= doubt), round(rate, 2)))


def _regular_steps(times: np.ndarray) -> np.ndarray | None:
    steps = np.diff(times)
    if len(steps) < 2 or not np.median(steps) > 0:
        return None
    regular = steps[np.abs(steps / np.median(steps) - 1) < 0.3]
    return regular if len(regular) >= 0.9 * len(steps) else None


def _counts_up(values: np.ndarray) -> bool:
    steps = np.diff(values[:5000].astype(np.float64))
    if len(steps) < 9:
        return False
    return bool(
        (steps == 1).mean() > 0.9 or ((steps >= 0).all() and len(np.unique(values[:5000])) > len(steps) / 20 + 5)
    )


def _steps_rarely(values: np.ndarray) -> bool:
    return bool(0 < np.count_nonzero(np.diff(values)) < 0.02 * len(values))


def _named(path: Path, names: Sequence[str], item: str) -> list[int]:
    if matches := [n for n, name in enumerate(names) if name.lower() == item.lower()]:
        return matches[:1]
    if span := re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", item):
        first, last = int(span[1]), int(span[2] or span[1])
        if 1 <= first <= last <= len(names):
            return list(range(first - 1, last))
    raise EspemgError(f"{path}: has {len(names)} columns, and none is '{item}'. {suggest(item, names)}")
