"""The report's section on single utterances."""

from espemg.core import progress
from espemg.data.datadir import group_by
from espemg.formats.signals import read_audio
from espemg.reports.document import Block, Heading, Sample, Text
from espemg.reports.findings import Findings
from espemg.reports.media import sound
from espemg.scoring.metrics import aligned_words
from espemg.scoring.results import GUIDED, MAIN_SET, Record

_MAX_SAMPLES = 300
_PLAYED = {MAIN_SET: "Output", MAIN_SET + GUIDED: "Output, guided by the recognised words"}


def samples(findings: Findings) -> list[Block]:
    tag, utterances, records = findings.tag, findings.tested, findings.records
    shown = utterances[:: -(-len(utterances) // _MAX_SAMPLES)]
    by_utterance = group_by(records, lambda record: record.utterance)
    wavs = {name: findings.wavs[name] for name in _PLAYED if name in findings.wavs}
    if not wavs and not any(r.recognised is not None for r in records):
        return []
    legend = "Missed words are struck out and wrong ones underlined. " * any(r.recognised for r in records)
    legend += "Spectrograms run from 0 to 8 kHz. Sound is compressed; the WAV files are in decode/. " * bool(wavs)
    legend += f"{len(shown)} of the {len(utterances)} test utterances are shown."
    blocks: list[Block] = [Heading("Utterances"), Text(legend)]
    for u in progress.tracked(shown):
        own = {(r.system, r.set): r for r in by_utterance.get(u.id, [])}
        sample = Sample(f"{u.id} ({u.mode}{', simulated' * findings.corpus.simulated})", u.text)
        for (system, name), record in own.items():
            if system == tag and record.recognised is not None:
                sample.words[name] = aligned_words(u.words, record.recognised.split())
        take = u if u.audio else findings.audible_takes.get(u.id)
        if wavs and take and take.audio:
            label = "Reference" if take is u else "Reference: the audible take"
            sample.sounds.append(sound(label, take.load_audio(), _note(own.get(("natural_speech", MAIN_SET)))))
        for name, files in wavs.items():
            sample.sounds.append(sound(_PLAYED[name], read_audio(files[u.id]), _note(own[tag, name])))
        blocks.append(sample)
    return blocks


def _note(record: Record | None) -> str:
    if record is None:
        return ""
    mcd = f"MCD {record.measures['mcd'][0]:.2f} dB. " if "mcd" in record.measures else ""
    return mcd + ("" if record.heard is None else f"The judge heard: {record.heard or '(nothing)'}")
