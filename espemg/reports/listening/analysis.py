"""Preferences, error rates and ratings, with intervals and tests that allow for who listened and to what."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from espemg.data.datadir import group_by
from espemg.reports.document import Block, Heading, Table, Text
from espemg.reports.listening.answers import Answer
from espemg.scoring.judge import judged_errors
from espemg.scoring.results import holm

_RESAMPLES = 4000
_METHOD = (
    "Brackets hold 95% intervals, from a bootstrap that draws both listeners and sentences. Each p is two-sided, from "
    "the same bootstrap of the difference, with Holm's correction within its table. With few listeners or sentences "
    "they are rough; with one listener they hold for that listener alone."
)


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

    def __call__(self, answers: Sequence[Answer], measure: Callable[[Answer], tuple[float, float]]) -> np.ndarray:
        """Sum over count: of the answers as they are, then of each resample; NaN where that holds none."""
        sums = np.zeros((2, _RESAMPLES + 1))
        for answer in answers:
            sums += np.outer(measure(answer), self.listeners[answer.listener] * self._sentences[answer.text])
        return sums[0] / np.where(sums[1] > 0, sums[1], np.nan)


def _by_system(
    answers: Sequence[Answer], title: str, measure: Callable[[Answer], tuple[float, float]], bootstrap: _Bootstrap
) -> list[Block]:
    groups = dict(sorted(group_by(answers, lambda answer: answer.systems[0]).items()))
    values = {system: bootstrap(own, measure) for system, own in groups.items()}
    rows = [[system, _interval(values[system]), str(len(own))] for system, own in groups.items()]
    gaps = {(first, second): values[second] - values[first] for first, second in combinations(values, 2)}
    pairs = [
        [*pair, _interval(gap), p] for (pair, gap), p in zip(gaps.items(), _chances(list(gaps.values())), strict=True)
    ]
    differences: list[Block] = [Table(["First", "Second", "Second less first", "p"], pairs, 2)] if pairs else []
    return [Table(["System", title, "Answers"], rows), *differences]


def _preferences(answers: Sequence[Answer], bootstrap: _Bootstrap) -> Table:
    rows, gaps = [], []
    for (first, second), own in sorted(group_by(answers, lambda answer: answer.systems).items()):
        shares = [bootstrap(own, _share_of(choice)) for choice in (first, None, second)]
        rows.append([first, second, *map(_interval, shares), str(len(own))])
        gaps.append(shares[2] - shares[0])
    header = ["First", "Second", "First (%)", "Neither (%)", "Second (%)", "Answers", "p"]
    return Table(header, [[*row, p] for row, p in zip(rows, _chances(gaps), strict=True)], 2)


def _share_of(choice: str | None) -> Callable[[Answer], tuple[float, float]]:
    return lambda answer: (100 * (answer.value == choice), 1)


def _interval(values: np.ndarray) -> str:
    low, high = np.nanpercentile(values, [2.5, 97.5])
    return f"{values[0]:.1f} [{low:.1f}, {high:.1f}]"


def _chances(gaps: Sequence[np.ndarray]) -> list[str]:
    """A resample that lacks one of the two systems counts against the difference."""
    sides = [min(np.mean(~(gap[1:] > 0)), np.mean(~(gap[1:] < 0))) for gap in gaps]
    return [f"{p:.4f}" for p in holm([min(1.0, 2 * float(side) + 1 / _RESAMPLES) for side in sides])]
