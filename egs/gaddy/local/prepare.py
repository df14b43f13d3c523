"""The corpus of Gaddy and Klein (2020), from its original layout."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.data.corpus import CorpusInfo, CorpusWriter, Split
from espemg.formats.emg_files import ReadOptions, read_emg
from espemg.formats.labels import Alignment, Span, read_textgrid
from espemg.formats.signals import Signal, read_audio
from espemg.formats.text import read_text
from espemg.language.english import pronunciations, read_aloud
from espemg.text.english import read_english
from espemg.text.transcripts import dropped_sign_notes

MARKER = "silent_parallel_data"
ADVICE = "This recipe needs the EMG corpus of Gaddy and Klein (2020), which github.com/dgaddy/silent_speech links to."

PARTS = {"voiced_parallel_data": "voiced", "nonparallel_data": "extra", "silent_parallel_data": "silent"}
SPEAKER = "gaddy"
EMG = ReadOptions(rate=1000, channels=("1-8",), time_axis="rows")
MAX_MISMATCH_SECONDS = 0.5


class Take(NamedTuple):
    info: Path
    session: str
    mode: str
    key: str
    sentence: tuple[str, int]
    text: str  # as it is spoken
    written: str


def prepare(root: Path, out: CorpusWriter, split_file: str | None = None) -> None:
    out.info = CorpusInfo("Gaddy and Klein's corpus", simulated=(root / "SIMULATED").exists())
    splits = read_splits(Path(split_file) if split_file else beside(root, "testset_largedev.json"))
    takes, clips = list_takes(root)
    out.info.notes.append(f"{clips} clip(s) of silence, or without words, are not utterances.")
    out.info.notes += dropped_sign_notes((take.key, read_english(take.written).dropped) for take in takes)
    learnt_from = (take for take in takes if splits.get(take.sentence) != "test")
    out.lexicon = pronunciations({word for take in learnt_from for word in take.text.split()})
    out.written = {take.key: take.written for take in takes}
    voiced: dict[tuple[Any, ...], str] = {}  # by sentence, and by session and sentence
    for take in progress.tracked(takes):
        split, silent = splits.get(take.sentence, "train"), take.mode == "silent"
        same = take.sentence, take.text
        with out.attempt(take.key, take.session, split, take.mode):
            emg, audio = read_signals(take, with_audio=not silent)
            out.add(
                take.key,
                speaker=SPEAKER,
                session=take.session,
                mode=take.mode,
                split=split,
                text=take.text,
                emg=emg,
                audio=audio,
                alignment=None if silent else read_alignment(root, take),
                parallel=voiced.get((take.session, *same), voiced.get(same)) if silent else None,
            )
            if not silent:
                voiced.setdefault(same, take.key)
                voiced.setdefault((take.session, *same), take.key)


def files(root: Path) -> list[Path]:
    return [beside(root, name) for name in ("testset_largedev.json", "text_alignments")]


def beside(root: Path, name: str) -> Path:
    """In the corpus's folder or, as in its authors' repository, in the one above."""
    return root.parent / name if not (root / name).exists() and (root.parent / name).exists() else root / name


def read_splits(path: Path) -> dict[tuple[str, int], Split]:
    if not path.is_file():
        raise EspemgError(f"{path}: no such file. Copy it from github.com/dgaddy/silent_speech, or give --split-file.")
    names: tuple[Split, ...] = ("dev", "test")
    try:
        listed = json.loads(read_text(path))
        return {(book, int(index)): split for split in names for book, index in listed[split]}
    except (ValueError, TypeError, KeyError):
        raise EspemgError(f"{path}: should list [book, sentence index] under 'dev' and 'test'. Restore it.") from None


def list_takes(root: Path) -> tuple[list[Take], int]:
    """Voiced takes first. The folders 5-4 and 5-4_silent are the two halves of one session."""
    takes, clips = [], 0
    for part, prefix in PARTS.items():
        for path in sorted((root / part).glob("*/[0-9]*_info.json")):
            try:
                info, index = json.loads(read_text(path)), int(path.name.split("_")[0])
                sentence, text = (str(info["book"]), int(info["sentence_index"])), " ".join(read_aloud(info["text"]))
            except (ValueError, TypeError, KeyError):
                raise EspemgError(f"{path}: lacks 'text', 'book' or 'sentence_index'. Restore it.") from None
            session = "extra-" * (prefix == "extra") + path.parent.name.removesuffix("_silent")
            key, mode = (
                f"{SPEAKER}-{prefix}-{path.parent.name}-{index:05d}",
                "silent" if prefix == "silent" else "audible",
            )
            if sentence[1] < 0 or not text:
                clips += 1
            else:
                takes.append(Take(path, session, mode, key, sentence, text, info["text"]))
    return takes, clips


def read_signals(take: Take, with_audio: bool) -> tuple[Signal, Signal | None]:
    """The two were cut from their streams by buffer, so one may be a little longer."""
    stem = take.info.name.removesuffix("info.json")
    emg = read_emg(take.info.with_name(f"{stem}emg.npy"), EMG)
    if not with_audio:
        return emg, None
    audio = read_audio(take.info.with_name(f"{stem}audio_clean.flac"))
    if abs(emg.seconds - audio.seconds) > MAX_MISMATCH_SECONDS:
        return emg, audio  # for `add` to refuse
    seconds = min(emg.seconds, audio.seconds)
    emg, audio = (Signal(signal.samples[: round(seconds * signal.rate)], signal.rate) for signal in (emg, audio))
    return emg, audio


def read_alignment(root: Path, take: Take) -> Alignment | None:
    """Without stress marks, as in the lexicon. Stage 2 aligns again what is missing or disagrees with the text."""
    session, index = take.info.parent.name, take.info.name.split("_")[0]
    path = beside(root, "text_alignments") / session / f"{session}_{index}_audio.TextGrid"
    if not path.is_file():
        return None
    alignment = read_textgrid(path)
    return Alignment(
        alignment.words, tuple(Span(s.start, s.end, s.label.upper().rstrip("012")) for s in alignment.phones)
    )
