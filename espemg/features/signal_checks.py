"""Reads every signal of a session, so that bad recordings are found at once and together."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.core.files import read_json, write_json
from espemg.data.corpus import Problem, check_durations
from espemg.data.datadir import Utterance
from espemg.features.conditioning import Conditioning, condition
from espemg.formats.signals import check_speech


class SessionSignals(NamedTuple):
    channels: int
    rate: float
    seconds: dict[str, float]  # of each utterance
    problems: list[Problem]

    @classmethod
    def read(cls, folder: Path) -> "SessionSignals":
        summary = read_json(folder / "signals.json")
        return cls(
            summary["channels"], summary["rate"], summary["seconds"], [Problem(**row) for row in summary["problems"]]
        )


def check_signals(utterances: Sequence[tuple[str, Utterance]], derivations: list[Conditioning], folder: Path) -> None:
    """`utterances` are paired with their splits. Each must survive every one of `derivations`."""
    problems, lengths, layouts = [], {}, {}
    for split, u in progress.tracked(utterances):
        try:
            emg, audio = u.load_emg(), u.load_audio() if u.audio else None
            check_durations(u.id, emg, audio)
            if audio and u.has_speech:
                check_speech(audio, f"{u.id} ({u.audio})")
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
    summary = {"channels": channels, "rate": rate, "seconds": lengths, "problems": list(map(asdict, problems))}
    write_json(folder / "signals.json", summary)
