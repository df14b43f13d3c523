import sys
from dataclasses import replace

import jiwer
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ttest_rel

from espemg.data.datadir import Utterance
from espemg.language.english import spoken_words
from espemg.reports.document import Sample, Table, Text, markdown, page
from espemg.scoring import metrics
from espemg.scoring.judge import ScoreSettings, hear
from espemg.scoring.phrase_scores import Trial, phrase_records
from espemg.scoring.results import Record, paired_difference, paired_tests, pool, read_results, write_results


def records(errors_by_session):
    return [
        Record("s", "test", f"{session}-{n}", session, "silent", {"wer": (100 * errors, 10)})
        for session, session_errors in errors_by_session.items()
        for n, errors in enumerate(session_errors)
    ]


def test_feature_metrics_of_a_worked_example():
    reference = np.zeros((4, 27))
    reference[:, 25:] = np.column_stack([np.log([100, 110, 130, 100]), [1, 1, 1, 0]])
    predicted = reference.copy()
    predicted[:, 0] = 9  # c0 does not count
    predicted[0, 1:3] = 0.3, 0.4
    predicted[:, 25:] = np.column_stack([np.log([200, 190, 170, 500]), [0.9] * 4])
    measures = metrics.feature_measures(predicted, reference)
    assert measures["mcd"][0] == pytest.approx(4.342945 * 0.5 * 2**0.5 / 4)
    assert measures["vuv_accuracy"] == (300, 4)
    assert measures["f0_corr"][0] == pytest.approx(-1)


@given(st.lists(st.sampled_from("abc"), min_size=1), st.lists(st.sampled_from("abc")))
def test_aligned_words_hold_both_sentences_and_jiwers_errors(reference, hypothesis):
    pairs = metrics.aligned_words(reference, hypothesis)
    assert [[word for word in side if word] for side in zip(*pairs, strict=True)] == [reference, hypothesis]
    errors, words = metrics.word_errors(reference, hypothesis)
    assert errors / words == pytest.approx(100 * jiwer.wer(" ".join(reference), " ".join(hypothesis)))


def test_ties_between_edits_are_broken_as_by_kaldi():
    assert metrics.aligned_words(["A", "B"], ["B", "C"]) == [("A", ""), ("B", "B"), ("", "C")]
    assert metrics.aligned_words(["A", "B"], ["B", "A"]) == [("A", ""), ("B", "B"), ("", "A")]


def test_kaldis_line():
    pairs = [("A", "A"), ("B", "X"), ("C", ""), ("", "Y"), ("", "Z"), ("D", "D")]
    assert metrics.kaldi_wer_line(pairs) == "%WER 100.00 [ 4 / 4, 2 ins, 1 del, 1 sub ]"


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("It's 25%, the 3rd time!", "IT'S TWENTY FIVE PERCENT THE THIRD TIME"),
        ("$1,000 in 1994.", "ONE THOUSAND DOLLARS IN NINETEEN NINETY FOUR"),
        ("Well-known: 2.5 'cats'", "WELL KNOWN TWO POINT FIVE CATS"),
    ],
)
def test_the_judges_text_is_normalised(written, spoken):
    assert " ".join(spoken_words(written)) == spoken


def test_the_default_judge_and_a_command(speech):
    assert "WINDOWS" in spoken_words(hear([speech], ScoreSettings())[0])
    command = (sys.executable, "-c", "import soundfile, sys; print(soundfile.info(sys.argv[1]).samplerate)", "{wav}")
    assert hear([speech.resampled(8000)] * 2, ScoreSettings("command", command)) == ["16000"] * 2


def test_rows_pool_words_and_average_sessions(tmp_path):
    errors = np.random.default_rng(0).integers(0, 5, 300).tolist()
    rows = pool(records({"a": errors, "b": [8] * 100}), False, {"test": {"vocabulary": 83}})
    by_key = {(row.session, row.metric): row for row in rows}
    assert by_key["all", "wer"].value == pytest.approx((10 * sum(errors) + 8000) / 400)
    assert by_key["all", "mean_wer"].value == pytest.approx((10 * np.mean(errors) + 80) / 2, abs=1e-3)
    width = by_key["a", "wer"].high - by_key["a", "wer"].low
    assert width == pytest.approx(2 * 1.96 * 10 * np.std(errors) / 300**0.5, rel=0.12)
    write_results(tmp_path / "results.json", rows)
    assert read_results(tmp_path / "results.json") == rows


def test_takes_of_one_sentence_are_resampled_together():
    errors = np.random.default_rng(0).integers(0, 5, 30).tolist()
    once, repeated = ([replace(r, sentence=r.utterance[-3:]) for r in takes(errors, copies)] for copies in (1, 9))
    rows = [
        next(row for row in pool(records, False, {}) if (row.session, row.metric) == ("all", "wer"))
        for records in (once, repeated)
    ]
    assert (rows[1].low, rows[1].high, rows[1].n) == (rows[0].low, rows[0].high, 270)
    fewer = [replace(r, measures={"wer": (r.measures["wer"][0] - 100 * (r.sentence < "002"), 10)}) for r in repeated]
    assert paired_difference(repeated, fewer, "wer")[-1] == pytest.approx(2 / 2**2, abs=0.02)


def takes(errors, copies):
    return [
        Record("s", "test", f"{copy}-{n:03d}", "a", "silent", {"wer": (100 * count, 10)})
        for copy in range(copies)
        for n, count in enumerate(errors)
    ]


def test_the_share_declined_where_95_percent_are_accepted():
    utterance = Utterance("u", "s", "s", "silent", "A", "")
    trials = [Trial(utterance, True, (n + 1) / 40, n / 400, 0.25, 20) for n in range(40)]
    trials[0].is_right = trials[-1].is_right = False  # one that is declined, and one that is spoken
    records = phrase_records("s", "test", trials, 0.06)
    means = {
        (r.system, metric): np.mean([o.measures[metric][0] for o in records if o.system == r.system])
        for r in records
        for metric in r.measures
    }
    assert means == {
        ("s", "phrase_accuracy"): 95,
        ("s", "listed_accepted"): 92.5,
        ("s", "listed_declined"): 5,
        ("s", "wrong_spoken"): 2.5,
        ("s", "unlisted_spoken"): 40,
        ("s", "unlisted_declined"): 60,
        ("s", "declined_at_95"): 75,
        ("length_alone", "phrase_accuracy"): 25,
        ("chance", "phrase_accuracy"): 5,
    }


def test_paired_tests():
    worse = records({"a": [5, 6, 7], "b": [3, 4, 5], "c": [8, 8, 8]})
    better = records({"a": [4, 4, 4], "b": [2, 3, 4], "c": [4, 5, 6]})
    test = paired_tests(worse, better, "wer")
    assert test["p_sessions"] == pytest.approx(ttest_rel([60, 40, 80], [40, 30, 50], alternative="greater").pvalue)
    assert test["p_sentences"] < 0.01
    assert paired_tests(better, worse, "wer")["p_sentences"] > 0.99
    assert paired_tests(worse, worse, "wer")["p_sentences"] == 1


def test_users_text_stays_text():
    nasty = '<script>alert("x")</script> | {{ 7 * 7 }}'
    blocks = [Text(nasty), Table([nasty], [[nasty]], folded=nasty), Sample(nasty, nasty, {nasty: [(nasty, "B")]})]
    assert "<script" not in page(nasty, blocks)
    assert "49" not in page(nasty, blocks).split("<body>")[1]
    assert "\\<script>" in markdown("t", blocks)
    assert markdown("t", blocks).splitlines()[-1].replace("\\|", "").count("|") == 2
