"""egs/custom and egs/gaddy."""

import json
import runpy

import numpy as np
import pytest
import soundfile
from helpers import ROOT, espemg, recipe, results, write_conf

import espemg as library
from espemg.data.datadir import read_data_dir
from espemg.formats.labels import read_alignments, write_textgrid
from espemg.formats.lexicon import read_lexicon

BRIEF = {"filters": 24, "width": 48, "blocks": 2, "speech_blocks": 1, "batch_frames": 800, "trainer": {"epochs": 6}}


def test_real_commands_beat_chance(real_data, tmp_path):
    conf = write_conf(tmp_path / "c.yaml", {"include": "joint.yaml", "model": BRIEF})
    said = recipe("custom", "--corpus", real_data / "formats/commands", "--work-dir", tmp_path / "w", "--conf", conf)
    assert "The latest fifth is test" in said
    found = results(tmp_path / "w/exp/c")
    assert found["chance", "test", "all", "all", "accuracy"] == pytest.approx(100 / 6, abs=0.01)
    assert found["c", "test", "all", "all", "accuracy"] > 28
    assert all(len(line.split()) == 2 for line in (tmp_path / "w/exp/c/decode/test/text").read_text().splitlines())


def test_flags_are_asked_for_and_remembered_and_changed_files_are_noticed(tmp_path):
    for n in range(4):
        np.save(tmp_path / f"{n}.npy", np.random.default_rng(n).normal(size=(900, 2)))
    (tmp_path / "t.csv").write_text("emg,text\n" + "".join(f"{n}.npy,take {n}\n" for n in range(4)))
    options = ["--work-dir", "w", "--stop-stage", 0]
    assert "--rate" in recipe("custom", "--corpus", "t.csv", *options, cwd=tmp_path, fails=True)
    assert "1, 2 at 900 Hz" in recipe("custom", "--corpus", "t.csv", "--rate", 900, *options, cwd=tmp_path)
    assert "nothing to do" in recipe("custom", *options, cwd=tmp_path)
    np.save(tmp_path / "0.npy", np.random.default_rng(0).normal(size=(990, 2)))
    assert "Preparing" in recipe("custom", *options, cwd=tmp_path)


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("08:33 PM", "EIGHT THIRTY THREE P M"),
        ("11:05am", "ELEVEN OH FIVE A M"),
        ("Mr. Café—July 4th, 1998", "MISTER CAFE JULY FOURTH NINETEEN NINETY EIGHT"),
    ],
)
def test_gaddys_text_is_normalised(written, spoken):
    assert runpy.run_path(str(ROOT / "egs/gaddy/local/prepare.py"))["normalise"](written) == spoken


@pytest.fixture(scope="module")
def gaddy(corpus, tmp_path_factory):
    """Simulated recordings in that corpus's layout."""
    root, labels = tmp_path_factory.mktemp("gaddy") / "emg_data", read_alignments(corpus / "labels")
    listed = {
        name: [u for u in read_data_dir(corpus / name) if u.session == "sim-001"] for name in ("train", "dev", "test")
    }
    for u in (u for part in listed.values() for u in part):
        sentence = int(u.id[-4:])
        index, folder = (
            (sentence, root / "voiced_parallel_data/5-4")
            if u.audio
            else (99 - sentence, root / "silent_parallel_data/5-4")
        )
        folder.mkdir(parents=True, exist_ok=True)
        emg = u.load_emg().resampled(1000).samples[:, [0, 1, 2, 3, 4, 5, 0, 3]]
        np.save(folder / f"{index}_emg.npy", emg + 500 + 90 * np.sin(0.12 * np.pi * np.arange(len(emg)))[:, None])
        text = u.text.capitalize().replace("seven", "7").replace("toys", "toyzz") + "."
        (folder / f"{index}_info.json").write_text(
            json.dumps({"text": text, "book": "b.txt", "sentence_index": sentence})
        )
        if u.audio:
            soundfile.write(folder / f"{index}_audio_clean.flac", u.load_audio().resampled(22050).samples, 22050)
            write_textgrid(root.parent / f"text_alignments/5-4/5-4_{index}_audio.TextGrid", labels[u.id], 0)
    (folder / "500_info.json").write_text(json.dumps({"text": "", "book": "", "sentence_index": -1}))
    splits = {name: [["b.txt", int(u.id[-4:])] for u in listed[name] if u.audio] for name in ("dev", "test")}
    (root.parent / "testset_largedev.json").write_text(json.dumps(splits))
    (root / "SIMULATED").touch()
    return root


