"""Fits a model to a new speaker, from mouthed takes alone, and tells whether that worked."""

from collections.abc import Sequence
from typing import NamedTuple

from espemg.core.errors import EspemgError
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
    spoken = [" ".join(model._pronouncer.words_in(text)) for text in (*texts, *rivals)]
    sentences = list(dict.fromkeys(spoken[: len(takes)]))
    if len(sentences) < _HELD_BACK_EVERY:
        verdict = (
            f"Enrolment cannot be checked: the takes hold {len(sentences)} different sentence(s), and it needs "
            f"{_HELD_BACK_EVERY}. Record other sentences, and enrol again."
        )
        return Enrolment(model.adapt(takes, texts, None, session, modes), True, verdict)
    held = [n for n in range(len(takes)) if spoken[n] in sentences[_HELD_BACK_EVERY - 1 :: _HELD_BACK_EVERY]]
    kept = [n for n in range(len(takes)) if n not in held]
    model = model.adapt([takes[n] for n in kept], [texts[n] for n in kept], None, session, [modes[n] for n in kept])
    tested = model.with_language(phrases=sorted(set(spoken)), threshold=0)
    right = sum(tested.recognise(takes[n], mode=modes[n]).text == spoken[n] for n in held)
    failed = 2 * right <= len(held)
    verdict = (
        f"Enrolment {'failed' if failed else 'worked'}: {right} of {len(held)} held-back takes were right among "
        f"{len(set(spoken))} sentences." + " Check the electrodes, record more takes, and enrol again." * failed
    )
    return Enrolment(model.adapt(takes, texts, None, session, modes), failed, verdict)
