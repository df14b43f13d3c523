"""What a recording's clock and counter say of its rate and of lost samples."""

import re
from typing import NamedTuple

import numpy as np

_LOWEST_RATE, _HIGHEST_RATE = 100, 50000
_USUAL_UNITS = (1.0, 1e-3, 1e-6, 1e-9, 86400.0)  # the last is the day of Excel and MATLAB
_UNITS = {
    r"s|secs?|seconds?": 1.0,
    r"ms|msecs?|milli\w*": 1e-3,
    r"[uµμ]s|[uµμ]secs?|micro\w*": 1e-6,
    r"ns|nsecs?|nano\w*": 1e-9,
    r"mins?|minutes?": 60.0,
    r"hr?|hours?": 3600.0,
}
_COUNTER_RANGES = (200, 201, 250, 1000, 10000, *(2**bits for bits in range(2, 17)))
_TIME_OF_DAY = re.compile(
    r"(?:[^:]{4,30}?[ T_])?(?:(\d\d?):)?(\d\d?):(\d\d)(?:[.,:](\d+))? ?(?:([ap])\.?m\.?)? ?(?:z|utc|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_DAY = 86400
_CLOCK_LIMITS = (2**8, 2**15, 2**16, 2**24, 2**31, 2**32, 3600)
_JUDGED = 500_000  # times that tell the pace of a longer recording


class Pace(NamedTuple):
    """How some times compare with a rate."""

    dropped: int = 0
    true_rate: float | None = None  # where they contradict it
    is_regular: bool = True  # if not, lost samples would look like a lower rate


def unit_in(text: str) -> float | None:
    """The unit of time, in seconds, that a word of a heading names."""
    words = re.findall(r"[^\W\d_]+", text.lower())
    return next((unit for word in words[::-1] for names, unit in _UNITS.items() if re.fullmatch(names, word)), None)


def time_of_day(cell: str) -> float | None:
    """Seconds since midnight, after a date in any order, if there is one."""
    if not (match := _TIME_OF_DAY.fullmatch(cell)):
        return None
    hours = int(match[1] or 0)
    if match[5]:  # a.m. or p.m.
        hours %= 12
        if match[5].lower() == "p":
            hours += 12
    return 3600 * hours + 60 * int(match[2]) + float(f"{match[3]}.{match[4] or 0}")


def past_midnight(seconds: np.ndarray) -> np.ndarray:
    return seconds + _DAY * np.cumsum(np.diff(seconds, prepend=seconds[:1]) < -_DAY / 2)


def rate_of(times: np.ndarray, unit: float | None = None) -> float | None:
    """Without a `unit` that gives a rate which EMG can have, the usual units are tried: at most one of them does."""
    times = times[:_JUDGED]
    regular = _regular_steps(times)
    steps = np.diff(times) if regular is None else regular
    if len(steps) < 2 or not 0 < steps.sum() < np.inf:
        return None
    rates = [1 / (seconds_per_unit * float(steps.mean())) for seconds_per_unit in (unit or 1.0, *_USUAL_UNITS)]
    rate = next((rate for rate in rates if 0.98 * _LOWEST_RATE <= rate <= _HIGHEST_RATE), None)
    if rate is None:
        return None
    # Within what the clock's jitter leaves open, a usual rate is taken.
    usual = (100 * round(rate / 100), 2 ** round(np.log2(rate)), 25 * round(rate / 25), round(rate))
    doubt = np.ptp(steps) * (len(times) - len(steps)) / steps.sum() + 1e-6
    return float(next((r for r in usual if abs(r / rate - 1) <= doubt), round(rate, 2)))


def compare_pace(times: np.ndarray, unit: float | None, rate: float, lost: int) -> Pace:
    """`lost` samples are known of already. Times that come in bursts show the rate only roughly, and no single gap."""
    steps, span, regular = np.diff(times[:_JUDGED]), float(times[-1] - times[0]), _regular_steps(times[:_JUDGED])
    count, starts_again = len(times) - 1, np.diff(times[:: len(times) // _JUDGED + 1]).min(initial=0) < -span / 20
    if count < 2 or not 0 < span < np.inf or (steps < 0).mean() > 0.05 or starts_again:
        return Pace()
    step = span / (count + lost) if regular is None else float(regular.mean())
    unit = min((unit or 1.0, *_USUAL_UNITS), key=lambda candidate: abs(np.log(candidate * step * rate)))
    if regular is not None and (abs(unit * step * rate - 1) <= 0.01 or step == 1):
        return Pace(max(0, round(span / step) - count))
    doubt = 0.01 + 2 * np.percentile(steps[steps > 0], 90) / span
    if abs((count + lost) / (unit * span * rate) - 1) <= doubt:
        return Pace()
    return Pace(0, 1 / (unit * step), regular is not None)


def restarts(times: np.ndarray) -> list[int]:
    """The samples at which a clock goes back to its start, unless it has only run out of digits or bits."""
    low, high = float(times.min()), float(times.max())
    if any(0.99 * limit <= high <= limit for limit in _CLOCK_LIMITS):
        return []
    backward = np.flatnonzero(times[1:] < times[:-1]) + 1
    if len(backward) > len(times) / 50:  # it jitters
        return []
    reached, fell_to = times[backward - 1] - low, times[backward] - low
    return [int(sample) for sample in backward[(fell_to <= reached / 20) & (reached > (high - low) / 20)]]


def counter_step(values: np.ndarray) -> int | None:
    """By how much a counter goes up, if these values are one's. It may start again, or stand for a row or two."""
    first_values = values[:5000].astype(np.float64)
    steps = np.diff(first_values)
    if len(steps) < 9 or (first_values % 1).any() or (steps > 0).mean() < 0.3 or np.ptp(first_values) < 3:
        return None
    step, restarts = (
        np.median(steps[steps > 0]),
        (first_values[:-1] == first_values.max()) & (first_values[1:] == first_values.min()),
    )
    return int(step) if step in (1, 2) and ((steps == step) | (steps == 0) | restarts).mean() > 0.9 else None


def lost_by_counter(values: np.ndarray) -> int | None:
    """None if it is no counter. One that starts again at odd places counts within trials, and loses nothing there."""
    if not (step := counter_step(values)):
        return None
    steps, size = np.diff(values.astype(np.float64)), float(values.max() - values.min()) + step
    if size in _COUNTER_RANGES:
        steps %= size
    rows_each = round((steps <= step).sum() / (steps == step).sum())
    return round(float((steps[steps > step] / step - 1).sum()) * rows_each)


def _regular_steps(times: np.ndarray) -> np.ndarray | None:
    steps = np.diff(times)
    usual = np.median(steps[:: len(steps) // 50_000 | 1]) if len(steps) > 1 else 0
    if not usual > 0:
        return None
    regular = steps[(steps > 0.7 * usual) & (steps < 1.3 * usual)]
    return regular if len(regular) >= 0.9 * len(steps) else None