@pytest.mark.parametrize(
    ("system", "model"),
    [
        ("joint", BRIEF),
        (
            "ssrnet",
            {
                "width": 16,
                "hidden": 16,
                "encoder_layers": 1,
                "decoder_layers": 1,
                "postnet_width": 8,
                "duration_width": 8,
            },
        ),
        ("blstm", {"width": 16, "layers": 1}),
    ],
)
def test_gaddys_layout_through_each_system(gaddy, system, model):
    work = gaddy.parent / "w"
    brief = {"include": f"{system}.yaml", "model": model, "score": {"judge": "none"}}
    conf = write_conf(work.with_name(f"{system}.yaml"), brief, model={"trainer": {"epochs": 2}})
    said = recipe(
        "gaddy", "--corpus", gaddy, "--work-dir", work, "--conf", conf, "--stop-stage", 6 if system == "ssrnet" else 3
    )
    assert "1 clip(s) of silence" in said
    test = {u.id: u for u in read_data_dir(work / "data/test")}
    assert len(test) == 6
    assert test["gaddy-silent-5-4-00099"].parallel == "gaddy-voiced-5-4-00000"
    assert read_lexicon(work / "data/lang/lexicon.txt")["TOYZZ"][0][:2] == ("T", "OY")
    assert (work / f"exp/{system}/models/test/pooled/model.safetensors").exists()
    assert system != "ssrnet" or ("ssrnet", "test", "all", "silent", "mcd") in results(work / "exp/ssrnet")


def test_the_standard_split_is_read(real_data):
    splits = runpy.run_path(str(ROOT / "egs/gaddy/local/prepare.py"))["read_splits"](
        real_data / "formats/gaddy/testset_largedev.json"
    )
    assert [list(splits.values()).count(name) for name in ("dev", "test")] == [200, 99]


def test_a_packed_model_reads_files_as_its_corpus_was_read(tmp_path):
    signals = dict(zip(("jaw", "ear", "lip"), np.random.default_rng(0).integers(-99, 99, (3, 400)), strict=True))

    def save(name, *columns):
        rows = np.column_stack([signals[column] for column in columns])
        np.savetxt(tmp_path / name, rows, "%d", ",", header=",".join(columns), comments="")
        return tmp_path / name

    rows = [f"{save(f'{n}.csv', 'jaw', 'ear', 'lip').name},{'yes' if n % 2 else 'no'}\n" for n in range(12)]
    (tmp_path / "t.csv").write_text("emg,text\n" + "".join(rows))
    conf = write_conf(tmp_path / "c.yaml", {"include": "joint.yaml", "model": BRIEF}, model={"trainer": {"epochs": 1}})
    flags = ["--rate", 500, "--channels", "jaw,lip", "--stop-stage", 4]
    recipe("custom", "--corpus", "t.csv", "--work-dir", "w", "--conf", conf, *flags, cwd=tmp_path)
    espemg("pack", tmp_path / "w/exp/c", "-o", tmp_path / "model")
    setup, wide = library.load(tmp_path / "model").setup, save("wide.txt", "ear", "lip", "jaw")
    for path, given in ((tmp_path / "0.csv", {}), (save("swapped.tsv", "lip", "jaw"), {}), (wide, {"channels": "3,2"})):
        np.testing.assert_array_equal(setup.read(path, given).samples.T, [signals["jaw"], signals["lip"]])
    assert "--channels" in espemg("transcribe", tmp_path / "model", wide, fails=True)
    assert espemg("transcribe", tmp_path / "model", wide, "--channels", "3,2") in ("wide YES\n", "wide NO\n")
