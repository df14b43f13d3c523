"""Data directories that Kaldi's own scripts accept.

Those want every utterance in every table, which silent ones in wav.scp are not. So audio and EMG get a directory each.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from espemg.core.files import atomic
from espemg.data.datadir import Utterance, group_by
from espemg.formats.ark import append_matrix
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
        write_table(target / "audio" / "wav.scp", {u.recording_id: str(u.audio) for u in spoken})
        if spoken[0].segment:
            write_table(target / "audio" / "segments", {u.id: " ".join(map(str, u.segment or ())) for u in spoken})


def _write_tables(folder: Path, utterances: Sequence[Utterance]) -> None:
    """Kaldi needs speakers to sort as their utterances do. Where ours do not, each utterance is its own speaker."""
    ordered = sorted(utterances, key=lambda u: u.id)
    if ordered != sorted(ordered, key=lambda u: u.speaker):
        ordered = [replace(u, speaker=u.id) for u in ordered]
    speakers = group_by(ordered, lambda u: u.speaker)
    write_table(folder / "text", {u.id: " ".join(u.words) for u in ordered})
    write_table(folder / "utt2spk", {u.id: u.speaker for u in ordered})
    write_table(folder / "spk2utt", {speaker: " ".join(u.id for u in own) for speaker, own in speakers.items()})
