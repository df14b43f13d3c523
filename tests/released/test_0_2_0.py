"""What espemg 0.2.0 wrote keeps working, and trains nothing again. write_0_2_0.py made the files."""

import shutil
from pathlib import Path

import pytest
from helpers import call, espemg, recipe, snapshot

from espemg.recipe.layout import lay_out


@pytest.fixture
def old(tmp_path):
    call(["tar", "-xf", Path(__file__).with_name("espemg-0.2.0.tar.xz"), "-C", tmp_path])
    lay_out(tmp_path / "new", "custom")
    shutil.copy(tmp_path / "new/path.sh", tmp_path / "recipe")  # as after an upgrade in place
    shutil.copy(tmp_path / "recipe/conf/joint.yaml", tmp_path / "new/conf")
    return tmp_path / "recipe"


@pytest.mark.parametrize("name", ["recipe", "new"], ids=["its own copy of the recipe", "the present recipe"])
def test_a_default_run_in_its_work_dir_has_nothing_to_do(old, name):
    before = snapshot(old / "exp/joint/models"), (old / "exp/joint/results.json").read_bytes()
    said = recipe(old.with_name(name), "--work-dir", old)
    assert (said.count("nothing to do"), "Choosing" in said) == (7, False)
    assert (snapshot(old / "exp/joint/models"), (old / "exp/joint/results.json").read_bytes()) == before


def test_the_present_recipe_would_not_prepare_its_corpus_again(old):
    assert (old / "local/prepare.py").read_bytes() == (old.with_name("new") / "local/prepare.py").read_bytes()


def test_its_model_and_one_packed_anew_give_what_it_gave(old):
    espemg("pack", old / "exp/joint", "-o", old / "new.model")
    for model in ("joint.model", "new.model"):
        said = espemg("transcribe", old / model, old / "data/test").splitlines()
        assert [line for line in said if "espemg: warning" not in line] == (old / "joint.txt").read_text().splitlines()
    assert "Accuracy" in espemg("compare", old / "exp/joint")
