"""Reads the key, and the files that listeners send back."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from espemg.core.errors import EspemgError
from espemg.core.files import check_version
from espemg.formats.text import read_text

_MAX_BYTES = 16 << 20


class Answer(NamedTuple):
    listener: str
    test: str
    systems: tuple[str, ...]  # sorted
    text: str
    value: Any  # the words, the preferred system or None, or the rating


def read_key(path: Path) -> dict[str, Any]:
    key = _read(path)
    if not {"test", "clips", "trials"} <= key.keys():
        raise EspemgError(f"{path}: is not a key. Give the .key.json that `espemg listen` wrote, then the answers.")
    return key


def read_answers(paths: Sequence[Path], key: dict[str, Any]) -> tuple[list[Answer], list[str]]:
    """The answers, and notes on them. Of a listener's files, the longest counts if the others are its beginnings."""
    trials = {trial["id"]: trial for trial in key["trials"]}
    latest: dict[str, tuple[Path, list[Answer]]] = {}
    notes = []
    for path in paths:
        content = _read(path)
        if content.get("test") != key["test"]:
            raise EspemgError(f"{path}: answers another test than the key's. Use the key that came with its page.")
        try:
            listener, rows = str(content["listener"]), content["answers"]
            answers = [_answer(listener, row, trials[row["trial"]], key["clips"]) for row in rows]
            if len({row["trial"] for row in rows}) < len(rows):
                raise ValueError
        except (KeyError, TypeError, ValueError):
            raise EspemgError(
                f"{path}: is damaged, or is not a file of answers. Ask the listener to save it again."
            ) from None
        if listener in latest:
            (shorter, first), (path, answers) = sorted(
                [latest[listener], (path, answers)], key=lambda pair: len(pair[1])
            )
            if answers[: len(first)] != first:
                raise EspemgError(
                    f"{shorter} and {path} differ, but both are by '{listener}'. Remove one, or edit its name."
                )
            notes.append(f"{shorter.name} is an earlier save of {path.name}, and counts once.")
        latest[listener] = path, answers
    notes += [
        f"{name} answered {len(answers)} of {len(trials)} trials."
        for name, (_, answers) in latest.items()
        if len(answers) < len(trials)
    ]
    return [answer for _, answers in latest.values() for answer in answers], notes


def _read(path: Path) -> dict[str, Any]:
    try:
        return check_version(json.loads(read_text(path, _MAX_BYTES)), path)
    except (ValueError, RecursionError):
        raise EspemgError(f"{path}: is not JSON, or is cut short. Give the file as it was saved.") from None


def _answer(listener: str, row: dict[str, Any], trial: dict[str, Any], clips: dict[str, Any]) -> Answer:
    test, played, value = trial["test"], row["clips"], row["answer"]
    fits = {
        "transcription": isinstance(value, str),
        "preference": value is None or value in played,
        "naturalness": type(value) in (int, float) and 0 <= value <= 100,
    }
    if not (fits[test] and set(played) <= set(trial["clips"]) and len(set(played)) == 1 + (test == "preference")):
        raise ValueError
    value = clips[value]["system"] if test == "preference" and value else value
    return Answer(
        listener, test, tuple(sorted(clips[name]["system"] for name in played)), clips[played[0]]["text"], value
    )
