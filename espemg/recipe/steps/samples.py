"""The report's section on single utterances."""

from collections.abc import Sequence

from espemg.core import progress
from espemg.data.datadir import group_by
from espemg.formats.signals import read_audio
from espemg.recipe.config import MAIN_SET
from espemg.recipe.experiment import Experiment
from espemg.recipe.steps.decoding import tested
from espemg.recipe.steps.examples import audible_take
from espemg.recipe.steps.speech import outputs
from espemg.scoring.document import Block, Heading, Sample, Text
from espemg.scoring.media import sound
from espemg.scoring.metrics import aligned_words
from espemg.scoring.results import Record

_MAX_SAMPLES = 300
_PLAYED = {MAIN_SET: "Output", f"{MAIN_SET}_guided": "Output, guided by the recognised words"}


def samples(exp: Experiment, records: Sequence[Record]) -> list[Block]:
    tag, utterances = exp.options.tag, tested(exp, MAIN_SET)
    shown = utterances[:: -(-len(utterances) // _MAX_SAMPLES)]
    by_utterance = group_by(records, lambda record: record.utterance)
    wavs = {speech.set: speech.wav for speech in outputs(exp) if speech.system == tag and speech.set in _PLAYED}
    if not wavs and not any(r.recognised is not None for r in records):
        return []
    legend = "Missed words are struck out and wrong ones underlined. " * any(r.recognised for r in records)
    legend += "Spectrograms run from 0 to 8 kHz. Sound is compressed; the WAV files are in decode/. " * bool(wavs)
    legend += f"{len(shown)} of the {len(utterances)} test utterances are shown."
    blocks: list[Block] = [Heading("Utterances"), Text(legend)]
    for u in progress.tracked(shown):
        own = {(r.system, r.set): r for r in by_utterance.get(u.id, [])}
        sample = Sample(f"{u.id} ({u.mode}{', simulated' * exp.corpus.simulated})", u.text)
        for (system, name), record in own.items():
            if system == tag and record.recognised is not None:
                sample.words[name] = aligned_words(u.words, record.recognised.split())
        take = u if u.audio else audible_take(exp, u)
        if wavs and take and take.audio:
            label = "Reference" if take is u else "Reference: the audible take"
            sample.sounds.append(sound(label, take.load_audio(), _note(own.get(("natural_speech", MAIN_SET)))))
        for name, folder in wavs.items():
            sample.sounds.append(sound(_PLAYED[name], read_audio(folder / f"{u.id}.wav"), _note(own[tag, name])))
        blocks.append(sample)
    return blocks


def _note(record: Record | None) -> str:
    if record is None:
        return ""
    mcd = f"MCD {record.measures['mcd'][0]:.2f} dB. " if "mcd" in record.measures else ""
    return mcd + ("" if record.heard is None else f"The judge heard: {record.heard or '(nothing)'}")
