"""Stage 1 begins by reading every signal, so that bad recordings are found at once and together."""

from collections.abc import Sequence
from functools import partial

from espemg.core.errors import EspemgError, list_briefly
from espemg.core.files import digest
from espemg.data.corpus import Problem
from espemg.data.datadir import Utterance, group_by
from espemg.features.conditioning import Conditioning
from espemg.features.signal_checks import SessionSignals, check_signals
from espemg.jobs.tasks import Task
from espemg.recipe.experiment import Experiment, planned


@planned
def signal_check_tasks(exp: Experiment) -> list[Task]:
    derivations = [
        Conditioning(bipolar_rows=rows, exclude_channels=excluded)
        for rows, excluded in sorted({(c.emg.bipolar_rows, c.emg.exclude_channels) for c in exp.sets.values()})
    ]
    listed = [(split, u) for split, part in exp.listed.items() for u in part]
    return [
        Task(
            session,
            exp.dump_folder("screen", derivations) / session,
            {
                "channels": derivations,
                "splits": digest([s for s, _ in splits_and_takes]),
                "data": exp.signature(u for _, u in splits_and_takes),
            },
            partial(check_signals, splits_and_takes, derivations),
            len(splits_and_takes),
        )
        for session, splits_and_takes in group_by(listed, lambda pair: pair[1].session).items()
    ]


@planned
def session_signals(exp: Experiment) -> dict[str, SessionSignals]:
    return {task.name: SessionSignals.read(task.folder) for task in signal_check_tasks(exp)}


def preparation_problems(exp: Experiment) -> list[Problem]:
    listed = {u.id for part in exp.listed.values() for u in part}
    return [p for p in exp.corpus.problems if exp.has_session(p.session) and p.utterance not in listed]


def all_problems(exp: Experiment) -> list[Problem]:
    return preparation_problems(exp) + [p for signals in session_signals(exp).values() for p in signals.problems]


def refuse(exp: Experiment, problems: Sequence[Problem]) -> None:
    """Training utterances may be skipped on request. Leaving out a test utterance would flatter the scores."""
    fatal = [p for p in problems if p.split == "test" or not exp.config.data.skip_bad]
    if fatal:
        advice = (
            "Test utterances are never skipped: mend them, or leave their session out with --sessions."
            if any(p.split == "test" for p in fatal)
            else "Mend them, or set 'data: {skip_bad: true}' in the configuration to train without them."
        )
        reasons = list_briefly((p.reason for p in fatal), 10, "\n  ")
        raise EspemgError(f"{len(fatal)} utterance(s) cannot be used:\n  {reasons}\n{advice}")


@planned
def usable(exp: Experiment) -> dict[str, list[Utterance]]:
    """The utterances of each split that the experiment works on."""
    problems = all_problems(exp)
    refuse(exp, problems)
    bad = {problem.utterance for problem in problems}
    return {split: [u for u in part if u.id not in bad] for split, part in exp.listed.items()}


@planned
def lengths(exp: Experiment) -> dict[str, float]:
    """The length of each utterance, in seconds."""
    return {key: length for signals in session_signals(exp).values() for key, length in signals.seconds.items()}


def seconds(exp: Experiment, utterances: Sequence[Utterance]) -> float:
    known = lengths(exp)
    return sum(known[u.id] for u in utterances)


def audible_take(exp: Experiment, utterance: Utterance) -> Utterance | None:
    """The utterance itself if it was spoken aloud with audio, or else its parallel take."""
    take = utterance if utterance.has_speech else _by_id(exp).get(utterance.parallel or "")
    return take if take and take.has_speech else None


def audible_takes(exp: Experiment, utterances: Sequence[Utterance]) -> dict[str, Utterance]:
    return {u.id: take for u in utterances if (take := audible_take(exp, u))}


@planned
def _by_id(exp: Experiment) -> dict[str, Utterance]:
    return {u.id: u for part in usable(exp).values() for u in part}
