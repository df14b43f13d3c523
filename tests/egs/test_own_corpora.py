"""egs/custom."""

import numpy as np
import pytest
from helpers import espemg, recipe, results, write_conf

import espemg as library

BRIEF = {"filters": 24, "width": 48, "blocks": 2, "speech_blocks": 1, "batch_frames": 800, "trainer": {"epochs": 6}}


def test_real_commands_beat_chance(real_data, tmp_path):
    conf = write_conf(tmp_path / "c.yaml", {"include": "joint.yaml", "model": BRIEF})
    said = recipe("custom", "--corpus", real_data / "formats/commands", "--work-dir", tmp_path / "w", "--conf", conf)
    assert "The latest fifth is test" in said
    scores = results(tmp_path / "w/exp/c")
    assert scores["chance", "test", "all", "all", "accuracy"] == pytest.approx(100 / 6, abs=0.01)
    assert scores["c", "test", "all", "all", "accuracy"] > 28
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
    said = espemg("transcribe", tmp_path / "model", wide, "--channels", "3,2")
    assert said.startswith(("wide YES\n", "wide NO\n"))
