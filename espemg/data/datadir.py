"""The data directory: Kaldi's tables, plus EMG, sessions, speaking modes and parallel utterances."""

import math
import os
import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeVar, get_args

from espemg.core.errors import EspemgError, list_briefly, suggest
from espemg.data.place import relocated, written_at
from espemg.formats.table import read_rows, write_table
from espemg.formats.text import split_words

if TYPE_CHECKING:
    from espemg.formats.signals import Signal

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")
Mode = Literal["audible", "whispered", "silent"]

MODES: tuple[Mode, ...] = get_args(Mode)
REQUIRED = ("emg.scp", "text", "utt2spk", "utt2session", "utt2mode")
OPTIONAL = ("wav.scp", "utt2rate", "utt2parallel", "segments")

_TO_THE_END = -1  # as the end of a segment
_MAX_OVERSHOOT_SECONDS = 0.5  # a segment may end this long after its recording, as in Kaldi's extract-segments

# Table name, then key, then value.
Tables = dict[str, dict[str, str]]


@dataclass(frozen=True)
class Utterance:
    id: str
    speaker: str
    session: str
    mode: str
    text: str
    emg: str
    rate: float | None = None  # of the EMG, where its file does not state one
    audio: str | None = None
    parallel: str | None = None  # the audible utterance of the same sentence in the same session
    segment: tuple[str, float, float] | None = None  # recording id, start and end in seconds

    @property
    def words(self) -> tuple[str, ...]:
        return split_words(self.text)

    @property
    def recording_id(self) -> str:
        """The key of the utterance's recording in emg.scp and wav.scp."""
        return self.segment[0] if self.segment else self.id

    @property
    def has_speech(self) -> bool:
        """Whether it was spoken aloud, and has audio."""
        return self.mode == "audible" and self.audio is not None

    def load_emg(self) -> "Signal":
        from espemg.formats.emg_files import read_entry

        return self._cut(read_entry(self.emg, self.rate), self.emg)

    def load_audio(self) -> "Signal":
        from espemg.formats.signals import read_audio

        if self.audio is None:
            raise EspemgError(f"{self.id}: has no audio. Add it to wav.scp.")
        return self._cut(read_audio(self.audio), self.audio)

    def times_within(self, recording_seconds: float, source: str) -> tuple[float, float]:
        """The utterance's start and end in the recording `source`, in seconds."""
        _, start, end = self.segment or (self.id, 0.0, _TO_THE_END)
        if end == _TO_THE_END:
            end = recording_seconds
        if start >= recording_seconds or end > recording_seconds + _MAX_OVERSHOOT_SECONDS:
            fault = f"starts at {start}" if start >= recording_seconds else f"ends at {end}"
            raise EspemgError(
                f"{source}: lasts {recording_seconds:.2f} s, but {self.id} {fault} s. Correct 'segments'."
            )
        return start, min(end, recording_seconds)

    def _cut(self, signal: "Signal", source: str) -> "Signal":
        if self.segment is None:
            return signal
        start, end = self.times_within(signal.seconds, source)
        return type(signal)(signal.samples[round(start * signal.rate) : round(end * signal.rate)], signal.rate)


