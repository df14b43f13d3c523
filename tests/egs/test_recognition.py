import json
import re

import pytest
import yaml
from helpers import ROOT, espemg, recipe, results, write_conf

import espemg as library
from espemg.formats.labels import read_alignments, write_textgrid

pytestmark = pytest.mark.long

STUDY = yaml.safe_load((ROOT / "egs/emg_uka/conf/bdpf.yaml").read_text())
SMALL = {
    "system": "bdpf",
    "emg": {"features": "log_td0", "mains_hz": 50},
    "protocol": {"models": "session_mode"},
    "model": {
        "context": 5,
        "lda_dimensions": 8,
        "leaves": 30,
        "iterations": 1,
        "streams": ["voiced", "nasal", "front"],
    },
}


@pytest.fixture(scope="module")
def study(corpus, tmp_path_factory):
    """The variants and comparisons of the EMG-UKA study, on simulated recordings."""
    work = tmp_path_factory.mktemp("study")
    variants = STUDY["variants"] | {"unseen_session": {"protocol": {"models": "leave_session_out"}}}
    variants["full_dictionary"] = {"language": {"vocabulary": "full"}}
    conf = write_conf(work / "study.yaml", SMALL, variants=variants, comparisons=STUDY["comparisons"])
    return work / "exp/study", recipe("demo", "--corpus", corpus, "--work-dir", work, "--conf", conf)


def test_every_variant_recognises(study):
    exp, said = study
    scores = results(exp)
    totals = {key: value for key, value in scores.items() if (key[0], key[2], key[4]) == ("study", "all", "wer")}
    assert {key[1] for key in totals} == {"test", *(f"test_{name}" for name in STUDY["variants"])}
    assert (
        scores["study", "test", "all", "all", "wer"] < 25 < 80 < scores["commonest_word", "test", "all", "all", "wer"]
    )
    assert max(totals.values()) < 75
    assert re.search(r"%WER \d+\.\d\d \[ \d+ / 30, \d+ ins, \d+ del, \d+ sub \] silent, simulated", said)
    assert len((exp / "decode/test/text").read_text().splitlines()) == 12
    assert not (exp / "models/test_full_dictionary").exists()  # it shares the main models


def test_unmapped_sets_have_labels_of_their_own(study):
    mapped, unmapped = (read_alignments(study[0] / name) for name in ("ali", "ali_unmapped"))
    assert 0 < sum(mapped[key] != unmapped[key] for key in mapped) <= len(mapped) / 2
    inputs = {
        name: json.loads((study[0] / f"models/test_{name}/sim-001/stamp.json").read_text())["inputs"]
        for name in ("silent", "silent_mapped")
    }
    assert inputs["silent"]["alignments"] == [json.loads((study[0] / "ali_unmapped/stamp.json").read_text())["key"]]
    assert inputs["silent_mapped"]["alignments"] != inputs["silent"]["alignments"]


def test_a_second_search_leaves_the_grid_and_is_packed(study, corpus, tmp_path):
    work, decoder = study[0].parents[1], {"lm_weight": 0.05, "lm_weights": [0.5, 0.6, 0.7], "word_penalties": [0]}
    conf = write_conf(tmp_path / "far.yaml", SMALL, decoder=decoder, protocol={"sessions": ["sim-001"]})
    recipe("demo", "--corpus", corpus, "--work-dir", work, "--conf", conf)
    espemg("pack", work / "exp/far", "--model", "sim-001_silent", "-o", tmp_path / "m")
    searched = library.load(tmp_path / "m").setup.decoder
    assert len(searched.lm_weights) == 5
    assert searched.lm_weight in searched.lm_weights
    assert searched.beam >= 1000
    assert "Decoding" not in recipe("demo", "--corpus", corpus, "--work-dir", work, "--conf", conf)


