from types import SimpleNamespace

from espemg.data.datadir import Utterance
from espemg.reports.document import Table, plain_text
from espemg.reports.samples import best_middling_and_worst, confusions
from espemg.scoring.results import Record

HEARD = {"a": ("TURN OF", 1), "b": ("TURN OFF", 0), "c": ("OF", 2)}
FINDINGS = SimpleNamespace(
    tag="t",
    tested=[Utterance(key, "s", "s", "silent", "TURN OFF", "") for key in HEARD],
    records=[Record("t", "test", key, "s", "silent", {"wer": (n, 2)}, None, text) for key, (text, n) in HEARD.items()],
    load_lexicon=lambda: {"TURN": [("T", "ER", "N")], "OFF": [("AO", "F")], "OF": [("AO", "V")]},
    rows=[],
    wavs={},
    audible_takes={},
    corpus=SimpleNamespace(simulated=False),
)


def test_three_utterances_and_the_commonest_errors():
    assert [sample.title.split(": ")[1][0] for sample in best_middling_and_worst(FINDINGS)] == ["b", "a", "c"]
    errors = confusions(FINDINGS)[1].rows
    assert errors[0][1] == "OF"
    assert sum(int(row[2]) for row in errors) == 3
    assert confusions(FINDINGS)[2].rows == [["F", "V", "2"]]


def test_a_wide_table_goes_on_below():
    table = Table(["System", "First", "Second"], [["ours", "1", "2"], ["floor", "3", ""]])
    assert plain_text(table, 15) == "System  First\nours        1\nfloor       3\n\nSystem  Second\nours         2"
