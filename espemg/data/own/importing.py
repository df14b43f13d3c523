"""Reads, synchronises and names each entry, and hands it to the corpus writer."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from espemg.core import progress
from espemg.core.errors import EspemgError, list_briefly
from espemg.data.corpus import CorpusInfo, CorpusWriter
from espemg.data.datadir import group_by
from espemg.data.own.confounds import confounds
from espemg.data.own.entries import Entry
from espemg.data.own.folder import read_folder
from espemg.data.own.label_runs import cut_by_labels, propose
from espemg.data.own.markers import MarkerCutter
from espemg.data.own.name_pattern import NamePattern, in_order_of_takes
from espemg.data.own.splits import with_splits
from espemg.data.own.table import read_table, table_in
from espemg.data.own.unused_files import describe_unused, unused_below, unused_beside
from espemg.data.synchronise import excerpt, marker_onset
from espemg.formats.emg_files import EmgFile, ReadOptions, read_emg_file
from espemg.formats.emg_files.base import READER_VERSION, split_markers_flag
from espemg.formats.emg_files.brainvision import data_file, marker_file
from espemg.formats.lexicon import read_lexicon
from espemg.formats.read_flags import FLAGS
from espemg.formats.signals import Signal, is_blank, microphone_channel, one_channel, read_all_channels
from espemg.text.transcripts import as_written, transcripts_of

SIMULATED = "SIMULATED"  # a file of this name beside the table marks the results

_UNSPACED = re.compile("([\u3040-\u30ff\u3400-\u9fff])")
_TAKES_OF_A_COMMAND, _MAX_NOTES = 3, 12


def listed_files(source: Path) -> list[Path]:
    """What the corpus depends on, beside `source` itself."""
    table = source if source.is_file() else table_in(source) if source.is_dir() else None
    files = [path for entry in (read_table(table)[0] if table else []) for path in (entry.emg, entry.audio) if path]
    headers = [path for path in files if path.suffix.lower() == ".vhdr" and path.is_file()]
    files += [part for header in headers for part in (data_file(header), marker_file(header))]
    return [_lexicon_path(source), *files]


def import_recordings(source: Path, out: CorpusWriter, flags: Mapping[str, str]) -> None:
    """Add to `out` the recordings of a table or a folder, as egs/custom describes them.

    `flags` are that recipe's, without their dashes, such as {"rate": "1000", "lexicon": "english"}.
    """
    table = source if source.is_file() else table_in(source)
    pattern = NamePattern(flags["pattern"]) if flags.get("pattern") else None
    entries, ignored = _listed_entries(source, table, pattern)
    out.info = CorpusInfo(source.resolve().stem if source.is_dir() else source.stem, reader_version=READER_VERSION)
    out.info.simulated = _lexicon_path(source).with_name(SIMULATED).exists()
    out.info.notes += [f"The recordings are those that {table.name} lists."] if table and table != source else []
    out.info.notes += [f"Columns that are not used: {list_briefly(ignored)}."] if ignored else []
    if pattern:
        out.info.notes.append(pattern.summary(entries))
    for column in ("speaker", "session"):
        unnamed = [entry.emg.name for entry in entries if not getattr(entry, column)]
        if 0 < len(unnamed) < len(entries):
            out.info.notes.append(f"{list_briefly(unnamed)} name no {column}, and count as a {column} of their own.")
    if _lexicon_path(source).is_file():
        out.lexicon = read_lexicon(_lexicon_path(source))
    unused_note = _unused_note(source, table, entries)
    reader = _Reader(flags)
    spellings: dict[str, str] = {}
    entries = reader.takes(entries)
    texts = Counter(as_written(str(entry.text)) for entry in entries)
    is_repeated = len(entries) >= _TAKES_OF_A_COMMAND * len(texts) or len(texts) < 3 < len(entries)
    is_english = out.is_english or flags.get("lexicon", "").lower() == "english"
    written = [str(entry.text) for entry in entries]
    spoken = transcripts_of(written, "english" if is_english else None, out.lexicon or (), is_repeated)
    out.info.notes += spoken.notes
    entries = [_named(entry, spoken.words[str(entry.text)], spellings) for entry in entries]
    commands = is_repeated and all(" " not in text for text in texts)
    if not commands and not out.lexicon:
        entries = [replace(e, text=" ".join(_UNSPACED.sub(r" \1 ", str(e.text)).split())) for e in entries]
    entries, notes = with_splits(entries, commands, out.dev_like_test)
    out.info.cautions = confounds(entries)
    for key, entry in progress.tracked(sorted(zip(_ids(entries), entries, strict=True), key=lambda pair: pair[1].emg)):
        assert entry.speaker and entry.session and entry.mode and entry.split and entry.text
        with out.attempt(key, entry.session, entry.split, entry.mode):
            try:
                emg, audio = reader.signals(entry)
                names = {"speaker": entry.speaker, "session": entry.session, "mode": entry.mode, "text": entry.text}
                out.add(key, **names, split=entry.split, emg=emg, audio=audio)  # type: ignore[arg-type]
            except EspemgError as error:
                raise EspemgError(str(error) if entry.source in str(error) else f"{entry.source}: {error}") from None
    out.info.read_flags, out.info.channel_names = _shared_flags(entries, flags), reader.channel_names()
    modes = Counter(entry.mode for entry in entries)
    out.info.notes += [
        *notes,
        f"Modes: {list_briefly(f'{count} {mode}' for mode, count in modes.items())}.",
        *reader.notes(),
        *unused_note,
    ]


def read_takes(source: Path, flags: Mapping[str, str]) -> tuple[list[tuple[Entry, Signal]], CorpusInfo]:
    """The EMG of a table or a folder, in its order, with each text as it is written. Rows of a test are left out."""
    table = source if source.is_file() else table_in(source)
    listed, _ = _listed_entries(source, table, NamePattern(flags["pattern"]) if flags.get("pattern") else None)
    reader, spellings = _Reader(flags), dict[str, str]()
    entries = [
        replace(_named(take, as_written(str(take.text)), spellings), text=take.text) for take in reader.takes(listed)
    ]
    learnt = [replace(entry, audio=None) for entry in entries if entry.split != "test"]
    takes = [(entry, reader.signals(entry)[0]) for entry in learnt]
    info = CorpusInfo(source.stem, read_flags=_shared_flags(learnt, flags), channel_names=reader.channel_names())
    info.notes = reader.notes() + _unused_note(source, table, listed)
    if len(learnt) < len(entries):
        info.notes.append(f"{len(entries) - len(learnt)} take(s) are left out, as their split is test.")
    latest = {entry.text: entry for entry in learnt}  # these are the first to be held back
    info.cautions = confounds([replace(e, split="test" if latest[e.text] is e else "train") for e in learnt])
    return takes, info


def _unused_note(source: Path, table: Path | None, entries: Sequence[Entry]) -> list[str]:
    used = [path for entry in entries for path in (entry.emg, entry.audio, entry.transcript) if path]
    used += [_lexicon_path(source), _lexicon_path(source).with_name(SIMULATED), *([table] if table else [])]
    unused = unused_below(source, used) if source.is_dir() else unused_beside(used)
    return [describe_unused(source if source.is_dir() else source.parent, unused)] if unused else []


def _listed_entries(source: Path, table: Path | None, pattern: NamePattern | None) -> tuple[list[Entry], list[str]]:
    """Those of the table if there is one, or else of the folder; and the table's columns that mean nothing here."""
    entries, ignored = read_table(table) if table else (read_folder(source, pattern), [])
    if pattern and table:
        entries = [pattern.fill_in(entry, Path(os.path.relpath(entry.emg, table.parent))) for entry in entries]
    if pattern and ("take" in pattern.fields or not table):
        entries = in_order_of_takes(entries)
    return entries, ignored


