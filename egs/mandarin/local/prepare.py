"""Mandarin recordings in the layout of README.md. Speech alone gets simulated EMG; with no corpus, both are made up."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from espemg.align.base import AlignJob, AlignSettings
from espemg.core import progress
from espemg.core.errors import EspemgError, list_briefly
from espemg.core.settings import number
from espemg.data.corpus import CorpusInfo, CorpusWriter
from espemg.data.datadir import Utterance, group_by
from espemg.data.operations import split_sentences
from espemg.data.pinyin import spoken_syllables, syllable_lexicon
from espemg.formats.emg_files import ReadOptions, is_emg_file, read_emg
from espemg.formats.signals import read_audio
from espemg.formats.table import read_rows
from espemg.text.mandarin import read_mandarin
from espemg.text.transcripts import dropped_sign_notes

MARKER = "text"


def prepare(
    root: Path | None, out: CorpusWriter, rate: str = "2000", silent_takes: str = "2", sentences: str = "200"
) -> None:
    if root and not (root / "wav").is_dir():
        add_recordings(root, read_sentences(root), ReadOptions(default_rate=number(rate, "--rate", 100)), out)
        note_dropped_signs(root, out)
        return
    from espemg.data.simulate_mandarin import Talker, simulate_sentences

    talker = Talker(out, int(number(silent_takes, "--silent-takes", 1)), np.random.default_rng(0))
    if root:
        out.info = CorpusInfo("Mandarin (real speech, simulated EMG)", simulated=True, simulated_from_speech=True)
        out.info.notes.append("The corpus holds speech alone, so its EMG is simulated.")
        add_speech(root, read_sentences(root), talker.add, out)
        note_dropped_signs(root, out)
    else:
        out.info = CorpusInfo("Mandarin", simulated=True)
        out.info.notes.append("No --corpus was given, so speech and EMG are simulated.")
        names = list(map(str, range(int(number(sentences, "--sentences", 10)))))
        simulate_sentences(talker, list(split_sentences(names).values()))


def read_sentences(root: Path) -> dict[str, str]:
    """The toned syllables of each sentence."""
    path, sentences = root / "text", dict[str, str]()
    for key, text in read_rows(path):
        syllables = " ".join(spoken_syllables(text, f"{path}, sentence {key}"))
        if not syllables or sentences.setdefault(key, syllables) != syllables:
            raise EspemgError(f"{path}: {key} has no text, or two. Write one '<sentence id> <text>' line for it.")
    return sentences


def note_dropped_signs(root: Path, out: CorpusWriter) -> None:
    out.info.notes += dropped_sign_notes((key, read_mandarin(text).dropped) for key, text in read_rows(root / "text"))


def add_recordings(root: Path, sentences: dict[str, str], options: ReadOptions, out: CorpusWriter) -> None:
    out.info, out.lexicon = CorpusInfo("Mandarin"), syllable_lexicon(" ".join(sentences.values()).split())
    files = [path for path in sorted(root.glob("*/*/*")) if not path.name.startswith(".") and path.is_file()]
    takes = group_by(files, lambda path: path.with_name(path.stem.lower()))
    if unknown := sorted({str(take.parent) for take in takes if take.parent.name not in sentences}):
        raise EspemgError(f"{root / 'text'}: has no line for {list_briefly(unknown)}. Add one for each.")
    splits = split_sentences(sentences[take.parent.name] for take in takes)
    for take, paths in progress.tracked(list(takes.items())):
        speaker, text = "_".join(take.parent.parent.name.split()), sentences[take.parent.name]
        key, is_vocal = f"{speaker}-{take.parent.name}-{'_'.join(take.name.split())}", take.name == "vocal"
        sounds = [path for path in paths if is_vocal and path.suffix.lower() in (".wav", ".flac")]
        signals = [path for path in paths if path not in sounds and is_emg_file(path)]
        with out.attempt(key, speaker, splits[text], "audible" if is_vocal else "silent"):
            if not (is_vocal or take.name.startswith("silent")) or (len(signals), len(sounds)) != (1, is_vocal):
                raise EspemgError(
                    f"{paths[0]}: a sentence's folder holds vocal.wav, one EMG file named vocal, and EMG files named "
                    "silent1, silent2 and so on. Add, rename or remove a file."
                )
            out.add(
                key,
                speaker=speaker,
                session=speaker,
                mode="audible" if is_vocal else "silent",
                split=splits[text],
                text=text,
                emg=read_emg(signals[0], options),
                audio=read_audio(sounds[0]) if is_vocal else None,
            )


def add_speech(root: Path, sentences: dict[str, str], add: Callable[..., Any], out: CorpusWriter) -> None:
    """The embedded aligner finds the tonemes that the EMG is made from."""
    from espemg.align.flat_start import align

    wavs = {path.stem: path for path in (root / "wav").rglob("*") if path.suffix.lower() in (".wav", ".flac")}
    if missing := sorted(sentences.keys() - wavs.keys()):
        raise EspemgError(
            f"{root / 'wav'}: has no sound file for {list_briefly(missing)}. Add each, or remove it from 'text'."
        )
    speech = [Utterance(key, "", "", "audible", text, "", audio=str(wavs[key])) for key, text in sentences.items()]
    lexicon, splits = syllable_lexicon(" ".join(sentences.values()).split()), split_sentences(sentences.values())
    with progress.part(0, 0.6):
        alignments = align(AlignJob(speech, speech, lexicon, AlignSettings(), out.folder))
    for u in speech:
        with out.attempt(u.id, "sim-001", splits[u.text]):
            if u.id not in alignments:
                raise EspemgError(f"{u.audio}: is too short for its text. Correct its line in 'text'.")
            add(u.id, splits[u.text], u.load_audio().resampled(16000), alignments[u.id])
