"""egs/gaddy, on other recordings that are rewritten in that corpus's layout."""

import json
import runpy

import numpy as np
import pytest
import soundfile
from helpers import ROOT, recipe, results, write_conf

from espemg.data.datadir import read_data_dir
from espemg.formats.labels import read_alignments, write_textgrid
from espemg.formats.lexicon import read_lexicon
from espemg.formats.table import read_rows
from espemg.language.english import read_aloud
from espemg.scoring.metrics import word_errors
from espemg.scoring.text_scores import without_punctuation

JOINT = {"filters": 32, "width": 48, "blocks": 3, "speech_blocks": 1, "batch_frames": 800, "trainer": {"epochs": 12}}
SIZES = dict.fromkeys(("width", "hidden", "postnet_width", "duration_width"), 16)


def rewrite(corpus, session, root, written, labels=()):
    """Silent takes are numbered apart from the voiced ones, in a folder of another name, as in the original."""
    listed = {
        name: [u for u in read_data_dir(corpus / name) if u.session == session and u.mode != "whispered"]
        for name in ("train", "dev", "test")
    }
    sentences = list(dict.fromkeys(u.text for name in reversed(listed) for u in listed[name]))
    for u in (u for part in listed.values() for u in part):
        sentence, voiced = sentences.index(u.text), u.mode == "audible"
        index = sentence if voiced else 99 - sentence
        folder = root / ("voiced_parallel_data/5-4" if voiced else "silent_parallel_data/5-4_silent")
        folder.mkdir(parents=True, exist_ok=True)
        emg = u.load_emg().resampled(1000).samples[:, [0, 1, 2, 3, 4, 5, 0, 3]]
        np.save(folder / f"{index}_emg.npy", emg + 500 + 90 * np.sin(0.12 * np.pi * np.arange(len(emg)))[:, None])
        info = {"text": written(u.text), "book": "b.txt", "sentence_index": sentence}
        (folder / f"{index}_info.json").write_text(json.dumps(info))
        if voiced:
            soundfile.write(folder / f"{index}_audio_clean.flac", u.load_audio().resampled(22050).samples, 22050)
        if voiced and u.id in labels:
            write_textgrid(root.parent / f"text_alignments/5-4/5-4_{index}_audio.TextGrid", labels[u.id], 0)
    (folder / "500_info.json").write_text(json.dumps({"text": "", "book": "", "sentence_index": -1}))
    splits = {name: sorted({("b.txt", sentences.index(u.text)) for u in listed[name]}) for name in ("dev", "test")}
    (root.parent / "testset_largedev.json").write_text(json.dumps(splits))
    return root


@pytest.fixture(scope="module")
def simulated(corpus, tmp_path_factory):
    def written(text):
        return text.capitalize().replace("seven", "7").replace("toys", "toyzz") + "."

    root = tmp_path_factory.mktemp("gaddy") / "emg_data"
    rewrite(corpus, "sim-001", root, written, read_alignments(corpus / "labels"))
    (root / "SIMULATED").touch()
    return root


@pytest.mark.parametrize(
    ("written", "spoken", "scored"),
    [
        ("08:33 PM", "EIGHT THIRTY THREE P M", "0833 PM"),
        ("11:05am", "ELEVEN OH FIVE A M", "1105AM"),
        ("Mr. Café—July 4th, 1998", "MISTER CAFE JULY FOURTH NINETEEN NINETY EIGHT", "MR CAFEJULY 4TH 1998"),
        ("“Don’t!”", "DON'T", "DONT"),
    ],
)
def test_text_is_read_aloud_for_training_and_scored_as_it_is_written(written, spoken, scored):
    assert " ".join(read_aloud(written)) == spoken
    assert without_punctuation(written).upper() == scored


@pytest.mark.long
@pytest.mark.parametrize(
    ("system", "model", "last_stage"),
    [("ssrnet", SIZES | {"encoder_layers": 1, "decoder_layers": 1}, 6), ("blstm", {"width": 16, "layers": 1}, 3)],
)
def test_the_layout_through_the_systems_that_warp(simulated, system, model, last_stage):
    work = simulated.parent / "w"
    brief = {"include": f"{system}.yaml", "model": model, "score": {"judge": "none"}}
    conf = write_conf(work.with_name(f"{system}.yaml"), brief, model={"trainer": {"epochs": 1}})
    said = recipe("gaddy", "--corpus", simulated, "--work-dir", work, "--conf", conf, "--stop-stage", last_stage)
    assert "1 clip(s) of silence" in said
    test = {u.id: u for u in read_data_dir(work / "data/test")}
    assert len(test) == 6
    assert test["gaddy-silent-5-4_silent-00099"].parallel == "gaddy-voiced-5-4-00000"
    assert read_lexicon(work / "data/lang/lexicon.txt")["TOYZZ"][0][:2] == ("T", "OY")
    assert (work / f"exp/{system}/models/test/pooled/model.safetensors").exists()
    assert system != "ssrnet" or ("ssrnet", "test", "all", "silent", "mcd") in results(work / "exp/ssrnet")


@pytest.mark.long
def test_real_silent_takes_are_labelled_learnt_from_and_decoded_with_open_vocabulary(real_data, tmp_path):
    flags = "--work-dir", tmp_path / "uka", "--sessions", "008-003", "--stop-stage", 0
    recipe("emg_uka", "--corpus", real_data / "EMG-UKA-Trial-Corpus", *flags)
    root = rewrite(tmp_path / "uka/data", "008-003", tmp_path / "emg_data", lambda text: f"“{text.capitalize()}.”")
    changes = {"model": JOINT, "protocol": {"speech": False}, "trials": {"list_sizes": [10]}}
    conf = write_conf(tmp_path / "j.yaml", {"include": "joint.yaml"}, **changes)
    recipe("gaddy", "--corpus", root, "--work-dir", tmp_path / "w", "--conf", conf)
    exp = tmp_path / "w/exp/j"
    assert sum("silent" in key for key in read_alignments(exp / "ali")) == 40
    scores, heard = results(exp), dict(read_rows(exp / "decode/test/text"))
    assert scores["j", "test_among_10", "all", "silent", "phrase_accuracy"] >= 80
    takes = [u for u in read_data_dir(tmp_path / "w/data/test") if u.mode == "silent"]
    errors = sum(word_errors(u.text.replace("'", "").split(), heard[u.id].replace("'", "").split())[0] for u in takes)
    assert scores["j", "test", "all", "silent", "wer"] == pytest.approx(
        errors / sum(len(u.words) for u in takes), abs=0.01
    )
    assert json.loads((exp / "results.json").read_text())[0]["about"]["vocabulary"] >= 20_000


def test_the_standard_split_is_read(real_data):
    splits = runpy.run_path(str(ROOT / "egs/gaddy/local/prepare.py"))["read_splits"](
        real_data / "formats/gaddy/testset_largedev.json"
    )
    assert [list(splits.values()).count(name) for name in ("dev", "test")] == [200, 99]
