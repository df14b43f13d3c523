"""Measures synthesised speech against the audible takes, and has the judge listen to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from espemg.core import progress
from espemg.data.datadir import Utterance, group_by
from espemg.features.acoustic import LOG_F0
from espemg.formats.ark import Archives
from espemg.formats.signals import Signal, read_audio
from espemg.scoring import metrics
from espemg.scoring.judge import Judge, judged_errors
from espemg.scoring.naturalness import naturalness
from espemg.scoring.results import FROM_FEATURES, MAIN_SET, Record, from_waveform, write_records
from espemg.systems.base import SpeechSystem, System
from espemg.systems.examples import FeatureFolders
from espemg.vocoders.synthesis import TAKE_MELS, Vocoder

_DEVELOPMENT_UTTERANCES = 30


@dataclass(frozen=True)
class SpeechOutput:
    """Some utterances as one system, floor or ceiling speaks them."""

    system: str
    set: str
    utterances: Sequence[Utterance]
    predictions: Path  # the folder of their acoustic features
    wav: Path  # the folder of their waveforms
    vocoder: Vocoder
    keeps_timing: bool  # of the EMG
    follows_words: bool = False  # recognised or true ones

    @property
    def files(self) -> dict[str, Path]:
        return {u.id: self.wav / f"{u.id}.wav" for u in self.utterances}


def score_speech(
    output: SpeechOutput,
    takes: Mapping[str, Utterance],
    references: Sequence[Path],
    judge: Judge,
    sample_every: int,
    folder: Path,
) -> None:
    """`takes` are the audible ones, and `references` hold their features. Copy synthesis adds natural speech.

    The judge hears all natural speech, and each `sample_every`th utterance of the output in each mode.
    """
    true, acoustic = Archives(references), output.vocoder.acoustic
    is_copy, vocoder = output.system == "copy_synthesis", output.vocoder.name
    if output.vocoder.settings.piper_voice:
        vocoder = "piper"
    skips_features = vocoder in ("concatenate", "piper") or (is_copy and vocoder in TAKE_MELS)
    has_cepstra = acoustic.features == "cepstra" and not skips_features
    predicted = Archives([output.predictions] if has_cepstra else [])  # for Piper, none were made
    basis = FROM_FEATURES if has_cepstra else from_waveform(vocoder)
    played: list[tuple[Utterance, Signal]] = []
    records = []
    for u, path in zip(output.utterances, output.files.values(), strict=True):
        audio, take, measures = read_audio(path), takes.get(u.id), {}
        in_step = take == u and output.keeps_timing
        if in_step and has_cepstra:
            measures = metrics.feature_measures(predicted[u.id], true[u.id])
            measures["stoi"] = (metrics.stoi(audio, u.load_audio()), 1)
        elif take and has_cepstra:
            ours, theirs = (features[:, 1:LOG_F0] for features in (predicted[u.id], true[take.id]))
            measures = metrics.cepstral_measures(ours, theirs, audio, take.load_audio(), warped=True)
        elif take:
            measures = metrics.waveform_measures(audio, take.load_audio(), acoustic, warped=not in_step)
        records.append(Record(output.system, output.set, u.id, u.session, u.mode, measures, mcd_of=basis))
        played.append((u, audio))
        if is_copy and take and output.set == MAIN_SET:
            records.append(Record("natural_speech", output.set, u.id, u.session, u.mode, {}))
            played.append((u, take.load_audio()))
    if judge.settings.naturalness and output.system != "mean_predictor":
        for record, (_, audio) in zip(records, played, strict=True):
            record.measures["dnsmos"] = (naturalness(audio), 1)
    if judge.settings.judge_name:
        is_constant = output.system == "mean_predictor"  # it holds no words, so every one is missed
        by_mode = group_by(output.utterances, lambda u: u.mode).values()
        sampled = {u.id for utterances in by_mode for u in utterances[::sample_every]}
        judged = [n for n, r in enumerate(records) if r.utterance in sampled or r.system != output.system]
        texts = [""] * len(judged) if is_constant else judge.hear([played[n][1] for n in judged])
        for n, text in zip(judged, texts, strict=True):
            errors = judged_errors(played[n][0].text, text, judge.settings.language)
            records[n] = replace(records[n], heard=None if is_constant else text, measures=records[n].measures | errors)
    write_records(folder, records)


def judged_error_rate(
    features: FeatureFolders, vocoder: Vocoder, judge: Judge, utterances: Sequence[Utterance], system: System
) -> float:
    """The judge's error rate on the speech that `system` makes of a few `utterances`. It chooses among epochs."""
    assert isinstance(system, SpeechSystem)
    chosen = utterances[:: -(-len(utterances) // _DEVELOPMENT_UTTERANCES)]
    recording, vocode = features.recordings(), vocoder.load()
    with progress.listening(lambda _: None):
        heard = judge.hear([vocode(system.speak(recording(u))) for u in chosen])
    measures_of_each = (
        judged_errors(u.text, text, judge.settings.language) for u, text in zip(chosen, heard, strict=True)
    )
    counts = [pair for measures in measures_of_each for pair in measures.values()]
    return sum(errors for errors, _ in counts) / max(1, sum(total for _, total in counts))
