import os
import re
import shlex
import shutil
import site
import sys
import venv

import numpy as np
import pytest
import yaml
from helpers import ROOT, TINY_DNN, WARM_LAUNCHER, broken_links, call, results, write_conf

from espemg.data.datadir import read_data_dir

pytestmark = pytest.mark.long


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
    bare = {"cwd": tmp_path, "env": {"PATH": os.defpath, "HOME": str(tmp_path), "NUMBA_OPT": "0"}}
    call([environment / "bin" / "espemg", "new-recipe", "my recipe", "--from", "demo"], **bare)
    assert "an env" in (tmp_path / "my recipe" / "path.sh").read_text().splitlines()[2]
    assert not broken_links(tmp_path / "my recipe/README.md")
    conf = write_conf(tmp_path / "tiny.yaml", TINY_DNN, vocoder={"name": "world"})
    last = 6 if way == "wheel" else 0
    call(
        ["my recipe/run.sh", "--corpus", corpus, "--conf", conf, "--sessions", "sim-001", "--stop-stage", last], **bare
    )
    assert (tmp_path / "my recipe" / "data" / "train" / "emg.scp").exists()
    assert way == "git" or results(tmp_path / "my recipe" / "exp" / "tiny")


def follow(page, checkout, saved_as):
    """Run a tutorial's shell blocks in order; its Python block is saved when the reader would save it."""
    for kind, code in re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL):
        if kind == "python":
            (checkout / saved_as).write_text(code)
            # The same system, but brief.
            for conf in checkout.glob("egs/my_lab/conf/joint.yaml"):
                brief = {"width": 32, "blocks": 2, "filters": 16, "trainer": {"epochs": 3}}
                write_conf(
                    conf,
                    yaml.safe_load(conf.read_text()),
                    model=brief,
                    synthesiser={"trainer": {"epochs": 1}},
                    decoder={"max_active": 300, "lm_weights": [], "word_penalties": []},
                    score={"judge": "none"},
                )
        else:
            call(["bash", "-ec", code], cwd=checkout, env=os.environ | {"PYTHONPATH": str(checkout)})


def test_the_tutorials(source, corpus, tmp_path):
    checkout = shutil.copytree(source, tmp_path / "a checkout")
    for recipe in ("TEMPLATE", "demo"):
        (checkout / "egs" / recipe / "cmd.sh").write_text(f"export cmd={shlex.quote(str(WARM_LAUNCHER[1]))}\n")
    takes = [u for u in read_data_dir(corpus / "train") if u.audio and u.session == "sim-001"]
    (checkout / "lab").mkdir()
    (checkout / "lab/prompts.txt").write_text("\r\n".join(f"{u.text.capitalize()}." for u in takes), "utf-16")
    for number, u in enumerate(takes):
        np.save(checkout / f"lab/{number}.npy", u.load_emg().resampled(1000).samples)
        shutil.copy(u.audio, checkout / f"lab/{number}.wav")
    follow("new-corpus.md", checkout, "egs/my_lab/local/prepare.py")
    assert ("joint", "test", "s1-day1", "audible", "wer") in results(checkout / "egs/my_lab/exp/joint")
    assert {u.text for u in read_data_dir(checkout / "egs/my_lab/data/test")} <= {u.text for u in takes}
    assert "Mains hum at 50 Hz" in (checkout / "inspection.html").read_text()
    call([checkout / "egs/demo/run.sh", "--corpus", corpus, "--stop-stage", 0])
    follow("new-system.md", checkout, "ridge.py")
    scores = results(checkout / "egs/demo/exp/ridge")
    assert scores["ridge", "test", "all", "audible", "mcd"] < scores["mean_predictor", "test", "all", "audible", "mcd"]