def test_silent_takes_alone_train_a_recogniser_of_phones(study, corpus, tmp_path):
    changes = {"data": {"modes": ["silent"]}, "align": {"given": None}, "trials": {"list_sizes": [10]}}
    conf, work = write_conf(tmp_path / "mute.yaml", SMALL, **changes), study[0].parents[1]
    said = recipe("demo", "--corpus", corpus, "--work-dir", work, "--conf", conf)
    assert "0 given ones kept, 0 made from audio (hmm), 54 made from EMG from a flat start" in said
    assert results(work / "exp/mute")["mute", "test", "all", "silent", "wer"] < 25
    assert results(work / "exp/mute")["mute", "test_among_10", "all", "silent", "phrase_accuracy"] > 80


def test_the_report_has_the_papers_figures_and_every_wer_its_language_model(study):
    page = (study[0] / "report.html").read_text()
    assert all(part in page for part in ("Recognised:", "<figcaption>EMG</figcaption>"))
    assert ("The worst by WER" in page) == (results(study[0])[study[0].name, "test", "all", "all", "wer"] > 0)
    assert all(f"Figure {number}." in page for number in range(6, 13))
    assert all(claim.replace("'", "&#39;") in page for claim in STUDY["comparisons"])
    for row in json.loads((study[0] / "results.json").read_text()):
        assert row["about"]["vocabulary"] >= 25
        assert 1 < row["about"]["perplexity"] < 30


def test_alignments_cover_training_and_development_data_only(study, corpus):
    aligned = read_alignments(study[0] / "ali")
    assert aligned == read_alignments(study[0] / "ali/textgrid")
    assert len(aligned) == 108
    assert not aligned.keys() & {line.split()[0] for line in (corpus / "test/text").read_text().splitlines()}


def test_a_packed_recogniser_repeats_the_recipes_text(study, tmp_path):
    exp = study[0]
    assert "--model" in espemg("pack", exp, "-o", tmp_path / "m", fails=True)
    espemg("pack", exp, "--set", "test_questions_mapped", "--model", "sim-002", "-o", tmp_path / "m")
    espemg("data", "subset", exp.parents[1] / "data/test", tmp_path / "d", "--sessions", "sim-002")
    expected = (exp / "decode/test_questions_mapped/text").read_text().splitlines()[6:]
    assert espemg("transcribe", tmp_path / "m", tmp_path / "d").splitlines() == expected
    assert "makes text" in espemg("convert", tmp_path / "m", tmp_path / "d", "-o", tmp_path / "out", fails=True)


def test_the_users_textgrids_text_and_arpa_file(study, corpus, tmp_path):
    for key, alignment in list(read_alignments(corpus / "labels").items())[:20]:
        write_textgrid(tmp_path / "grids" / f"{key}.TextGrid", alignment, 0)
    sentences = [line.split(None, 1)[1] for name in ("train", "test") for line in (corpus / name / "text").open()]
    (tmp_path / "text.txt").write_text("".join(sentences).lower())
    variants = {"arpa": {"language": {"model": "arpa", "text": None, "arpa": "own.arpa"}}}
    (tmp_path / "own.arpa").write_text("\\data\\\n\\1-grams:\n-1 </s>\n-99 <s>\n-1.5 <unk>\n\\end\\\n")
    conf = write_conf(
        tmp_path / "own.yaml", SMALL, align={"given": "grids"}, language={"text": "text.txt"}, variants=variants
    )
    said = recipe("demo", "--corpus", corpus, "--work-dir", tmp_path / "w", "--conf", conf, "--sessions", "sim-001")
    assert "17 given ones kept, 10 made from audio (hmm), 27 made from EMG" in said
    logs = "".join(path.read_text() for path in (tmp_path / "w/exp/own/log").glob("language.*.log"))
    assert f"left out 12 of {len(sentences)} sentences" in logs
    rows = json.loads((tmp_path / "w/exp/own/results.json").read_text())
    uniform = next(row["about"]["perplexity"] for row in rows if row["set"] == "test_arpa")
    assert uniform == pytest.approx(10 ** ((5 * 1.5 + 1) / 6), abs=0.01)
