"""Metrics of one utterance. Each is a sum and a count, so that any group of utterances can be pooled."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from espemg.features.acoustic import LOG_F0, f0_track, is_voiced
from espemg.formats.signals import Signal

Measures = dict[str, tuple[float, float]]


class Metric(NamedTuple):
    title: str
    digits: int
    definition: str


METRICS = {
    "mcd": Metric(
        "MCD (dB)",
        2,
        "Mel-cepstral distortion of the predicted cepstra, before any postfilter: 10 / ln 10 times the root of "
        "twice the summed squared error without c0, averaged over all frames of an utterance, then over "
        "utterances. Lower is better.",
    ),
    "vuv_accuracy": Metric("Voicing (%)", 1, "Frames whose voicing equals the reference's."),
    "f0_corr": Metric(
        "F0 corr.",
        2,
        "Pearson correlation of F0 over the frames voiced in both, averaged over utterances; 0 if undefined.",
    ),
    "stoi": Metric("STOI", 2, "Short-time objective intelligibility of the waveform (pystoi)."),
    "judged_wer": Metric(
        "Judged WER (%)",
        1,
        "Word error rate of the judge, an acoustic recogniser, on the waveform. Case and punctuation are "
        "removed and numbers spelled out. Insertions can take it past 100.",
    ),
    "wer": Metric("WER (%)", 1, "Substitutions, deletions and insertions for each 100 reference words."),
    "mean_wer": Metric("Mean WER (%)", 1, "The mean of the sessions' word error rates, each counting equally."),
}


def mcd(predicted: np.ndarray, reference: np.ndarray) -> float:
    errors = (predicted - reference)[:, 1:LOG_F0].astype(np.float64)
    return float(10 / math.log(10) * np.sqrt(2 * (errors**2).sum(axis=1)).mean())


def f0_correlation(predicted: np.ndarray, reference: np.ndarray) -> float:
    tracks = np.stack([f0_track(predicted), f0_track(reference)])[:, is_voiced(predicted) & is_voiced(reference)]
    defined = tracks.shape[1] > 2 and tracks.std(axis=1).min() > 1e-3
    return float(np.corrcoef(tracks)[0, 1]) if defined else 0.0


def feature_measures(predicted: np.ndarray, reference: np.ndarray) -> Measures:
    """EMG and audio were recorded together, so frames correspond; a few at the end may lack a partner."""
    frames = min(len(predicted), len(reference))
    predicted, reference = predicted[:frames], reference[:frames]
    return {
        "mcd": (mcd(predicted, reference), 1),
        "vuv_accuracy": (100 * int((is_voiced(predicted) == is_voiced(reference)).sum()), frames),
        "f0_corr": (f0_correlation(predicted, reference), 1),
    }


def stoi(output: Signal, reference: Signal) -> float:
    import pystoi

    natural = reference.resampled(output.rate).samples
    length = min(len(natural), len(output.samples))
    with warnings.catch_warnings(action="ignore"):  # pystoi warns of a very short utterance, and scores it 0
        return float(pystoi.stoi(natural[:length], output.samples[:length], output.rate))


def aligned_words(reference: Sequence[str], hypothesis: Sequence[str]) -> list[tuple[str, str]]:
    """Pairs of reference and hypothesis words; an empty one marks an insertion or a deletion."""
    import jiwer

    pairs: list[tuple[str, str]] = []
    for chunk in jiwer.process_words(" ".join(reference), " ".join(hypothesis)).alignments[0]:
        said = reference[chunk.ref_start_idx : chunk.ref_end_idx]
        heard = hypothesis[chunk.hyp_start_idx : chunk.hyp_end_idx]
        pairs += zip(said or [""] * len(heard), heard or [""] * len(said), strict=True)
    return pairs


def word_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> tuple[float, float]:
    return 100 * sum(said != heard for said, heard in aligned_words(reference, hypothesis)), len(reference)


def kaldi_wer_line(pairs: Sequence[tuple[str, str]]) -> str:
    """The line that Kaldi's compute-wer prints."""
    insertions, deletions = sum(not said for said, _ in pairs), sum(not heard for _, heard in pairs)
    errors, words = sum(said != heard for said, heard in pairs), len(pairs) - insertions
    return (
        f"%WER {100 * errors / words:.2f} [ {errors} / {words}, {insertions} ins, {deletions} del, "
        f"{errors - insertions - deletions} sub ]"
    )
