"""Stage 1 begins by reading every signal, so that bad recordings are found at once and together."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from espemg.core import progress
from espemg.core.errors import EspemgError, some
from espemg.core.files import digest, read_json, write_json
from espemg.core.settings import plain
from espemg.data.corpus import Problem, check_durations
from espemg.data.datadir import Utterance, group_by
from espemg.features.conditioning import Conditioning, condition
from espemg.recipe.experiment import Experiment, planned
from espemg.recipe.tasks import Task


@planned
def screen_tasks(exp: Experiment) -> list[Task]:
    derivations = [
        Conditioning(bipolar_rows=rows, exclude_channels=excluded)
        for rows, excluded in sorted({(c.emg.bipolar_rows, c.emg.exclude_channels) for c in exp.sets.values()})
    ]
    listed = [(split, u) for split, part in exp.listed.items() for u in part]
    return [
        Task(
            session,
            exp.dump / f"screen-{digest(plain(derivations))}" / session,
            {
                "channels": derivations,
                "splits": digest([s for s, _ in own]),
                "data": exp.signature(u for _, u in own),
            },
            partial(_screen, own, derivations),
            len(own),
        )
        for session, own in group_by(listed, lambda pair: pair[1].session).items()
    ]


@planned
def screening(exp: Experiment) -> dict[str, dict[str, Any]]:
    """For each session: its channel count and rate, each utterance's seconds, and the problems."""
    return {task.name: read_json(task.folder / "signals.json") for task in screen_tasks(exp)}


def preparation_problems(exp: Experiment) -> list[Problem]:
    listed = {u.id for part in exp.listed.values() for u in part}
    return [p for p in exp.corpus.problems if exp.has_session(p.session) and p.utterance not in listed]


def all_problems(exp: Experiment) -> list[Problem]:
    return preparation_problems(exp) + [Problem(**row) for s in screening(exp).values() for row in s["problems"]]


def refuse(exp: Experiment, problems: Sequence[Problem]) -> None:
    """Training utterances may be skipped on request. Leaving out a test utterance would flatter the scores."""
    fatal = [p for p in problems if p.split == "test" or not exp.config.data.skip_bad]
    if fatal:
        advice = (
            "Test utterances are never skipped: mend them, or leave their session out with --sessions."
            if any(p.split == "test" for p in fatal)
            else "Mend them, or set 'data: {skip_bad: true}' in the configuration to train without them."
        )
        reasons = some((p.reason for p in fatal), 10, "\n  ")
        raise EspemgError(f"{len(fatal)} utterance(s) cannot be used:\n  {reasons}\n{advice}")


@planned
def usable(exp: Experiment) -> dict[str, list[Utterance]]:
    """The utterances of each split that the experiment works on."""
    problems = all_problems(exp)
    refuse(exp, problems)
    bad = {problem.utterance for problem in problems}
    return {split: [u for u in part if u.id not in bad] for split, part in exp.listed.items()}


def seconds(exp: Experiment, utterances: Sequence[Utterance]) -> float:
    sessions = screening(exp)
    return sum(sessions[u.session]["seconds"][u.id] for u in utterances)


def _screen(utterances: Sequence[tuple[str, Utterance]], derivations: list[Conditioning], folder: Path) -> None:
    problems, lengths, layouts = [], {}, {}
    for split, u in progress.tracked(utterances):
        try:
            emg = u.load_emg()
            check_durations(u.id, emg, u.load_audio() if u.audio else None)
            for derivation in derivations:
                condition(emg, derivation, f"{u.id} ({u.emg})")
            lengths[u.id], layouts[u.id] = emg.seconds, (emg.samples.shape[1], emg.rate)
        except EspemgError as error:
            problems.append(Problem(u.id, u.session, split, str(error)))
    channels, rate = Counter(layouts.values()).most_common(1)[0][0] if layouts else (0, 0)
    for split, u in utterances:
        if (layout := layouts.get(u.id, (channels, rate))) != (channels, rate):
            reason = (
                f"{u.id} ({u.emg}): has {layout[0]} channels at {layout[1]:g} Hz, but the rest of its session "
                f"has {channels} at {rate:g} Hz. Give it a session of its own."
            )
            problems.append(Problem(u.id, u.session, split, reason))
    found = {"channels": channels, "rate": rate, "seconds": lengths, "problems": list(map(asdict, problems))}
    write_json(folder / "signals.json", found)
