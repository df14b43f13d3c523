import os
import re
import shutil
import site
import sys
import venv

import numpy as np
import pytest
from helpers import ROOT, TINY_DNN, call, results, write_conf

from espemg.data.datadir import read_data_dir


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository with the project's files as they are now."""
    folder = tmp_path_factory.mktemp("source") / "espemg"
    left_out = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "tests", "tools")
    shutil.copytree(ROOT, folder, ignore=lambda at, names: {*left_out(at, names), *made_by_runs(at)})
    call(["git", "init", "-q", folder])
    call(["git", "-C", folder, "add", "."])
    call(["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.com", "commit", "-qm", "All"])
    return folder


def made_by_runs(folder):
    return ["data", "dump", "exp"] if os.path.exists(os.path.join(folder, "run.sh")) else []


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_installed_package_lays_out_a_recipe_and_runs_it(source, corpus, tmp_path, way):
    environment = tmp_path / "an env"
    venv.create(environment, symlinks=True)
    # The dependencies are borrowed; a .pth file does not bring along the editable espemg that lies beside them.
    (next(environment.glob("lib/*/site-packages")) / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    python, what = environment / "bin" / "python", f"git+{source.as_uri()}"
    if way == "wheel":
        call([sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", source])
        what = next((tmp_path / "dist").glob("*.whl"))
    call(
        [python, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed", what]
    )
    bare = {"cwd": tmp_path, "env": {"PATH": os.defpath, "HOME": str(tmp_path)}}
    call([environment / "bin" / "espemg", "new-recipe", "my recipe"], **bare)
    assert "an env" in (tmp_path / "my recipe" / "path.sh").read_text().splitlines()[2]
    conf = write_conf(tmp_path / "tiny.yaml", TINY_DNN, vocoder={"name": "world"})
    last = 6 if way == "wheel" else 0
    call(
        ["my recipe/run.sh", "--corpus", corpus, "--conf", conf, "--sessions", "sim-001", "--stop-stage", last], **bare
    )
    assert (tmp_path / "my recipe" / "data" / "train" / "emg.scp").exists()
    assert way == "git" or results(tmp_path / "my recipe" / "exp" / "tiny")


def test_the_examples_of_a_new_corpus_and_a_new_system(source, corpus, tmp_path):
    prepare, system = re.findall(r"```python\n(.*?)```", (ROOT / "docs/extending.md").read_text(), re.DOTALL)
    shutil.copytree(source, tmp_path / "checkout")
    (tmp_path / "checkout/espemg/systems/ridge.py").write_text(system)
    (tmp_path / "checkout/egs/demo/local/prepare.py").write_text(prepare)
    takes = [u for u in read_data_dir(corpus / "train") if u.audio and u.session == "sim-001"]
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/prompts.txt").write_text("\n".join(u.text for u in takes))
    for number, u in enumerate(takes):
        np.save(tmp_path / f"lab/{number}.npy", u.load_emg().resampled(1000).samples)
        shutil.copy(u.audio, tmp_path / f"lab/{number}.wav")
    conf = {"system": "ridge", "emg": TINY_DNN["emg"], "vocoder": {"name": "world"}, "score": {"judge": "none"}}
    write_conf(tmp_path / "ridge.yaml", conf)
    command = ["checkout/egs/demo/run.sh", "--corpus", "lab", "--conf", "ridge.yaml", "--work-dir", "w"]
    call(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path / "checkout")})
    found = results(tmp_path / "w/exp/ridge")
    assert found["ridge", "test", "all", "audible", "mcd"] < found["mean_predictor", "test", "all", "audible", "mcd"]
