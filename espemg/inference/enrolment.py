"""Fits a model to a new speaker, from mouthed takes alone, and tells whether that worked."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

from espemg.core.errors import EspemgError, EspemgWarning
from espemg.formats.signals import Signal
from espemg.inference.model import Model

MIN_TAKES = 5

_HELD_BACK_EVERY = 5


class Enrolment(NamedTuple):
    model: Model
    failed: bool  # no more than half of the takes that were held back are recognised, or none could be held back
    verdict: str


def enrol(
    model: Model,
    takes: Sequence[Signal],
    texts: Sequence[str],
    session: str,
    rivals: Sequence[str] = (),
    modes: Sequence[str] = (),
) -> Enrolment:
    """The takes of every fifth sentence are held back, and must be picked from among all `texts` and the `rivals`.

    Then all are learnt. Without `modes`, the takes are silent.
    """
    if len(takes) < MIN_TAKES:
        raise EspemgError(f"Enrolment needs at least {MIN_TAKES} takes, and has {len(takes)}. Record more.")
    modes = modes or ["silent"] * len(takes)
    failed, verdict = _check(model, takes, texts, session, rivals, modes)
    return Enrolment(model.adapt(takes, texts, None, session, modes), failed, verdict)


def _check(
    model: Model,
    takes: Sequence[Signal],
    texts: Sequence[str],
    session: str,
    rivals: Sequence[str],
    modes: Sequence[str],
) -> tuple[bool, str]:
    """Whether enrolment fails on the takes that are held back from it, and a sentence that says so."""
    spoken = [" ".join(model.pronouncer.words_in(text)) for text in (*texts, *rivals)]
    sentences = list(dict.fromkeys(spoken[: len(takes)]))
    if len(sentences) < _HELD_BACK_EVERY:
        return True, (
            f"Enrolment cannot be checked: the takes hold {len(sentences)} different sentence(s), and it needs "
            f"{_HELD_BACK_EVERY}. Record other sentences, and enrol again."
        )
    held = [n for n in range(len(takes)) if spoken[n] in sentences[_HELD_BACK_EVERY - 1 :: _HELD_BACK_EVERY]]
    kept = [n for n in range(len(takes)) if n not in held]
    with warnings.catch_warnings(action="ignore", category=EspemgWarning):  # the final adaptation gives its own
        trial = model.adapt([takes[n] for n in kept], [texts[n] for n in kept], None, session, [modes[n] for n in kept])
    trial = trial.with_language(phrases=sorted(set(spoken)), threshold=0)
    right = sum(trial.recognise(takes[n], mode=modes[n]).text == spoken[n] for n in held)
    outcome = f"{right} of {len(held)} held-back takes were right among {len(set(spoken))} sentences."
    if 2 * right <= len(held):
        return True, f"Enrolment failed: {outcome} Check the electrodes, record more takes, and enrol again."
    return False, f"Enrolment worked: {outcome}"
