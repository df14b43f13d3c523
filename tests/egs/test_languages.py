"""Phrases, words and open vocabulary as recipe variants, the trials of a recogniser, and labels for silent takes."""

import json
import re
import shutil

import pytest
from helpers import espemg, recipe, results, write_conf

import espemg as library
from espemg.data.datadir import read_data_dir
from espemg.formats.labels import read_alignments
from espemg.formats.table import read_rows

pytestmark = pytest.mark.long

SMALL = {
    "system": "bdpf",
    "emg": {"features": "log_td0", "mains_hz": 50},
    "protocol": {"models": "pooled"},
    "model": {"context": 5, "lda_dimensions": 12, "leaves": 60, "iterations": 1, "streams": []},
}


def rewrite(path, change):
    path.write_text("".join(filter(None, map(change, path.read_text().splitlines(keepends=True)))))


@pytest.fixture(scope="module")
def exp(corpus, tmp_path_factory):
    work = tmp_path_factory.mktemp("languages")
    sentences = sorted({u.text for name in ("train", "dev", "test") for u in read_data_dir(corpus / name)})
    (work / "phrases.txt").write_text("".join(f"{text.capitalize()}.\n" for text in sentences))
    (work / "words.txt").write_text(" ".join(sentences).lower() + " zorblax")
    variants = {
        "phrases": {"language": {"phrases": str(work / "phrases.txt")}},
        "words": {"language": {"words": str(work / "words.txt")}},
        "open": {"language": {"vocabulary": "open", "open_words": 500, "model": "general"}},
    }
    variants["like"] = {"trials": {"phones": False, "list_sizes": [], "short_list_sizes": [], "like_rivals": 1}}
    changes = {"data": {"split": "sentences"}, "trials": {"phones": True, "list_sizes": [10], "short_list_sizes": [5]}}
    conf = write_conf(work / "l.yaml", SMALL, variants=variants, **changes)
    assert "ZORBLAX" in recipe("demo", "--corpus", corpus, "--work-dir", work, "--conf", conf)
    return work / "exp/l"


def test_the_more_that_can_be_said_the_more_errors(exp):
    scores = results(exp)
    phrases, words, any_word = (scores["l", f"test_{n}", "all", "all", "wer"] for n in ("phrases", "words", "open"))
    assert phrases <= words < 40 < any_word
    assert len(list((exp / "models").iterdir())) == 1
    rows = json.loads((exp / "results.json").read_text())
    sizes = {r["set"]: r["about"].get("vocabulary") for r in rows if r["metric"] == "wer"}
    assert sizes["test_words"] < 40 < 500 <= sizes["test_open"]


def test_trials_stand_beside_chance_and_length(exp):
    scores = {(key[0], key[1], key[4]): value for key, value in results(exp).items() if key[2:4] == ("all", "all")}
    for name, size in (("test_among_10", 10), ("test_first_3_among_5", 5)):
        assert scores["chance", name, "phrase_accuracy"] == pytest.approx(100 / size)
        assert scores["l", name, "phrase_accuracy"] > max(80, scores["length_alone", name, "phrase_accuracy"])
    assert scores["l", "test_among_10", "declined_at_95"] > 50
    assert scores["chance", "test_like_among_like", "phrase_accuracy"] == pytest.approx(100 / 6, abs=0.01)
    assert scores["l", "test_like_among_like", "phrase_accuracy"] > 50
    outcomes = ("listed_accepted", "listed_declined", "wrong_spoken")
    assert sum(scores["l", "test_like_among_like", metric] for metric in outcomes) == pytest.approx(100, abs=0.01)
    assert 0 < scores["l", "test", "per"] < 60


def test_a_variant_packs_with_its_list(exp, tmp_path):
    espemg("pack", exp, "--set", "test_phrases", "-o", tmp_path / "m")
    model, heard = library.load(tmp_path / "m"), dict(read_rows(exp / "decode/test_phrases/text"))
    take = next(
        u for name in ("train", "dev", "test") for u in read_data_dir(exp / "../../data" / name) if heard.get(u.id)
    )
    assert model.transcribe(take.load_emg(), session=take.session, mode=take.mode) == f"{heard[take.id].capitalize()}."


def test_a_word_that_the_lexicon_lacks_is_pronounced_for_training(corpus, tmp_path):
    shutil.copytree(corpus, tmp_path / "c")
    rewrite(tmp_path / "c/lang/lexicon.txt", lambda line: None if line.startswith("BOOKS") else line)
    conf = write_conf(tmp_path / "c.yaml", SMALL)
    said = recipe("demo", "--corpus", tmp_path / "c", "--work-dir", tmp_path / "w", "--conf", conf, "--stop-stage", 2)
    assert "1 word(s) are pronounced from the CMU dictionary: BOOKS" in said
    assert len(read_alignments(tmp_path / "w/exp/c/ali")) == 108


def test_silent_takes_in_sessions_of_their_own_are_labelled_by_the_others(corpus, tmp_path):
    shutil.copytree(corpus, tmp_path / "c")
    for table in (tmp_path / "c").glob("*/utt2session"):
        rewrite(table, lambda line: line.replace("\n", "-silent\n") if re.search(r"-s\d{4} ", line) else line)
    conf = write_conf(tmp_path / "c.yaml", SMALL)
    said = recipe("demo", "--corpus", tmp_path / "c", "--work-dir", tmp_path / "w", "--conf", conf)
    assert "54 made from EMG" in said
    assert results(tmp_path / "w/exp/c")["c", "test", "all", "silent", "wer"] < 40


def test_a_tested_mode_that_lost_its_training_data_stops_the_recipe(corpus, tmp_path):
    shutil.copytree(corpus, tmp_path / "c")
    rewrite(tmp_path / "c/train/text", lambda line: line.replace("\n", " TOYS" * 99 + "\n") if "-s00" in line else line)
    (tmp_path / "c/train/utt2parallel").unlink()
    conf = write_conf(tmp_path / "c.yaml", SMALL, data={"skip_bad": True})
    flags = "--work-dir", tmp_path / "w", "--conf", conf
    said = recipe("demo", "--corpus", tmp_path / "c", *flags, fails=True)
    assert re.search(r"(\d+) of the \1 silent training utterances were skipped", said)
    assert not (tmp_path / "w/exp/c/models").exists()
