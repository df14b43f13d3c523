"""Ordinary slips destroy no finished work, and leave no stale figure."""

import os
import random
import shutil
import subprocess
import sys

import numpy as np
import pytest
import yaml
from helpers import snapshot
from lab import KILLED, Lab, in_fork, small_corpus, warm_up

from espemg.data.datadir import read_data_dir

PENALTY = ("--override", "model.penalty=500")


@pytest.fixture(scope="module")
def corpora(tmp_path_factory):
    """Two, with the same ids."""
    return [small_corpus(tmp_path_factory.mktemp("corpus"), seed) for seed in (0, 1)]


@pytest.fixture(scope="module")
def finished(corpora, tmp_path_factory):
    return warm_up(corpora[0], tmp_path_factory.mktemp("finished"))


@pytest.fixture
def lab(finished, tmp_path):
    lab = Lab.make(tmp_path)
    shutil.copytree(finished.work, lab.work)
    assert "ridge trains" not in lab.run()
    return lab


def outputs(lab):
    return {name: value for name, value in snapshot(lab.exp).items() if not name.startswith(("versions", "log"))}


def test_an_interrupted_change_leaves_all_as_it_was_and_going_back_trains_nothing(lab, tmp_path):
    before, figure = outputs(lab), lab.mcd()
    assert "interrupted" in lab.run(*PENALTY, fails=True, INTERRUPT="yes")
    assert outputs(lab) == before
    lab.espemg("pack", lab.exp, "-o", tmp_path / "model")
    assert lab.run().count("nothing to do") == 7
    assert "ridge trains" in lab.run(*PENALTY)
    assert lab.mcd() != figure
    newest = max(lab.exp.glob("versions/results-*"))
    assert lab.mcd(newest) == figure
    assert yaml.safe_load((newest / "config.yaml").read_text())["model"] == {"penalty": 1.0}
    assert list(newest.glob("decode/test/wav/*.wav"))
    assert "ridge trains" not in lab.run() + lab.run(*PENALTY) + lab.run()
    assert lab.mcd() == figure


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--sessions", "sim-01"], "Did you mean 'sim-001'"),
        (["--sessions", "sim-01", "--tag", "new"], "Did you mean 'sim-001'"),
        (["--corpus", __file__], "not a whole zip or tar archive"),
        (["--override", "model.penality=2"], "with --override: unknown key 'model.penality'"),
        (["--override", "model.penalty"], "is not KEY=VALUE"),
        (["--override", "protocol.sessions=[other]"], "nothing to train and test on"),
        (["--override", "model.init_from=."], "cannot start from another model"),
        (["--override", "system=absent.py"], "absent.py does not exist"),
        (["--cmd", "no-such-launcher", *PENALTY], "not an executable program"),
        (["--stage", 4, *PENALTY], "Run with --stage 3"),
    ],
)
def test_a_refused_run_changes_nothing(lab, flags, message):
    before = snapshot(lab.work), sorted(lab.work.glob("*/*"))
    assert message in lab.run(*flags, fails=True)
    assert (snapshot(lab.work), sorted(lab.work.glob("*/*"))) == before


def test_another_corpus_is_refused_whole_or_taken_whole(lab, corpora):
    before, figure = snapshot(lab.work), lab.mcd()
    lab.run("--corpus", corpora[1], "--sessions", "sim-002", fails=True)
    assert snapshot(lab.work) == before
    assert lab.run().count("nothing to do") == 7
    (lab.work / "data/train/notes").write_text("mine")
    assert "ridge trains" in lab.run("--corpus", corpora[1])
    assert lab.mcd() != figure
    assert "ridge trains" not in lab.run("--corpus", corpora[0])
    assert lab.mcd() == figure
    assert (lab.work / "data/train/notes").read_text() == "mine"
    assert (lab.work / "data/train/.backup/1/text").read_bytes() == (corpora[0] / "train/text").read_bytes()


@pytest.mark.parametrize(
    "way", ["mv work far", "cp -r work far", "tar cf a.tar work; mkdir far; tar xf a.tar -C far --strip-components=1"]
)
def test_a_work_dir_goes_anywhere_without_its_corpus_or_recipe(corpora, finished, tmp_path, way):
    lab = Lab.make(tmp_path)
    lab.run("--corpus", shutil.copytree(corpora[0], tmp_path / "corpus"))
    subprocess.run(f"{way}; rm -rf work corpus; mv recipe hidden", shell=True, cwd=tmp_path, check=True)
    lab.work = tmp_path / "far"
    before = snapshot(lab.work)
    said = lab.espemg("pack", lab.exp, "-o", tmp_path / "model") + lab.espemg(
        "compare", lab.exp, "-o", tmp_path / "a.html"
    )
    assert "ridge.py runs" not in said
    assert f"{lab.mcd():.2f}" in (tmp_path / "a.html").read_text()
    assert snapshot(lab.work) == before
    (tmp_path / "hidden").rename(lab.recipe)
    assert lab.run().count("nothing to do") == 7
    assert all(
        str(lab.work) in line
        for name in ("data/test/emg.scp", "exp/ridge/feats/emg/feats.scp")
        for line in (lab.work / name).open()
    )


