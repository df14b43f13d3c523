"""The EMG-UKA corpus, trial or full, from its original layout."""

import re
from collections.abc import Iterator
from pathlib import Path

from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.data.corpus import CorpusInfo, CorpusWriter, Split
from espemg.data.datadir import MODES
from espemg.formats.emg_files import ReadOptions, read_emg
from espemg.formats.labels import Alignment, Span
from espemg.formats.lexicon import read_lexicon
from espemg.formats.signals import Signal, read_audio
from espemg.formats.text import read_lines, read_text

MARKER = "Subsets/train.audible"
ADVICE = (
    "This recipe needs the EMG-UKA corpus. The Cognitive Systems Lab distributes a free trial version "
    "(Wand, Janke and Schultz, 2014, give http://csl.anthropomatik.kit.edu/EMG-UKA-Corpus.php)."
)

EMG_RATE = 600
EMG_CHANNELS = 6  # a seventh holds the synchronisation marker


def prepare(root: Path, out: CorpusWriter) -> None:
    out.info = CorpusInfo("EMG-UKA", raw_channels=EMG_CHANNELS + 1)
    out.test_lexicon = read_lexicon(root / "Supplementary" / "dictionary.test")
    out.lexicon = read_lexicon(root / "Supplementary" / "dictionary.full")
    for word, variants in out.test_lexicon.items():
        out.lexicon[word] = list(dict.fromkeys(out.lexicon.get(word, []) + variants))
    for key, split, mode in progress.tracked(list(listed_utterances(root))):
        speaker, number, _ = key.split("-")
        session = f"{speaker}-{number}"
        with out.attempt(key, session, split, mode):
            emg, audio = read_signals(root, key, with_audio=mode != "silent")
            out.add(
                key,
                speaker=speaker,
                session=session,
                mode=mode,
                split=split,
                text=read_transcript(locate(root, key, "Transcripts", "transcript_{}.txt")),
                emg=emg,
                audio=audio,
                alignment=read_alignment(root, key),
            )


def listed_utterances(root: Path) -> Iterator[tuple[str, Split, str]]:
    """Only Subsets/ tells the mode: utterance numbers mean different modes in different sessions."""
    splits: tuple[Split, ...] = ("train", "test")
    for split in splits:
        for mode in MODES:
            path = root / "Subsets" / f"{split}.{mode}"
            for number, line in read_lines(path) if path.exists() or mode == "audible" else ():
                _, colon, names = line.partition(":")
                keys = [name.lower().removeprefix("emg_") for name in names.split()]
                if not colon or not all(re.fullmatch(r"\d+-\d+-\d+", key) for key in keys):
                    raise EspemgError(
                        f"{path}, line {number}: is not like 'emg_002-001: emg_002-001-0100 ...'. "
                        "Restore the file from the corpus."
                    )
                yield from ((key, split, mode) for key in keys)


def locate(root: Path, key: str, folder: str, pattern: str) -> Path:
    return root.joinpath(folder, *key.split("-")[:2], pattern.format(key.replace("-", "_")))


def read_transcript(path: Path) -> str:
    text = read_text(path).strip() if path.exists() else ""
    if not text:
        raise EspemgError(f"{path}: the transcript is missing or empty. Restore it from the corpus.")
    return text


def read_signals(root: Path, key: str, with_audio: bool) -> tuple[Signal, Signal | None]:
    """EMG and audio, cut to the stretch that the offset file says they share."""
    path = locate(root, key, "offset", "offset_{}.txt")
    fields = read_text(path).split()
    if len(fields) != 4 or not all(field.isdecimal() for field in fields):
        raise EspemgError(f"{path}: should hold four sample numbers. Restore it from the corpus.")
    offsets = [int(field) for field in fields]
    adc, wav = locate(root, key, "emg", "e07_{}.adc"), locate(root, key, "audio", "a_{}.wav")
    emg = read_emg(adc, ReadOptions(EMG_RATE, (f"1-{EMG_CHANNELS}",), raw=f"int16x{EMG_CHANNELS + 1}"))
    return cut(emg, adc, *offsets[2:]), cut(read_audio(wav), wav, *offsets[:2]) if with_audio else None


def cut(signal: Signal, path: Path, start: int, end: int) -> Signal:
    if not start < end <= len(signal.samples):
        raise EspemgError(
            f"{path}: truncated: it has {len(signal.samples)} samples, but its offset file asks for {start} "
            f"to {end}. Restore both from the corpus."
        )
    return Signal(signal.samples[start:end], signal.rate)


def read_alignment(root: Path, key: str) -> Alignment:
    """A missing or damaged file gives an empty tier, which stage 2 reports and aligns again."""
    tiers = []
    for tier in ("words", "phones"):
        try:
            rows = [line.split() for _, line in read_lines(locate(root, key, "Alignments", tier + "_{}.txt"))]
            tiers.append([Span(int(first), int(last) + 1, label) for first, last, label in rows])
        except (EspemgError, ValueError):
            tiers.append([])
    return Alignment.tidy(*tiers)