def group_by(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def read_data_dir(folder: Path) -> list[Utterance]:
    """Every utterance, in id order. A directory that breaks a rule is refused."""
    utterances, problems = scan_data_dir(folder)
    if problems:
        raise problem_report(folder, problems)
    return utterances


def problem_report(folder: Path, problems: list[str]) -> EspemgError:
    return EspemgError(
        f"{folder} is not a valid data directory:\n  " + list_briefly(problems, 20, "\n  ") + "\nCorrect these, or run "
        "`espemg data fix` on it to sort the tables and drop incomplete utterances (it keeps a backup)."
    )


def scan_data_dir(folder: Path) -> tuple[list[Utterance], list[str]]:
    """The utterances that are whole and unambiguous, and every broken rule."""
    if not folder.is_dir():
        raise EspemgError(f"{folder}: no such data directory. Check the path, or run stage 0 to make it.")
    if missing := [name for name in REQUIRED if not (folder / name).exists()]:
        raise EspemgError(f"{folder}: lacks {list_briefly(missing)}. Write each with one line for each utterance.")
    problems: list[str] = []
    tables: Tables = {}
    contradicted: set[str] = set()
    corpus = Path(os.path.abspath(folder)).parent
    before = written_at(corpus)
    for name in (*REQUIRED, *OPTIONAL):
        rows = read_rows(folder / name) if (folder / name).exists() else []
        if before and name.endswith(".scp"):
            rows = [(key, relocated(entry, before, corpus)) for key, entry in rows]
        tables[name] = dict(rows)
        if [key for key, _ in rows] != sorted(key for key, _ in rows):
            problems.append(f"{name}: not sorted in byte order")
        for key, repeats in group_by(rows, lambda row: row[0]).items():
            if len(repeats) > 1:
                problems.append(f"{name}: {key} appears {len(repeats)} times")
            if len(set(repeats)) > 1:
                contradicted.add(key)
    keyed_by_utterance = ["segments"] if tables["segments"] else ["emg.scp", "wav.scp"]
    utterances = []
    for key in sorted({key for name in (*REQUIRED[1:], *keyed_by_utterance) for key in tables[name]}):
        try:
            utterance = _assemble(key, tables)
        except EspemgError as error:
            problems.append(str(error))
        else:
            if contradicted.isdisjoint([key, utterance.recording_id]):
                utterances.append(utterance)
    return utterances, problems + _cross_checks(folder, utterances, tables)


def write_data_dir(folder: Path, utterances: Iterable[Utterance]) -> None:
    """Pairings whose partner is not among `utterances` are left out."""
    by_id = {utterance.id: utterance for utterance in utterances}
    tables: Tables = {name: {} for name in (*REQUIRED, *OPTIONAL)}
    for key, u in by_id.items():
        cells = {
            "text": (key, u.text),
            "utt2spk": (key, u.speaker),
            "utt2session": (key, u.session),
            "utt2mode": (key, u.mode),
            "utt2rate": (key, u.rate and f"{u.rate:.12g}"),
            "utt2parallel": (key, u.parallel if u.parallel in by_id else None),
            "segments": (key, u.segment and " ".join(map(str, u.segment))),
            "emg.scp": (u.recording_id, u.emg),
            "wav.scp": (u.recording_id, u.audio),
        }
        for name, (row, value) in cells.items():
            if value:
                tables[name][row] = value
    tables["spk2utt"] = _spk2utt(tables["utt2spk"])
    for name, rows in tables.items():
        if rows or name not in OPTIONAL[1:]:
            write_table(folder / name, rows)
        else:
            (folder / name).unlink(missing_ok=True)


def next_backup(folder: Path) -> Path:
    """Where the tables of `folder` go before they are replaced."""
    return next(path for n in count(1) if not (path := folder / ".backup" / str(n)).exists())


def check_names(key: str, speaker: str, session: str, mode: str) -> None:
    """Ids become file names, so they must be safe as such."""
    for table, name in (("utt2spk", key), ("utt2spk", speaker), ("utt2session", session)):
        if not re.fullmatch(r"[^\s/\\.][^\s/\\]{0,199}", name):
            raise EspemgError(
                f"{table}: '{name}' is not a valid id; use up to 200 characters, with no space, slash or leading dot"
            )
    if session == "all":
        raise EspemgError(f"utt2session: {key} is in session 'all', which results use for totals; rename it")
    if not key.startswith(speaker):
        raise EspemgError(f"utt2spk: {key} does not start with its speaker's id, {speaker}; rename it")
    if mode not in MODES:
        raise EspemgError(f"utt2mode: {key} has the unknown mode '{mode}'. {suggest(mode, MODES)}")


def _assemble(key: str, tables: Tables) -> Utterance:
    def need(name: str, row: str = key) -> str:
        if not tables[name].get(row):
            raise EspemgError(f"{name}: no {'transcript' if name == 'text' else 'entry'} for {row}")
        return tables[name][row]

    segment = _parse_segment(key, need("segments")) if tables["segments"] else None
    recording = segment[0] if segment else key
    names = (key, need("utt2spk"), need("utt2session"), need("utt2mode").lower())
    check_names(*names)
    rate = _number(tables["utt2rate"][key]) if key in tables["utt2rate"] else None
    if rate is not None and not rate >= 100:
        raise EspemgError(f"utt2rate: {key} has '{tables['utt2rate'][key]}'; write the rate in Hz, 100 or more")
    audio, parallel = tables["wav.scp"].get(recording) or None, tables["utt2parallel"].get(key)
    return Utterance(*names, need("text"), need("emg.scp", recording), rate, audio, parallel, segment)


def _number(text: str) -> float:
    """NaN unless it is a finite number; '1,000' could be one or a thousand."""
    try:
        value = float(text if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text) else text.replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan


def _parse_segment(key: str, value: str) -> tuple[str, float, float]:
    fields = value.split()
    start, end = map(_number, fields[1:]) if len(fields) == 3 else (math.nan, math.nan)
    if not 0 <= start < (math.inf if end == _TO_THE_END else end):
        raise EspemgError(f"segments: {key} has '{value}'; write 'recording start end', such as 'rec1 0.5 2.25'")
    return fields[0], start, end


def _spk2utt(utt2spk: Mapping[str, str]) -> dict[str, str]:
    return {speaker: " ".join(keys) for speaker, keys in group_by(sorted(utt2spk), utt2spk.__getitem__).items()}


def _cross_checks(folder: Path, utterances: list[Utterance], tables: Tables) -> list[str]:
    by_id = {utterance.id: utterance for utterance in utterances}
    problems = [
        f"utt2parallel: {u.id} is paired with {u.parallel}, which is missing or has another transcript"
        for u in utterances
        if u.parallel and (u.parallel not in by_id or by_id[u.parallel].words != u.words)
    ]
    rows = read_rows(folder / "spk2utt") if (folder / "spk2utt").exists() else None
    if rows is None or {key: " ".join(value.split()) for key, value in rows} != _spk2utt(tables["utt2spk"]):
        problems.append("spk2utt: missing, or not the inverse of utt2spk")
    return problems
