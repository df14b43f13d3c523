"""Data directories that Kaldi's own scripts accept.

Those want every utterance in every table, which silent ones in wav.scp are not. So audio and EMG get a directory each.
"""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import soundfile

from espemg.core.files import atomic
from espemg.data.datadir import Utterance, group_by
from espemg.formats.ark import append_matrix
from espemg.formats.signals import Signal, read_audio, write_audio
from espemg.formats.table import write_table


def export_for_kaldi(utterances: Sequence[Utterance], target: Path, place: Path) -> None:
    """Fill `target`, which will lie at `place`, with emg/ and, if there is any audio, audio/."""
    offsets, lengths = {}, {}
    with atomic(target / "emg" / "emg.ark") as temporary, temporary.open("wb") as handle:
        for u in utterances:
            samples = u.load_emg().samples
            offsets[u.id], lengths[u.id] = append_matrix(handle, u.id, samples), str(len(samples))
    _write_tables(target / "emg", utterances)
    write_table(target / "emg" / "feats.scp", {key: f"{place}/emg/emg.ark:{offset}" for key, offset in offsets.items()})
    write_table(target / "emg" / "utt2num_frames", lengths)
    if spoken := [u for u in utterances if u.audio]:
        _write_tables(target / "audio", spoken)
        _write_audio_tables(spoken, target / "audio", place / "audio")


def _write_audio_tables(spoken: Sequence[Utterance], folder: Path, place: Path) -> None:
    """wav.scp and segments. A recording that Kaldi could not read is written again, in wav/."""
    entries, segments = {}, {}
    for recording, utterances in group_by(spoken, lambda u: u.recording_id).items():
        source = str(utterances[0].audio)
        audio = read_audio(source)
        if _is_kaldis_wav(source):
            entries[recording] = os.path.abspath(source)
        else:
            name = recording.replace("%", "%25").replace("/", "%2F") + ".wav"
            peak = max(1.0, float(abs(audio.samples).max()))  # floats may pass full scale, and must not clip
            write_audio(folder / "wav" / name, Signal(audio.samples / peak, audio.rate))
            entries[recording] = str(place / "wav" / name)
        for u in utterances:
            if u.segment:
                start, end = u.times_within(audio.seconds, source)
                segments[u.id] = f"{recording} {start} {end}"
    write_table(folder / "wav.scp", entries)
    if segments:
        write_table(folder / "segments", segments)


def _is_kaldis_wav(entry: str) -> bool:
    """Kaldi reads only 16-bit WAV, and its extract-segments only one channel of it."""
    if not os.path.isfile(entry):  # a pipe, or a place in an archive
        return False
    header = soundfile.info(entry)
    return (header.format, header.subtype, header.channels) == ("WAV", "PCM_16", 1)


def _write_tables(folder: Path, utterances: Sequence[Utterance]) -> None:
    """Kaldi needs speakers to sort as their utterances do. Where ours do not, each utterance is its own speaker."""
    ordered = sorted(utterances, key=lambda u: u.id)
    if ordered != sorted(ordered, key=lambda u: u.speaker):
        ordered = [replace(u, speaker=u.id) for u in ordered]
    speakers = group_by(ordered, lambda u: u.speaker)
    write_table(folder / "text", {u.id: " ".join(u.words) for u in ordered})
    write_table(folder / "utt2spk", {u.id: u.speaker for u in ordered})
    write_table(folder / "spk2utt", {speaker: " ".join(u.id for u in takes) for speaker, takes in speakers.items()})
