"""Validate, fix, subset, split and combine data directories."""

import shutil
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

from espemg.core.errors import EspemgError, list_briefly, suggest
from espemg.core.files import digest
from espemg.data.datadir import (
    MODES,
    Utterance,
    group_by,
    next_backup,
    problem_report,
    read_data_dir,
    scan_data_dir,
    write_data_dir,
)


def validate(folder: Path, signals: bool = False) -> list[Utterance]:
    """Check the tables and, if asked, read every signal too."""
    utterances = read_data_dir(folder)
    problems = []
    for utterance in utterances if signals else []:
        try:
            utterance.load_emg()
            if utterance.audio:
                utterance.load_audio()
        except EspemgError as error:
            problems.append(f"{utterance.id}: {error}")
    if problems:
        raise EspemgError(f"{folder} names signals that cannot be used:\n  " + list_briefly(problems, 20, "\n  "))
    return utterances


def fix(folder: Path) -> tuple[list[Utterance], list[str], Path | None]:
    """Keep the whole utterances. Returns them, what was wrong, and where the old tables went."""
    utterances, problems = scan_data_dir(folder)
    if not problems:
        return utterances, [], None
    if not utterances:
        raise problem_report(folder, ["no utterance is whole, so nothing was changed", *problems])
    backup = next_backup(folder)
    backup.mkdir(parents=True)
    for path in folder.iterdir():
        if path.is_file():
            shutil.copy2(path, backup)
    words = {u.id: u.words for u in utterances}
    kept = [u if words.get(u.parallel or "") == u.words else replace(u, parallel=None) for u in utterances]
    write_data_dir(folder, kept)
    return kept, problems, backup


def subset(
    utterances: Sequence[Utterance],
    ids: Collection[str] = (),
    speakers: Collection[str] = (),
    sessions: Collection[str] = (),
    modes: Collection[str] = (),
) -> list[Utterance]:
    """The utterances that meet every condition given. A name that matches nothing is refused."""
    chosen = list(utterances)
    for field, names in (("id", ids), ("speaker", speakers), ("session", sessions), ("mode", modes)):
        known = set(MODES) if field == "mode" else {getattr(u, field) for u in utterances}
        wanted = set(names)
        if unknown := sorted(wanted - known):
            raise EspemgError(f"There is no {field} {list_briefly(unknown)}. {suggest(unknown[0], sorted(known))}")
        chosen = [u for u in chosen if not wanted or getattr(u, field) in wanted]
    return chosen


def split(utterances: Sequence[Utterance], parts: int) -> list[list[Utterance]]:
    """Consecutive parts whose sizes differ by one at most."""
    total = len(utterances)
    if not 1 <= parts <= total:
        raise EspemgError(f"Cannot split {total} utterances into {parts} parts. Ask for 1 to {total}.")
    return [list(utterances[total * n // parts : total * (n + 1) // parts]) for n in range(parts)]


def combine(folders: Sequence[Path]) -> list[Utterance]:
    seen: dict[str, Utterance] = {}
    recordings: dict[str, tuple[str, str | None]] = {}
    for folder in folders:
        for u in read_data_dir(folder):
            earlier = seen.setdefault(u.id, u)
            sources = recordings.setdefault(u.recording_id, (u.emg, u.audio))
            if replace(earlier, parallel=u.parallel) != u or sources != (u.emg, u.audio):
                raise EspemgError(f"{folder}: {u.id} differs from an earlier entry with its id. Rename one.")
            if u.parallel:
                seen[u.id] = u
    if len({u.segment is None for u in seen.values()}) > 1:
        raise EspemgError(f"Only some of {list_briefly(folders)} have 'segments'. Give all of them one, or none.")
    return sorted(seen.values(), key=lambda u: u.id)


def carve_dev(
    utterances: Sequence[Utterance], share: float = 0.1, most: int = 30
) -> tuple[list[Utterance], list[Utterance]]:
    """Split into training and development data by sentence, so that no sentence is on both sides.

    Each session gives up `share` of its sentences, `most` at most. Small sessions choose first, so that
    the choices of a large one take as little from them as possible.
    """
    sessions = [{u.words for u in group} for group in group_by(utterances, lambda u: u.session).values()]
    held: set[tuple[str, ...]] = set()
    settled: set[tuple[str, ...]] = set()
    for sentences in sorted(sessions, key=len):
        wanted = min(most, max(1, round(share * len(sentences))), len(sentences) - 1)
        candidates = sorted(sentences - held, key=lambda words: (words in settled, digest(words)))
        held.update(candidates[: max(0, wanted - len(sentences & held))])
        settled |= sentences
    return [u for u in utterances if u.words not in held], [u for u in utterances if u.words in held]


def split_sentences(texts: Iterable[str]) -> dict[str, Literal["train", "dev", "test"]]:
    """8:1:1, by a hash of the text: every take of a sentence falls on one side, whoever spoke it."""
    order = sorted(set(texts), key=digest)
    if len(order) < 3:
        raise EspemgError("The corpus has fewer than three different sentences, so it cannot be split. Record more.")
    tenth = max(1, round(len(order) / 10))
    return {text: "test" if n < tenth else "dev" if n < 2 * tenth else "train" for n, text in enumerate(order)}


def is_closed_set(trained: Sequence[str], tested: Sequence[str]) -> bool:
    """Whether the test repeats the training texts, as in a corpus of commands or a phrase book. Each is one take's."""
    known = set(trained)
    repeated_share = sum(text in known for text in tested) / max(1, len(tested))
    if all(" " not in text for text in known):
        return repeated_share >= 0.5
    return repeated_share >= 0.9 and len(trained) >= 1.5 * len(known)


def hold_out_sentences(splits: Mapping[str, Sequence[Utterance]]) -> dict[str, list[Utterance]]:
    """A larger test than a corpus's own, whose sentences are left out: a fifth of the others, and a tenth as dev.

    Sentences with silent takes are shared out apart from the rest, so that each split has its share of those.
    """
    barred = {u.words for u in splits["test"]}
    utterances = sorted((u for u in (*splits["train"], *splits["dev"]) if u.words not in barred), key=lambda u: u.id)
    mouthed = {u.words for u in utterances if u.mode == "silent"}
    places = {}
    for sentences in (mouthed, {u.words for u in utterances} - mouthed):
        test, dev = round(len(sentences) / 5), round(len(sentences) / 10)
        for n, words in enumerate(sorted(sentences, key=digest)):
            places[words] = "test" if n < test else "dev" if n < test + dev else "train"
    return {split: [u for u in utterances if places[u.words] == split] for split in ("train", "dev", "test")}


def pair_parallel(utterances: Sequence[Utterance]) -> list[Utterance]:
    """Pair each unpaired whispered and silent utterance with its session's first audible take of the sentence."""
    audible = {(u.session, u.words): u.id for u in reversed(utterances) if u.mode == "audible"}
    return [
        u if u.mode == "audible" or u.parallel else replace(u, parallel=audible.get((u.session, u.words)))
        for u in utterances
    ]
