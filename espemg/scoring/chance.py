"""Tells whether a system does clearly better than its floor, which ignores the EMG."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from espemg.data.datadir import MODES
from espemg.scoring.metrics import LOWER_IS_BETTER, METRICS
from espemg.scoring.results import ALL, MAIN_SET, Row
from espemg.scoring.text_scores import CHANCE, TEXT_FLOOR


class _Test(NamedTuple):
    metric: str
    floors: tuple[str, ...]  # the systems that stand for chance; the best of them counts
    trivial: float | None  # what an output that holds nothing scores, where that is known without measuring
    perfect: float
    least_gain: float  # as a share of the way from the floor to the perfect score


_LEAST_TEXT_GAIN = 0.2

# For each kind of output, the first test that the results allow counts.
_TESTS = {
    "recognised text": (
        _Test("accuracy", (CHANCE, TEXT_FLOOR), None, 100, _LEAST_TEXT_GAIN),
        _Test("wer", (TEXT_FLOOR,), 100, 0, _LEAST_TEXT_GAIN),
    ),
    "speech": (_Test("mcd", ("mean_predictor",), None, 0, 0.05),),
    "predicted EMG": (_Test("ccc", (), 0, 1, 0.1),),
}


def close_to_chance(rows: Iterable[Row], system: str) -> list[str]:
    """A sentence for each output and mode whose interval reaches the floor's, or whose gain is slight."""
    main = {(r.system, r.mode, r.metric): r for r in rows if (r.set, r.session) == (MAIN_SET, ALL)}
    sentences = []
    for output, tests in _TESTS.items():
        for mode in MODES:
            test = next((test for test in tests if (system, mode, test.metric) in main), None)
            if test is None:
                continue
            row = main[system, mode, test.metric]
            floors = [main[name, mode, test.metric] for name in test.floors if (name, mode, test.metric) in main]
            if (floor := _floor_that_is_near(row, floors, test)) is not None:
                title, digits = METRICS[test.metric][:2]
                sentences.append(
                    f"The {output} is close to chance. On {row.n} {mode} takes, {title} is {row.value:.{digits}f} "
                    f"[{row.low:.{digits}f}, {row.high:.{digits}f}], and ignoring the EMG gives {floor:.{digits}f}."
                )
    return sentences


def is_close_to_guessing(right: int, takes: int, phrases: int) -> bool:
    """Whether guessing among the phrases could well get so many right, or the gain over it is slight."""
    from scipy.special import bdtrc

    chance = 1 / phrases
    is_likely = bdtrc(right - 1, takes, chance) > 0.025
    return bool((is_likely and right < takes) or right / takes - chance < _LEAST_TEXT_GAIN * (1 - chance))


def _floor_that_is_near(row: Row, floors: Sequence[Row], test: _Test) -> float | None:
    """The value of the best floor, unless `row` is clearly better."""
    sign = -1 if test.metric in LOWER_IS_BETTER else 1
    # Each is a value and the better end of its interval, with the sign that makes more better.
    rivals = [(sign * floor.value, max(sign * floor.low, sign * floor.high)) for floor in floors]
    if test.trivial is not None:
        rivals.append((sign * test.trivial, sign * test.trivial))
    if not rivals:
        return None
    value, reach = max(rivals)
    overlaps = min(sign * row.low, sign * row.high) <= reach
    is_slight = sign * row.value - value < test.least_gain * (sign * test.perfect - value)
    return sign * value if overlaps or is_slight else None
