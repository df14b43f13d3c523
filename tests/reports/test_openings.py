import io
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from espemg.data.datadir import Utterance
from espemg.features.emg import EmgSettings
from espemg.formats.signals import Signal
from espemg.reports.document import Table, plain_text
from espemg.reports.media import emg_traces
from espemg.reports.samples import best_middling_and_worst, confusions
from espemg.scoring.results import Record

HEARD = {"a": ("TURN OF", 1), "b": ("TURN OFF", 0), "c": ("OF", 2)}


@pytest.fixture
def findings(tmp_path):
    np.save(tmp_path / "emg.npy", np.random.default_rng(0).normal(size=(600, 2)))
    return SimpleNamespace(
        tag="t",
        tested=[Utterance(key, "s", "s", "silent", "TURN OFF", str(tmp_path / "emg.npy"), rate=600) for key in HEARD],
        records=[Record("t", "test", k, "s", "silent", {"wer": (n, 2)}, None, text) for k, (text, n) in HEARD.items()],
        load_lexicon=lambda: {"TURN": [("T", "ER", "N")], "OFF": [("AO", "F")], "OF": [("AO", "V")]},
        rows=[],
        wavs={},
        audible_takes={},
        emg=EmgSettings(),
        corpus=SimpleNamespace(simulated=False),
    )


def test_three_utterances_and_the_commonest_errors(findings):
    samples = best_middling_and_worst(findings)
    assert [sample.title.split(": ")[1][0] for sample in samples] == ["b", "a", "c"]
    assert all(sample.emg and list(sample.words) == ["Recognised"] for sample in samples)
    errors = confusions(findings)[1].rows
    assert errors[0][1] == "OF"
    assert sum(int(row[2]) for row in errors) == 3
    assert confusions(findings)[2].rows == [["F", "V", "2"]]


def test_where_no_word_is_wrong_none_is_called_the_worst_by_wer(findings):
    findings.records = [replace(r, measures={"wer": (0, 2)}) for r in findings.records]
    assert best_middling_and_worst(findings) == []
    for record, mcd in zip(findings.records, (6, 4, 5), strict=True):
        record.measures["mcd"] = (mcd, 1)
    assert best_middling_and_worst(findings)[-1].title.startswith("The worst by MCD: a")


def test_a_burst_is_drawn_in_its_channel_and_at_its_time():
    samples = np.zeros((1200, 2))
    samples[900:1000, 1] = np.resize([1, -1], 100)
    ink = ~np.array(Image.open(io.BytesIO(emg_traces(Signal(samples, 600)))))
    first, second = (lines.sum(axis=0) for lines in np.split(ink, 2))
    assert set(first) == set(second[:445]) == set(second[505:]) == {1}
    assert set(second[455:495]) == {len(ink) // 2}


def test_a_wide_table_goes_on_below():
    table = Table(["System", "First", "Second"], [["ours", "1", "2"], ["floor", "3", ""]])
    assert plain_text(table, 15) == "System  First\nours        1\nfloor       3\n\nSystem  Second\nours         2"
