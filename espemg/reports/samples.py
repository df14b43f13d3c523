"""The report's single utterances, and the words and phones that are most often confused."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from espemg.core import progress
from espemg.data.datadir import Utterance, group_by
from espemg.features.conditioning import condition
from espemg.formats.signals import read_audio
from espemg.reports.document import Block, Heading, Sample, Table, Text
from espemg.reports.findings import Findings, main_records, main_texts
from espemg.reports.media import emg_traces, sound
from espemg.scoring.metrics import aligned_words
from espemg.scoring.results import GUIDED, MAIN_SET, Record

_MAX_SAMPLES, _CONFUSIONS = 300, 10
_PLAYED = {MAIN_SET: "Output", MAIN_SET + GUIDED: "Output, guided by the recognised words"}


def samples(findings: Findings) -> list[Block]:
    utterances, records = findings.tested, findings.records
    shown = utterances[:: -(-len(utterances) // _MAX_SAMPLES)]
    has_sound = any(name in findings.wavs for name in _PLAYED)
    if not has_sound and not any(r.recognised is not None for r in records):
        return []
    legend = ""
    if any(r.recognised for r in records):
        legend += "Missed words are struck out and wrong ones underlined. "
    if has_sound:
        legend += "Spectrograms run from 0 to 8 kHz. Sound is compressed; the WAV files are in decode/. "
    legend += f"{len(shown)} of the {len(utterances)} test utterances are shown."
    by_utterance = group_by(records, lambda record: record.utterance)
    each = (_sample(findings, u, by_utterance.get(u.id, [])) for u in progress.tracked(shown))
    return [Heading("Utterances"), Text(legend), *each]


def best_middling_and_worst(findings: Findings) -> list[Block]:
    """By WER or, if all utterances have the same, by MCD. Nothing, if neither tells them apart."""
    records = main_records(findings)
    metrics = [metric for metric in ("wer", "mcd") if len({_score(r, metric) for r in records} - {None}) > 1]
    if not metrics:
        return []
    ranked = [r for r in records if metrics[0] in r.measures]
    ranked.sort(key=lambda r: [_score(r, metric) or 0 for metric in metrics])
    if len(ranked) < 3:
        return []
    utterances, blocks = {u.id: u for u in findings.tested}, list[Block]()
    for place, record in (
        ("The best", ranked[0]),
        ("A middling one", ranked[len(ranked) // 2]),
        ("The worst", ranked[-1]),
    ):
        outputs = [r for r in findings.records if r.utterance == record.utterance and r.set in _PLAYED]
        sample = _sample(findings, utterances[record.utterance], outputs)
        blocks.append(replace(sample, title=f"{place} by {metrics[0].upper()}: {sample.title}"))
    return blocks


def _score(record: Record, metric: str) -> float | None:
    if metric not in record.measures:
        return None
    total, count = record.measures[metric]
    return total / max(count, 1)


def confusions(findings: Findings) -> list[Block]:
    """Of the words and, by the first pronunciation of each, of their phones.

    Only substitutions count for phones: a missed word would add all of its own.
    """
    if any(row.metric == "accuracy" for row in findings.rows):  # commands have a part of their own
        return []
    lexicon, words, phones = findings.load_lexicon(), Counter[tuple[str, str]](), Counter[tuple[str, str]]()
    for _, *texts in main_texts(findings):
        words.update(aligned_words(*texts))
        if all(lexicon.get(word) for text in texts for word in text):
            said, heard = ([phone for word in text for phone in lexicon[word][0]] for text in texts)
            phones.update(filter(all, aligned_words(said, heard)))
    blocks: list[Block] = []
    for unit, pairs in (("Word", words), ("Phone", phones)):
        rows = [[a or "(nothing)", b or "(nothing)", str(count)] for (a, b), count in pairs.most_common() if a != b]
        blocks += [Table([f"{unit} said", "Recognised", "Times"], rows[:_CONFUSIONS], 2)] if rows else []
    return [Heading("Commonest errors"), *blocks] if blocks else []


def _sample(findings: Findings, u: Utterance, records: Sequence[Record]) -> Sample:
    by_output = {(r.system, r.set): r for r in records}
    wavs = {n: findings.wavs[n] for n in _PLAYED if n in findings.wavs}
    title = f"{u.id} ({u.mode}{', simulated' if findings.corpus.simulated else ''})"
    sample = Sample(title, u.text, emg=emg_traces(condition(u.load_emg(), findings.emg, u.id)))
    for (system, name), record in by_output.items():
        if system == findings.tag and record.recognised is not None:
            label = "Recognised" if name == MAIN_SET else f"Recognised in {name}"
            sample.words[label] = aligned_words(u.words, record.recognised.split())
    take = u if u.audio else findings.audible_takes.get(u.id)
    if wavs and take and take.audio:
        label = "Reference" if take is u else "Reference: the audible take"
        sample.sounds.append(sound(label, take.load_audio(), _note(by_output.get(("natural_speech", MAIN_SET)))))
    for name, files in wavs.items():
        sample.sounds.append(sound(_PLAYED[name], read_audio(files[u.id]), _note(by_output[findings.tag, name])))
    return sample


def _note(record: Record | None) -> str:
    if record is None:
        return ""
    mcd = f"MCD {record.measures['mcd'][0]:.2f} dB. " if "mcd" in record.measures else ""
    return mcd + ("" if record.heard is None else f"The judge heard: {record.heard or '(nothing)'}")