def _shared_flags(entries: Sequence[Entry], flags: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """For each suffix, the flags that all such files were read with. The rate is no part of a file's layout."""
    shared = {}
    for suffix, suffix_entries in group_by(entries, lambda entry: entry.emg.suffix.lower()).items():
        common = set.intersection(*(set({**flags, **entry.flags}.items()) for entry in suffix_entries))
        shared[suffix] = {name: value for name, value in sorted(common) if name in FLAGS and name != "rate"}
        if flags.get("markers"):  # so that a model does not take that column for EMG either
            shared[suffix]["markers"] = split_markers_flag(flags["markers"])[0]
    return shared


def _lexicon_path(source: Path) -> Path:
    return (source if source.is_dir() else source.parent) / "lexicon.txt"


def _named(entry: Entry, transcript: str, spellings: dict[str, str]) -> Entry:
    """With every default filled in, names that can be ids, and text without punctuation.

    Names that differ only in letter case are one, in the first of their `spellings`.
    """
    if not transcript:
        raise EspemgError(f"{entry.source}: the text '{entry.text}' has no words. Write what was said.")
    names = (
        _safe(unicodedata.normalize("NFKC", name)) for name in (entry.speaker or "speaker", entry.session or "session")
    )
    speaker, session = (spellings.setdefault(name.casefold(), name) for name in names)
    session = session if session.startswith(speaker) or not entry.speaker else f"{speaker}-{session}"
    mode = entry.mode or ("audible" if entry.audio else "silent")
    return replace(entry, text=transcript, speaker=speaker, session=session, mode=mode)


def _safe(name: str) -> str:
    return re.sub(r"[\s/\\]+", "_", unicodedata.normalize("NFC", name)).strip(".") or "_"


def _ids(entries: Sequence[Entry]) -> list[str]:
    """Files of one name in different folders get a number. The same stretch of one file may be listed only once."""
    places: dict[tuple[Path, float | None], str] = {}
    seen, ids = Counter[str](), []
    for e in entries:
        if (earlier := places.setdefault((e.emg, e.start), e.source)) != e.source:
            raise EspemgError(
                f"{e.source}: repeats the recording of {earlier}. Remove one, or give each its start and end."
            )
        key = f"{e.session}-{_safe(e.name)}"
        key = key if key.startswith(str(e.speaker)) else f"{e.speaker}-{key}"
        seen[key] += 1
        ids.append(key if seen[key] == 1 else f"{key}~{seen[key]}")
    return ids


class _Reader:
    """Keeps the latest files, as many utterances may lie in one."""

    def __init__(self, flags: Mapping[str, str]) -> None:
        self._flags = flags
        self._emg: Callable[[Path, ReadOptions], EmgFile] = lru_cache(2)(read_emg_file)
        self._sound: Callable[[Path], Signal] = lru_cache(2)(read_all_channels)
        self._microphones: dict[Path, int] = {}  # the channel of each sound file
        self._other_microphone: dict[Path, int] = {}  # of those where the usual channel holds no sound
        self._blank_sounds: list[str] = []
        self._layouts, self._dropped = Counter[str](), dict[str, int]()
        self._said, self._faults, self._cut_files = Counter[str](), dict[str, list[str]](), 0
        self._orders: dict[tuple[str, ...], list[str]] = {}  # files with the same channels get one order
        self._cutter = MarkerCutter()
        self._markers = flags.get("emg_marker"), flags.get("audio_marker")
        if any(self._markers) and not (all(self._markers) and str(self._markers[1]).isdecimal()):
            raise EspemgError("Give both --emg-marker, a column, and --audio-marker, a channel number from 1.")

    def takes(self, entries: Sequence[Entry]) -> list[Entry]:
        """An entry for each utterance, with its text. A row that gives its start and end is never cut."""
        takes = []
        for entry in entries:
            parts = [entry]
            if self._flags.get("markers") and entry.start is None:
                options = self._options(entry)
                parts = self._cutter.cut(entry, self._emg(entry.emg, options), options, self._flags["markers"])
            for part in parts:
                takes += self.with_text(part, entries)
        self._cutter.require_takes()
        return takes

    def with_text(self, entry: Entry, entries: Sequence[Entry]) -> list[Entry]:
        """The entry as it is, or with the text of its file's label column, or cut where that changes."""
        if entry.text:
            return [entry]
        emg_file = self._emg(entry.emg, self._options(entry))
        if emg_file.label:
            return [replace(entry, text=emg_file.label)]
        if len(emg_file.label_runs) > 1 and entry.start is None:
            self._cut_files += 1
            return cut_by_labels(entry, emg_file, self._flags.get("rest"))
        if not entry.unused:
            raise EspemgError(
                f"{entry.source}: has no text. Give it in a column 'text', or in a .txt file of the same name. If "
                "the file's name holds it, say where with --pattern, as in '{text}_{take}" + f"{entry.emg.suffix}'."
            )
        likely = max(entry.unused, key=lambda heading: sum(map(str.isalpha, entry.unused[heading])))
        raise EspemgError(
            f"{entry.source}: no text column was found; these are not used: {list_briefly(entry.unused)}. Rename one "
            f"to 'text'. {propose([replace(other, text=other.text or other.unused.get(likely)) for other in entries])}"
        )

    def signals(self, entry: Entry) -> tuple[Signal, Signal | None]:
        emg_file, (emg_marker, audio_marker) = self._emg(entry.emg, self._options(entry)), self._markers
        order = self._orders.setdefault(tuple(sorted(emg_file.names)), emg_file.names)
        emg_file = emg_file if order == emg_file.names else emg_file.in_order(order)
        if emg_marker in emg_file.names:
            raise EspemgError(f"{entry.emg}: the marker column is among the EMG. Name the others with --channels.")
        self._layouts[f"{list_briefly(emg_file.names, 16)} at {emg_file.signal.rate:g} Hz"] += 1
        self._dropped |= {entry.emg.name: emg_file.dropped} if emg_file.dropped else {}
        self._said.update(emg_file.column_notes() + emg_file.notes)
        faults = [f"{fault.problem} {fault.remedy}" for fault in emg_file.faults]
        if len({run.label for run in emg_file.label_runs}) > 1 and len(emg_file.label_runs) > 3 and entry.start is None:
            faults.append("Its label column changes, yet it is one utterance. To cut it there, give it no text.")
        self._faults |= {entry.emg.name: faults} if faults else {}
        if not entry.audio:
            return excerpt(emg_file.signal, entry.start or 0.0, entry.end, entry.emg), None
        audio = self._speech(entry.audio)
        moment, audio_moment = entry.emg_offset, entry.audio_offset
        if emg_marker and audio_marker and moment is None and audio_moment is None:
            pulse = self._emg(
                entry.emg, replace(self._options(entry), channels=(emg_marker,), marker_column=None)
            ).signal
            moment = marker_onset(Signal(pulse.samples[:, 0], pulse.rate), entry.emg)
            audio_pulse = one_channel(self._sound(entry.audio), int(audio_marker) - 1, entry.audio)
            audio_moment = marker_onset(audio_pulse, entry.audio)
        if moment is None and audio_moment is None and entry.start is None and entry.end is None:
            return emg_file.signal, audio
        lead = (audio_moment or 0.0) - (moment or 0.0)
        start = entry.start if entry.start is not None else moment or 0.0
        end = entry.end or min(emg_file.signal.seconds, audio.seconds - lead)
        return excerpt(emg_file.signal, start, end, entry.emg), excerpt(audio, start + lead, end + lead, entry.audio)

    def _speech(self, path: Path) -> Signal:
        """The microphone's channel of a sound file."""
        sound, marker = self._sound(path), int(self._markers[1]) - 1 if self._markers[1] else None
        if path not in self._microphones:
            self._microphones[path] = channel = microphone_channel(sound, marker)
            if channel > int(marker == 0):
                self._other_microphone[path] = channel
            if is_blank(one_channel(sound, channel, path)):
                self._blank_sounds.append(path.name)
        return one_channel(sound, self._microphones[path], path)

    def channel_names(self) -> list[str]:
        return next(iter(self._orders.values())) if len(self._orders) == 1 else []

    def notes(self) -> list[str]:
        notes = [
            f"Read {count} recording(s) with the channels {layout}." for layout, count in self._layouts.most_common(5)
        ]
        notes += [note for note, _ in self._said.most_common(_MAX_NOTES)]
        notes += self._cutter.notes()
        for channel, paths in group_by(self._other_microphone, self._other_microphone.__getitem__).items():
            notes.append(
                f"The microphone is on channel {channel + 1} of {len(paths)} sound file(s), whose first channel holds "
                f"no sound: {list_briefly((path.name for path in paths), 3)}."
            )
        if self._blank_sounds:
            notes.append(
                f"{len(self._blank_sounds)} sound file(s) are blank (all zeros, or one value): "
                f"{list_briefly(self._blank_sounds, 5)}."
            )
        if self._cut_files:
            notes.append(f"{self._cut_files} file(s) were cut where their label column changes; rest is left out.")
        if self._faults:
            listed = (f"{name}: {' '.join(faults)}" for name, faults in self._faults.items())
            notes.append(f"{len(self._faults)} file(s) have faults. {list_briefly(listed, 5, ' ')}")
        if self._dropped:
            notes.append(
                f"{len(self._dropped)} file(s) lack samples, by their counters or times: "
                f"{list_briefly(self._dropped, 3)}."
            )
        return notes

    def _options(self, entry: Entry) -> ReadOptions:
        return ReadOptions.parse({**self._flags, **entry.flags})
