"""Preferences, error rates and ratings, with intervals and tests that allow for who listened and to what."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from espemg.data.datadir import group_by
from espemg.reports.document import Block, Heading, Table, Text
from espemg.reports.listening.answers import Answer
from espemg.scoring.judge import judged_errors
from espemg.scoring.results import holm, sign_flip_test

_RESAMPLES = 4000
_METHOD = (
    "Brackets hold 95% intervals, from a bootstrap that draws both listeners and sentences; with few of either they "
    "are too narrow. Each p is of a two-sided permutation test, exact for up to 16 units, with Holm's correction "
    "within its column. One takes listeners as the units and one sentences: a difference holds in general only if "
    "both are small, which takes at least six of each."
)
_UNITS: dict[str, Callable[[Answer], str]] = {"p, listeners": lambda a: a.listener, "p, sentences": lambda a: a.text}

Measure = Callable[[Answer], tuple[float, float]]


def analyse(answers: Sequence[Answer], key: dict[str, Any], notes: Sequence[str]) -> list[Block]:
    bootstrap, tests = _Bootstrap(answers), group_by(answers, lambda answer: answer.test)
    blocks: list[Block] = [Text(f"{len(bootstrap.listeners)} listener(s), {len(answers)} answers. {_METHOD}")]
    blocks += map(Text, notes)

    def errors(answer: Answer) -> tuple[float, float]:
        return next(iter(judged_errors(answer.text, answer.value, key["language"]).values()), (0, 0))

    if "transcription" in tests:
        title = "CER (%)" if key["language"] == "mandarin" else "WER (%)"
        blocks += [Heading("Transcription"), *_by_system(tests["transcription"], title, errors, bootstrap)]
    if "preference" in tests:
        blocks += [Heading("Preference"), _preferences(tests["preference"], bootstrap)]
    if "naturalness" in tests:
        blocks += [
            Heading("Naturalness"),
            *_by_system(tests["naturalness"], "Rating", lambda a: (a.value, 1), bootstrap),
        ]
    return blocks


class _Bootstrap:
    def __init__(self, answers: Sequence[Answer]) -> None:
        rng = np.random.default_rng(0)

        def draws(names: list[str]) -> dict[str, np.ndarray]:
            counts = rng.multinomial(len(names), np.full(len(names), 1 / len(names)), _RESAMPLES)
            return dict(zip(names, np.vstack([np.ones(len(names)), counts]).T, strict=True))

        self.listeners, self._sentences = (
            draws(sorted({a.listener for a in answers})),
            draws(sorted({a.text for a in answers})),
        )

    def __call__(self, answers: Sequence[Answer], measure: Measure) -> np.ndarray:
        """Sum over count: of the answers as they are, then of each resample; NaN where that holds none."""
        sums = np.zeros((2, _RESAMPLES + 1))
        for answer in answers:
            sums += np.outer(measure(answer), self.listeners[answer.listener] * self._sentences[answer.text])
        return sums[0] / np.where(sums[1] > 0, sums[1], np.nan)


def _by_system(answers: Sequence[Answer], title: str, measure: Measure, bootstrap: _Bootstrap) -> list[Block]:
    groups = dict(sorted(group_by(answers, lambda answer: answer.systems[0]).items()))
    values = {system: bootstrap(system_answers, measure) for system, system_answers in groups.items()}
    rows = [[system, _interval(values[system]), str(len(system_answers))] for system, system_answers in groups.items()]
    pairs = list(combinations(values, 2))

    def gaps(first: str, second: str, unit: Callable[[Answer], str]) -> list[float]:
        before, after = (_means(groups[system], measure, unit) for system in (first, second))
        return [after[name] - before[name] for name in before if name in after]

    chances = _chances([partial(gaps, *pair) for pair in pairs])
    lines = [
        [a, b, _interval(values[b] - values[a]), *pair_chances]
        for (a, b), pair_chances in zip(pairs, chances, strict=True)
    ]
    differences: list[Block] = [Table(["First", "Second", "Difference", *_UNITS], lines, 2)] if pairs else []
    return [Table(["System", title, "Answers"], rows), *differences]


def _preferences(answers: Sequence[Answer], bootstrap: _Bootstrap) -> Table:
    def gaps(pair_answers: list[Answer], unit: Callable[[Answer], str]) -> list[float]:
        before, after = (_means(pair_answers, _share_of(system), unit) for system in pair_answers[0].systems)
        return [after[name] - before[name] for name in before]

    rows, groups = [], sorted(group_by(answers, lambda answer: answer.systems).items())
    all_chances = _chances([partial(gaps, pair_answers) for _, pair_answers in groups])
    for ((first, second), pair_answers), chances in zip(groups, all_chances, strict=True):
        shares = [bootstrap(pair_answers, _share_of(choice)) for choice in (first, None, second)]
        rows.append([first, second, *map(_interval, shares), str(len(pair_answers)), *chances])
    return Table(["First", "Second", "First (%)", "Neither (%)", "Second (%)", "Answers", *_UNITS], rows, 2)


def _means(answers: Sequence[Answer], measure: Measure, unit: Callable[[Answer], str]) -> dict[str, float]:
    sums = {
        name: np.sum(list(map(measure, unit_answers)), axis=0) for name, unit_answers in group_by(answers, unit).items()
    }
    return {name: total / count for name, (total, count) in sums.items() if count}


def _share_of(choice: str | None) -> Measure:
    return lambda answer: (100 if answer.value == choice else 0, 1)


def _interval(values: np.ndarray) -> str:
    low, high = np.nanpercentile(values, [2.5, 97.5])
    return f"{values[0]:.1f} [{low:.1f}, {high:.1f}]"


def _chances(comparisons: Sequence[Callable[[Callable[[Answer], str]], list[float]]]) -> list[list[str]]:
    """For each comparison, which gives the differences within some unit, a p for each kind of unit."""
    columns = [holm([sign_flip_test(np.array(gaps(unit))) for gaps in comparisons]) for unit in _UNITS.values()]
    return [[f"{p:.4f}" for p in row] for row in zip(*columns, strict=True)]
