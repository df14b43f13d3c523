"""Metrics of one utterance. Each is a sum and a count, so that any group of utterances can be pooled."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from espemg.core.frames import FRAME_RATE, overlap_add
from espemg.features.acoustic import LOG_F0, AcousticSettings, cepstra_of, f0_track, is_voiced
from espemg.formats.signals import Signal

Measures = dict[str, tuple[float, float]]


class Metric(NamedTuple):
    title: str
    digits: int
    definition: str
    section: str = "Speech"


METRICS = {
    "wer": Metric("WER (%)", 1, "Substitutions, deletions and insertions for each 100 reference words.", "Text"),
    "mean_wer": Metric("Mean WER (%)", 1, "The mean of the sessions' word error rates, each counting equally.", "Text"),
    "accuracy": Metric("Accuracy (%)", 1, "Commands that were recognised rightly.", "Text"),
    "per": Metric("PER (%)", 1, "Phone error rate of a loop of phones under a bigram, with no words.", "Text"),
    "phrase_accuracy": Metric("Right (%)", 1, "Takes whose own phrase is the best of the list.", "Phrase lists"),
    "listed_accepted": Metric(
        "Spoken and right (%)", 1, "Those that are also accepted, at the default threshold.", "Phrase lists"
    ),
    "listed_declined": Metric(
        "Declined (%)", 1, "Takes that are declined at that threshold although their phrase is listed.", "Phrase lists"
    ),
    "wrong_spoken": Metric(
        "Spoken though wrong (%)", 1, "Takes for which another phrase of the list is accepted.", "Phrase lists"
    ),
    "unlisted_spoken": Metric(
        "Unlisted, spoken (%)", 1, "Takes for which a phrase is accepted when the list lacks their own.", "Phrase lists"
    ),
    "unlisted_declined": Metric("Unlisted, declined (%)", 1, "The other takes of that trial.", "Phrase lists"),
    "declined_at_95": Metric(
        "Declined at 95 (%)",
        1,
        "The same at the threshold that accepts 95% of that mode's listed takes: a point of the ROC curve.",
        "Phrase lists",
    ),
    "mcd": Metric(
        "MCD (dB)",
        2,
        "Mel-cepstral distortion: 10 / ln 10 times the root of twice the summed squared error without c0, averaged "
        "over the reference's frames, then over utterances. Lower is better. Where a system predicts cepstra, "
        "it is of those, before any postfilter; otherwise of the output waveform's. Silent and whispered "
        "EMG, and systems that change the timing, are compared with the audible take after DTW on the cepstra.",
    ),
    "vuv_accuracy": Metric("Voicing (%)", 1, "Frames whose voicing equals the reference's."),
    "f0_corr": Metric(
        "F0 corr.",
        2,
        "Pearson correlation of F0 over the frames voiced in both, averaged over utterances; 0 if undefined.",
    ),
    "stoi": Metric(
        "STOI", 2, "Short-time objective intelligibility (pystoi) of the waveform, warped where the MCD is after DTW."
    ),
    "judged_wer": Metric(
        "Judged WER (%)",
        1,
        "Word error rate of the judge, an acoustic recogniser, on the waveform. Case and punctuation are "
        "removed and numbers spelled out. Insertions can take it past 100.",
    ),
    "judged_cer": Metric(
        "Judged CER (%)",
        1,
        "Character error rate of the judge on the waveform. A character counts by its toned syllable.",
    ),
    "dnsmos": Metric(
        "DNSMOS",
        2,
        "Naturalness from 1 to 5, as the model DNSMOS P.808 estimates it. No listener took part, and the model was "
        "made for noise suppressors.",
    ),
    "voiced_accuracy": Metric("V/V (%)", 1, "The reference's voiced frames that come out voiced.", "Voicing"),
    "unvoiced_accuracy": Metric("U/U (%)", 1, "The reference's unvoiced frames that come out unvoiced.", "Voicing"),
    "toneme_accuracy": Metric(
        "Tonemes (%)",
        1,
        "Frames, other than silence, that the toneme head labels rightly, once DTW has given the silent take the "
        "timing of the audible one.",
        "Frames",
    ),
    "tone_accuracy": Metric("Tones (%)", 1, "The same for the tone alone, over the frames of nuclei.", "Frames"),
    "warp_error": Metric(
        "Warp error (frames)", 2, "Mean distance of the DTW path from the simulated warp, outside pauses.", "Frames"
    ),
    "length_error": Metric(
        "Length error (%)",
        1,
        "How much longer or shorter the speech made from a silent take is than the audible take. MCD and STOI "
        "are taken after DTW, which hides that.",
        "Frames",
    ),
    "ccc": Metric(
        "CCC",
        3,
        "Lin's concordance correlation of the EMG features predicted from speech (step one), taken over each "
        "utterance, then averaged over features, channels and utterances.",
        "EMG",
    ),
    "ccc_without_zcr": Metric("CCC without ZCR", 3, "The same without the zero-crossing rate.", "EMG"),
    "signal_ccc": Metric("Signal CCC", 3, "Of the samples predicted from the true features (step two).", "EMG"),
    "chain_ccc": Metric("Chain CCC", 3, "Of the features of the signal made from speech by both steps.", "EMG"),
    "chain_signal_ccc": Metric("Chain signal CCC", 3, "Of that signal's samples.", "EMG"),
}

SHARES = ("accuracy", *(name for name, metric in METRICS.items() if metric.section == "Phrase lists"))  # of the takes
LOWER_IS_BETTER = (
    *("wer", "mean_wer", "per", "mcd", "judged_wer", "judged_cer", "warp_error", "length_error"),
    *("listed_declined", "wrong_spoken", "unlisted_spoken"),
)


def mcd(predicted: np.ndarray, reference: np.ndarray) -> float:
    """Of acoustic features, whose last two columns are not cepstra."""
    return _distortion((predicted - reference)[:, 1:LOG_F0].astype(np.float64))


def _distortion(errors: np.ndarray) -> float:
    return float(10 / math.log(10) * np.sqrt(2 * (errors**2).sum(axis=1)).mean())


def f0_correlation(predicted: np.ndarray, reference: np.ndarray) -> float:
    tracks = np.stack([f0_track(predicted), f0_track(reference)])[:, is_voiced(predicted) & is_voiced(reference)]
    defined = tracks.shape[1] > 2 and tracks.std(axis=1).min() > 1e-3
    return float(np.corrcoef(tracks)[0, 1]) if defined else 0.0


def feature_measures(predicted: np.ndarray, reference: np.ndarray) -> Measures:
    """EMG and audio were recorded together, so frames correspond; a few at the end may lack a partner."""
    frames = min(len(predicted), len(reference))
    predicted, reference = predicted[:frames], reference[:frames]
    voiced, right = is_voiced(reference), is_voiced(predicted) == is_voiced(reference)
    return {
        "mcd": (mcd(predicted, reference), 1),
        "vuv_accuracy": (100 * int(right.sum()), frames),
        "voiced_accuracy": (100 * int(right[voiced].sum()), int(voiced.sum())),
        "unvoiced_accuracy": (100 * int(right[~voiced].sum()), int((~voiced).sum())),
        "f0_corr": (f0_correlation(predicted, reference), 1),
    }


def waveform_measures(output: Signal, reference: Signal, settings: AcousticSettings, warped: bool) -> Measures:
    ours, theirs = (cepstra_of(audio, settings)[:, 1:] for audio in (output, reference))
    return cepstral_measures(ours, theirs, output, reference, warped)


def cepstral_measures(
    ours: np.ndarray, theirs: np.ndarray, output: Signal, reference: Signal, warped: bool
) -> Measures:
    """Of two waveforms and their cepstra without c0.

    If `warped`, each frame of the reference is compared with the output frame that DTW joins it to.
    """
    from espemg.align import dtw

    frames = np.minimum(np.arange(len(theirs)), len(ours) - 1)
    if warped:
        frames = dtw.partners(dtw.warp(dtw.distances(ours, theirs)), 1)
        output = Signal(overlap_add(output.samples, frames, round(output.rate / FRAME_RATE)), output.rate)
    return {"mcd": (_distortion(ours[frames] - theirs), 1), "stoi": (stoi(output, reference), 1)}


def concordance(predicted: np.ndarray, true: np.ndarray) -> np.ndarray:
    """Lin's concordance correlation along the first axis; 0 where both are constant."""
    predicted, true = predicted.astype(np.float64), true.astype(np.float64)
    covariance = ((predicted - predicted.mean(axis=0)) * (true - true.mean(axis=0))).mean(axis=0)
    return 2 * covariance / (predicted.var(axis=0) + true.var(axis=0) + (predicted - true).mean(axis=0) ** 2 + 1e-300)


