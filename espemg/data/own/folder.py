"""A folder in which the files of one utterance share a name."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from espemg.core.errors import EspemgError, list_briefly
from espemg.data.datadir import group_by
from espemg.data.own.entries import Entry, mode_named
from espemg.data.own.name_pattern import NamePattern, natural_order
from espemg.formats.emg_files import is_emg_file
from espemg.formats.emg_files.brainvision import data_file
from espemg.formats.text import read_text

_MAX_TRANSCRIPT_BYTES = 4096
_ROLES = ("emg", "audio", "wav", "text", "txt", "transcripts")
_NOT_RECORDINGS = re.compile(
    r"(lexicon|readme|license|participants|.*_(channels|electrodes|events|scans))$", re.IGNORECASE
)


def read_folder(root: Path, pattern: NamePattern | None = None) -> list[Entry]:
    """Each subfolder is a session, and may name its speaking mode. Folders called emg, audio or text do not count.

    With a `pattern`, only the recordings that match it are taken, and the folders that it covers are no sessions.
    """
    files = corpus_files(root)
    only_sounds = all(is_sound(path) or is_transcript(path) for path in files)

    def utterance_of(path: Path) -> tuple[str, str]:
        return _session_name(path.relative_to(root).parts[:-1]), shared_name(path).casefold()

    entries = []
    for (folder_name, _), group in group_by(files, utterance_of).items():
        texts = list(filter(is_transcript, group))
        sounds = list(filter(is_sound, group))
        signals = [path for path in group if path not in texts + sounds]
        matching = [path for path in signals + sounds if pattern and pattern.matches(path.relative_to(root))]
        if (pattern and not matching) or not (signals or sounds):
            continue  # the notes of stage 0 list these
        if pattern and pattern.has_suffix:
            signals, sounds = matching, [path for path in sounds if path not in matching]
        elif only_sounds:
            signals, sounds = sounds, []
        if pattern and "text" in pattern.fields:
            texts = []
        if len(signals) != 1 or len(sounds) > 1 or len(texts) > 1:
            raise EspemgError(
                f"{list_briefly(group)}: an utterance has one EMG file, and at most one sound file and one transcript. "
                "Add or remove a file, or list the recordings in a table."
            )
        text = read_text(texts[0]).strip() if texts else None
        emg, audio = signals[0], sounds[0] if sounds else None
        entry = Entry(str(emg), emg.stem, emg, audio, text, transcript=texts[0] if texts else None)
        if pattern:
            entry = pattern.fill_in(entry, emg.relative_to(root))
            folder_name = _session_name(pattern.folders_above(emg.relative_to(root)))
        session, mode = entry.session or folder_name or None, entry.mode or mode_named(folder_name)
        entries.append(replace(entry, session=session, mode=mode))
    if pattern and files and not entries:
        raise pattern.mismatch(root, files)
    if not entries:
        raise EspemgError(
            f"{root}: holds no recordings. Give --corpus a folder of EMG files, or a table that lists them."
        )
    return sorted(entries, key=lambda entry: natural_order(entry.emg)) if pattern else entries


def _session_name(folders: Sequence[str]) -> str:
    return "-".join(folder for folder in folders if folder.lower() not in _ROLES)


def recordings_in(root: Path, sounds: bool = False) -> list[Path]:
    """The EMG files below a folder, without the sounds and transcripts beside them; or else its `sounds`."""
    files = [path for path in corpus_files(root) if not is_transcript(path)]
    recordings = [path for path in files if is_sound(path) == sounds]
    if not recordings and not sounds:
        recordings = files  # the EMG itself is stored in sound files
    if recordings:
        return recordings
    raise EspemgError(
        f"{root}: holds no {'sound' if sounds else 'EMG'} files, and is no data directory. Check the path."
    )


def visible_files(root: Path) -> list[Path]:
    visible = (path for path in sorted(root.rglob("*")) if not any(p[0] == "." for p in path.relative_to(root).parts))
    return [path for path in visible if path.is_file()]


def corpus_files(root: Path) -> list[Path]:
    files = [path for path in visible_files(root) if is_emg_file(path) or is_transcript(path)]
    parts = {data_file(path) for path in files if path.suffix.lower() == ".vhdr"}
    has_others = any(p.suffix.lower() != ".log" and not (is_transcript(p) or is_sound(p)) for p in files)
    files = [path for path in files if path.suffix.lower() != ".log" or not has_others]  # a program's, then
    return [path for path in files if path not in parts and not _NOT_RECORDINGS.match(path.stem)]


def shared_name(path: Path) -> str:
    """What the files of one utterance have in common."""
    return re.sub(r"[._-](emg|audio)$", "", path.stem, flags=re.IGNORECASE)


def is_transcript(path: Path) -> bool:
    """The OpenBCI GUI saves signals as .txt too, but never such short ones."""
    return path.suffix.lower() in (".lab", ".txt") and path.stat().st_size <= _MAX_TRANSCRIPT_BYTES


def is_sound(path: Path) -> bool:
    says_emg = path.parent.name.lower() == "emg" or path.stem.lower().endswith("emg")
    return path.suffix.lower() in (".wav", ".flac") and not says_emg