@pytest.mark.parametrize("name", ["data/signals/sim-001.ark", "data/signals/sim-001/*0003.wav", "data/corpus.json"])
def test_damaged_data_is_made_again_and_nothing_is_retrained(lab, tmp_path, name):
    path = next(lab.work.glob(name))
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    for said in (lab.espemg("pack", lab.exp, "-o", tmp_path / "model", fails=True), lab.run("--stage", 1, fails=True)):
        assert f"{path}: damaged or missing. Run the recipe with --stage 0" in said
    assert lab.run().count("nothing to do") == 6
    assert path.read_bytes() == whole


def test_a_damaged_stamp_does_not_let_the_simulation_replace_the_data(lab, corpora):
    (lab.work / "data/stamp.json").write_text('{"format_version": 1, "ke')
    said = lab.run()
    assert "is used as it is" in said
    assert said.count("nothing to do") == 7
    assert lab.run("--corpus", corpora[0]).count("nothing to do") == 6


def test_damaged_models_are_refused_and_kept(lab, tmp_path):
    lab.espemg("pack", lab.exp, "-o", tmp_path / "model")
    for path in (tmp_path / "model", lab.exp / "models/test/sim-001/model.safetensors"):
        assert "correct" in lab.espemg("info", path)
        path.write_bytes(path.read_bytes()[:-200] + bytes(200))
        assert "does not fit its checksum" in lab.espemg("info", path, fails=True)
    assert "ridge trains" in lab.run()
    assert len(lab.models()) == 2


def test_outputs_move_other_files_aside(lab, tmp_path):
    model, system_flag = tmp_path / "model", ["--system", lab.recipe / "conf/ridge.py"]
    model.write_text("notes")
    assert f"moved the existing {model} to {model}.1.bak" in lab.espemg("pack", lab.exp, "-o", model)
    assert "moved" not in lab.espemg("pack", lab.exp, "-o", model)
    assert "never overwritten" in lab.espemg(
        "pack", lab.exp, "-o", lab.exp / "models/test/sim-001/model.safetensors", fails=True
    )
    takes = [u.load_emg().samples for u in read_data_dir(lab.work / "data/test")]
    np.save(tmp_path / "1.npy", takes[0])
    (tmp_path / "1.wav").write_text("recorded")
    assert "1.wav.1.bak" in lab.espemg("convert", model, tmp_path / "1.npy", "-o", tmp_path, *system_flag)
    assert (tmp_path / "1.wav.1.bak").read_text() == "recorded"
    if not os.listxattr(tmp_path / "1.wav"):
        pytest.skip("needs extended attributes, to know its own outputs again")
    np.save(tmp_path / "1.npy", takes[1])
    assert "moved" not in lab.espemg("convert", model, tmp_path / "1.npy", "-o", tmp_path, *system_flag)
    with (tmp_path / "1.wav").open("ab") as edited:
        edited.write(b"more")
    assert "1.wav.2.bak" in lab.espemg("convert", model, tmp_path / "1.npy", "-o", tmp_path, *system_flag)


def test_a_model_runs_only_code_that_is_named(lab, tmp_path):
    lab.espemg("pack", lab.exp, "-o", tmp_path / "model")
    said = lab.espemg("convert", tmp_path / "model", lab.work / "data/test", "-o", tmp_path / "out", fails=True)
    assert "name its file or module with --system" in said
    said += lab.espemg("info", tmp_path / "model")
    assert "model.penalty: 1.0" in " ".join(said.split())
    assert "ridge.py runs" not in said


def test_a_change_to_the_users_system_redoes_its_work(lab):
    figure = lab.mcd()
    lab.set_context(2)
    assert "Stage 3" in lab.espemg("compare", lab.exp, fails=True)
    assert "ridge trains" in lab.run()
    assert lab.mcd() != figure
    assert "| System | ridge.py (source " in (lab.exp / "RESULTS.md").read_text()


def test_a_system_in_a_package_and_a_corpus_script_with_siblings(lab, tmp_path, monkeypatch):
    package = shutil.copytree(lab.recipe / "conf", tmp_path / "site/my_lab")
    (package / "__init__.py").touch()
    (package / "ridge.py").write_text(
        (package / "ridge.py").read_text().replace("from ridge_parts", "from .ridge_parts")
    )
    monkeypatch.setattr("sys.path", [str(package.parent), *sys.path])
    script = lab.recipe / "local/prepare.py"
    script.write_text(script.read_text().replace('MARKER = "train/emg.scp"', "from layout import MARKER"))
    for number, context in enumerate((1, 2)):
        (package / "ridge_parts.py").write_text(f"CONTEXT = {context}\n")
        script.with_name("layout.py").write_text(f'MARKER = "train/emg.scp"  # {number}\n')
        said = lab.run("--override", "system=my_lab.ridge")
        assert "Preparing" in said
        assert "ridge trains" in said
    assert lab.run("--override", "system=my_lab.ridge").count("nothing to do") == 7
    (package / "ridge_parts.py").write_text("CONTEXT = 1 / 0\n")
    assert "ridge_parts.py, line 1: does not load" in lab.run("--override", "system=my_lab.ridge", fails=True)


