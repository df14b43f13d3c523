"""What the first release wrote keeps working, and trains nothing again. write.py made the files."""

import importlib
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers import call, espemg, results, snapshot

import espemg as library
from espemg.data.datadir import read_data_dir
from espemg.recipe.finished import finished_findings
from espemg.recipe.layout import lay_out
from espemg.recipe.packing import pack

SPEAKING = ("joint", "pieces", "dnn", "gmm", "unit_selection", "ssrnet", "blstm")
TAGS = (*SPEAKING, "bdpf", "speech_to_emg")


def unpack(folder, *flags):
    call(["tar", "-xf", Path(__file__).with_name("version-1.tar.xz"), "-C", folder, *flags])
    lay_out(folder / "new", "demo")
    for recipe in (folder / "recipe", *(folder / "others").iterdir()):
        shutil.copy(folder / "new/path.sh", recipe)  # as after an upgrade in place
    return folder


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return unpack(tmp_path_factory.mktemp("version 1"))


def run(folder, tag, *flags, **options):
    return call([folder / "recipe/run.sh", "--conf", f"conf/old_{tag}.yaml", "--tag", tag, *flags], **options)


@pytest.mark.parametrize("times", [[], ["--touch"]], ids=["with its times", "without"])
def test_a_work_dir_packs_compares_and_trains_nothing(tmp_path, times):
    exp = unpack(tmp_path, *times) / "recipe/exp"
    before = snapshot(exp.parent)
    assert all(
        "older than this code" in findings.notes[-1] for findings in finished_findings([exp / t for t in TAGS]).values()
    )
    assert pack(exp / "bdpf", "test", None).setup.trained_by == "espemg 0.1.0"
    assert snapshot(exp.parent) == before
    for number, tag in enumerate(TAGS):
        said = run(tmp_path, tag)
        assert said.count("nothing to do") == 7, said
        assert "by espemg 0.1.0. --force redoes the stages from --stage" in said
        assert ("times were lost" in said) == bool(times and not number)
    after = snapshot(exp.parent)
    assert all(after[name] == before[name] for name in before if re.search(r"safetensors|results.json|\.wav", name))


def test_changed_recordings_and_settings_are_still_noticed(tmp_path):
    work = unpack(tmp_path) / "recipe"
    text = work / "data/test/text"
    text.write_text(re.sub(r"(?m)(?<=\w)$", " TOYS", text.read_text()))
    assert "has not been run" in espemg("compare", work / "exp/gmm", fails=True)
    assert "Training:" in run(tmp_path, "gmm", "--stop-stage", 3)
    assert not (work / "exp/gmm/results.json").exists()


def test_force_redoes_a_stage_and_the_report_tells_the_versions_apart(tmp_path):
    exp = unpack(tmp_path) / "recipe/exp/gmm"
    before = results(exp)
    said = run(tmp_path, "gmm", "--stage", 4, "--force")
    assert "Predicting" in said
    assert "stages 1 to 3 by espemg 0.1.0" in said
    after = results(exp)
    # Version 1 warped silent EMG's speech by the cepstra of its waveform, not by the predicted ones.
    warped = [key for key in before if key[0] == "gmm" and key[3:] in (("silent", "mcd"), ("silent", "stoi"))]
    assert [after.pop(key) for key in warped] == pytest.approx([before.pop(key) for key in warped], rel=0.05)
    assert after == pytest.approx(before, abs=0.01)
    assert re.search(
        r"Stages 1 to 3 \| espemg 0.1.0 \|\n\| Stages 4 to 6 \| espemg [^|]*source", (exp / "RESULTS.md").read_text()
    )


@pytest.mark.parametrize("tag", TAGS)
def test_packed_models_give_what_they_gave(old, tag):
    model, decode = library.load(old / f"packed/{tag}.model"), old / f"recipe/exp/{tag}/decode/test"
    for u in read_data_dir(old / "recipe/data/test"):
        if tag in SPEAKING:
            made = model.convert(u.load_emg(), session=u.session, mode=u.mode).samples
            assert np.corrcoef(made, soundfile.read(decode / f"wav/{u.id}.wav")[0])[0, 1] > 0.98
        if (old / f"packed/{tag}.txt").exists():
            text = model.transcribe(u.load_emg(), session=u.session, mode=u.mode)
            assert f"{u.id} {text}" in (old / f"packed/{tag}.txt").read_text().splitlines()
        if tag == "speech_to_emg" and u.audio:
            made = np.load(decode / f"emg/{u.id}.npy")
            np.testing.assert_allclose(model.articulate(u.audio).samples, made, atol=0.05 * made.std())


def test_listening_answers_score_as_they_did(old):
    said = espemg("listen", "score", old / "listening/test.key.json", old / "listening/script.json")
    before = (old / "listening/scores.md").read_text()
    figures = re.compile(r"[-+]?[\d.]+ \[[^]]+\]")  # with their intervals; version 1's p was not exact
    assert figures.findall(said) == figures.findall(before) != []


@pytest.mark.parametrize("name", ["custom", "emg_uka", "gaddy", "mandarin"])
def test_the_other_recipes_scripts_find_what_they_import(old, name):
    script = (old / f"others/{name}/local/prepare.py").read_text()
    for module, names in re.findall(r"from (espemg\S*) import (.+)", script):
        for imported in names.split(", "):
            assert hasattr(importlib.import_module(module), imported) or importlib.import_module(f"{module}.{imported}")
    assert "--override" in call([old / f"others/{name}/run.sh", "--help"])