def stoi(output: Signal, reference: Signal) -> float:
    import pystoi

    natural = reference.resampled(output.rate).samples
    length = min(len(natural), len(output.samples))
    with warnings.catch_warnings(action="ignore"):  # pystoi warns of a very short utterance, and scores it 0
        return float(pystoi.stoi(natural[:length], output.samples[:length], output.rate))


def aligned_words(reference: Sequence[str], hypothesis: Sequence[str]) -> list[tuple[str, str]]:
    """Pairs of reference and hypothesis words; an empty one marks an insertion or a deletion.

    Ties are broken as in Kaldi's compute-wer: from the end, an insertion comes first, then a deletion.
    """
    edits = _edit_distances(reference, hypothesis)
    pairs = []
    said, heard = len(reference), len(hypothesis)  # the words of each that are still to be paired
    while said or heard:
        if heard and edits[said, heard] == edits[said, heard - 1] + 1:
            heard -= 1
            pairs.append(("", hypothesis[heard]))
        elif said and edits[said, heard] == edits[said - 1, heard] + 1:
            said -= 1
            pairs.append((reference[said], ""))
        else:
            said, heard = said - 1, heard - 1
            pairs.append((reference[said], hypothesis[heard]))
    return pairs[::-1]


def _edit_distances(reference: Sequence[str], hypothesis: Sequence[str]) -> np.ndarray:
    """Between every two beginnings of the sentences: [reference words + 1, hypothesis words + 1]."""
    heard, lengths = np.array(list(hypothesis), object), np.arange(len(hypothesis) + 1)
    edits = np.empty((len(reference) + 1, len(lengths)), np.int32)
    edits[0] = lengths
    for row, word in enumerate(reference, 1):
        without_insertions = edits[row - 1] + 1
        without_insertions[1:] = np.minimum(without_insertions[1:], edits[row - 1, :-1] + (heard != word))
        edits[row] = np.minimum.accumulate(without_insertions - lengths) + lengths
    return edits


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