def test_force_keeps_the_old_model_and_leaves_no_later_stage_standing(lab):
    before = outputs(lab)
    lab.run("--stage", 3, "--force", "true", fails=True, INTERRUPT="yes")
    assert outputs(lab) == before
    assert "ridge trains" in lab.run("--stage", 3, "--stop-stage", 3, "--force", "true")
    assert len(list(lab.exp.rglob("model.safetensors"))) == 2
    assert "Stage 4" in lab.espemg("compare", lab.exp, fails=True)
    said = lab.run()
    assert "Predicting" in said
    assert "ridge trains" not in said


def test_compare_refuses_other_recordings_under_the_same_ids(lab, corpora, finished, tmp_path):
    assert "Paired tests" in lab.espemg("compare", lab.exp, finished.exp)
    lab.run("--corpus", corpora[1])
    assert "different recordings or transcripts" in lab.espemg("compare", lab.exp, finished.exp, fails=True)


def test_clean_lists_sizes_first_and_alone_deletes_models(lab):
    lab.run(*PENALTY)
    said = lab.espemg("clean", lab.exp)
    assert all(part in said for part in (" MB ", "(model of 20", "(results of 20", "Nothing was deleted"))
    assert len(lab.models()) == 2
    lab.espemg("clean", lab.work, "--yes")
    assert len(lab.models()) == 1
    assert lab.run(*PENALTY).count("nothing to do") == 7
    lab.espemg("clean", lab.work, "--all", "--yes")
    assert sorted(path.name for path in lab.work.glob("[!.]*/[!.]*") if path.parent.name != "data") == []


@pytest.fixture(scope="module")
def true_figure(corpora, finished, tmp_path_factory):
    """Of a state, from a work dir that has known no other."""
    known = {}

    def figure(corpus, context, penalty):
        if (corpus, context, penalty) not in known:
            lab = Lab.make(tmp_path_factory.mktemp("clean"))
            lab.set_context(context)
            lab.run("--corpus", corpora[corpus], "--override", f"model.penalty={penalty}")
            known[corpus, context, penalty] = lab.mcd()
        return known[corpus, context, penalty]

    return figure


@pytest.mark.long
@pytest.mark.parametrize("seed", range(int(os.environ.get("ESPEMG_SEQUENCES", 3))))
def test_random_slips_lose_no_model_and_report_no_stale_figure(lab, corpora, true_figure, seed):
    rng, state = random.Random(seed), {"corpus": 0, "context": 1, "penalty": 1}
    models, trained = lab.models(), {tuple(state.values())}

    def flags():
        return ["--corpus", corpora[state["corpus"]], "--override", f"model.penalty={state['penalty']}"]

    for turn in range(16):
        key = rng.choice([*state, None])
        state |= {key: {"corpus": 1, "context": 3, "penalty": 501}[key] - state[key]} if key else {}
        lab.set_context(state["context"])
        action = rng.choice(["run", "kill", "kill", "kill", "refuse", "move", "stop"]) if turn < 15 else "run"
        if action == "run":
            said = lab.run(*flags())
            assert tuple(state.values()) not in trained or "ridge trains" not in said
            assert lab.mcd() == true_figure(**state)
            trained.add(tuple(state.values()))
        elif action == "kill":
            force = ["--force", "true"] * (rng.random() < 0.2)
            code, said = in_fork(lab.arguments(*flags(), *force), int(rng.expovariate(1 / 80)))
            assert code in (0, KILLED), said
        elif action == "refuse":
            lab.run(*flags(), *rng.choice([["--sessions", "typo"], ["--corpus", __file__]]), fails=True)
        elif action == "move":
            subprocess.run(["cp", "-r", lab.work, lab.work.with_name(f"work {turn}")], check=True)
            shutil.rmtree(lab.work)
            lab.work = lab.work.with_name(f"work {turn}")
        else:
            lab.run(*flags(), "--stop-stage", rng.randrange(6))
        assert lab.models() >= models
        models = lab.models()
        if (lab.exp / "results.json").exists():
            penalty = yaml.safe_load((lab.exp / "config.yaml").read_text())["model"]["penalty"]
            assert any(lab.mcd() == true_figure(corpus, context, penalty) for corpus in (0, 1) for context in (1, 2))
        code, said = in_fork(["compare", lab.exp])
        assert "Traceback" not in said
        if not code:
            held = (lab.work / "data/test/text").read_bytes() != (corpora[0] / "test/text").read_bytes()
            assert f"| {true_figure(held, state['context'], penalty):.2f} [" in said
