import json
import os
import re
import shutil
import signal
import subprocess
import time

import kaldiio
import numpy as np
import pytest
import soundfile
from helpers import ROOT, TINY_DNN, espemg, recipe, results, write_conf

from espemg.data.datadir import read_data_dir
from espemg.recipe.stages import STAGES


def options(corpus, work, **changes):
    conf = write_conf(work.with_name(f"{work.name}.conf") / "tiny.yaml", TINY_DNN, **changes)
    return ["--corpus", corpus, "--work-dir", work, "--conf", conf, "--sessions", "sim-001"]


@pytest.fixture(scope="module")
def finished(corpus, tmp_path_factory):
    work = tmp_path_factory.mktemp("run") / "it's JOB $1 語"
    return work, recipe("demo", *options(corpus, work), "--nj", 2)


@pytest.fixture
def copy(finished, tmp_path):
    shutil.copytree(finished[0], tmp_path / "moved")
    return tmp_path / "moved"


def test_outputs_follow_the_contract(finished):
    work, said = finished
    exp = work / "exp" / "tiny"
    scores = results(exp)
    assert (
        scores["tiny", "test", "all", "audible", "mcd"]
        < 0.85 * scores["mean_predictor", "test", "all", "audible", "mcd"]
    )
    assert ("reference_f0", "test_reference_f0", "sim-001", "audible", "stoi") in scores
    for row in json.loads((exp / "results.json").read_text()):
        assert row["low"] <= row["value"] <= row["high"]
        assert row["simulated"]
        assert row["n"] == 3
    tests = [u for u in read_data_dir(work / "data" / "test") if u.session == "sim-001"]
    for u in tests:
        info = soundfile.info(exp / "decode" / "test" / "wav" / f"{u.id}.wav")
        assert (info.channels, info.subtype) == (1, "PCM_16")
        assert info.duration == pytest.approx(u.load_emg().seconds, abs=0.011)
    assert kaldiio.load_scp(str(exp / "feats" / "emg" / "feats.scp"))[tests[0].id].shape[1] == 30
    page = (exp / "report.html").read_text()
    opening, rest = page.split("<h2", 1)
    assert rest.count("<audio") == 2 * len(tests)
    assert opening.count("<audio") == 2 * 3
    assert re.search("(?s)<table.*The best by MCD.*A middling one.*The worst", opening)
    assert max(len(line) for line in said.splitlines() if "  " in line.strip() and "/" not in line) <= 100
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert all("simulated" in text for text in (said, page, (exp / "RESULTS.md").read_text()))
    assert str(exp / "report.html") in said
    assert all("\r" not in log.read_text() for log in (exp / "log").glob("*.log"))
    assert scores["tiny", "test", "all", "silent", "mcd"] < scores["mean_predictor", "test", "all", "silent", "mcd"]


def test_a_second_run_does_nothing(finished, corpus):
    assert recipe("demo", *options(corpus, finished[0]), "--nj", 1).count("nothing to do") == 7


def test_only_changed_work_is_redone_even_after_a_move(copy, corpus):
    said = recipe("demo", *options(corpus, copy, vocoder={"name": "world"}), "--stop-stage=5")
    assert "Vocoding" in said
    assert "Training" not in said
    assert "Extracting" not in said
    assert not (copy / "exp" / "tiny" / "results.json").exists()


def test_a_later_stage_refuses_stale_work(finished, corpus):
    said = recipe("demo", *options(corpus, finished[0], seed=1), "--stage", 4, fails=True)
    assert "Run with --stage 3" in said
    assert (finished[0] / "exp" / "tiny" / "results.json").exists()


@pytest.mark.long
def test_a_run_killed_in_every_stage_gives_the_same_result(finished, corpus, tmp_path):
    work = tmp_path / "killed"
    command = [str(word) for word in (ROOT / "egs/demo/run.sh", *options(corpus, work), "--nj", 1)]
    signs = ["data/signals/*/*.wav", "dump/acoustic-*/*/.*.tmp", "exp/tiny/models/*/*/checkpoint.safetensors"]
    signs += ["exp/tiny/work/*/*/features", "exp/tiny/*/*/wav/*.wav", "exp/tiny/work/*/*/scores"]
    for sign in signs:
        process = subprocess.Popen(command, start_new_session=True, stdout=subprocess.DEVNULL)
        while not any(work.glob(sign)) and process.poll() is None:
            time.sleep(0.005)
        assert process.poll() is None, sign
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    recipe("demo", *command[1:])
    assert results(work / "exp" / "tiny") == results(finished[0] / "exp" / "tiny")
    for wav in (finished[0] / "exp/tiny/decode/test/wav").iterdir():
        assert (work / "exp/tiny/decode/test/wav" / wav.name).read_bytes() == wav.read_bytes()


@pytest.mark.parametrize(("value", "message"), [(np.nan, "NaN"), (7, "channel 2 is dead")])
def test_bad_signals_stop_the_run_or_are_skipped_and_listed(corpus, tmp_path, value, message):
    shutil.copytree(corpus, tmp_path / "corpus")
    u = read_data_dir(corpus / "train")[0]
    samples = u.load_emg().samples
    samples[:, 1] = value
    np.save(tmp_path / "bad.npy", samples)
    scp = tmp_path / "corpus" / "train" / "emg.scp"
    scp.write_text(scp.read_text().replace(f"{u.emg}\n", f"{tmp_path / 'bad.npy'}\n"))
    said = recipe("demo", *options(tmp_path / "corpus", tmp_path / "w"), fails=True)
    assert message in said
    assert "skip_bad" in said
    said = recipe("demo", *options(tmp_path / "corpus", tmp_path / "w", data={"skip_bad": True}), "--stop-stage", 1)
    assert "1 training utterance(s) skipped" in said
    assert re.match(f"{u.id} .*{message}", (tmp_path / "w/exp/tiny/skipped").read_text())


def test_an_electrode_array_at_2048_hz_through_the_gmm(tmp_path):
    espemg("simulate", tmp_path / "array", "--sentences", 12, "--sessions", 1, "--channels", 40, "--rate", 2048)
    conf = {
        "system": "gmm",
        "emg": {"features": "log_td0", "bipolar_rows": [8] * 5, "exclude_channels": [35]},
        "model": {"context": 2, "lda_dimensions": 12, "lda_ridge": 0.3, "mixtures": 4, "iterations": 4},
        "score": {"judge": "none"},
    }
    write_conf(tmp_path / "array.yaml", conf)
    recipe("demo", "--corpus", "array", "--work-dir", "w", "--conf", "array.yaml", cwd=tmp_path)
    scores = results(tmp_path / "w/exp/array")
    assert scores["array", "test", "all", "audible", "mcd"] < scores["mean_predictor", "test", "all", "audible", "mcd"]
    transforms = dict(kaldiio.load_ark(str(tmp_path / "w/exp/array/models/test/sim-001/transforms.ark")))
    assert transforms["lda"].shape == (12, 34 * 5 * 5)


def test_options_come_from_a_config_file_and_jobs_go_through_cmd(corpus, tmp_path):
    launcher = tmp_path / "my launcher"
    launcher.write_text(f'#!/bin/sh\necho "$1" >>"{tmp_path}/calls"\nexec espemg launch "$@"\n')
    launcher.chmod(0o755)
    (tmp_path / "vars").write_text("stop_stage=1\r\ntag=ignored\r\nnj=50\r\n")
    said = recipe(
        "demo", *options(corpus, tmp_path / "w"), "--tag=$(a b)", "--config", "vars", "--cmd", launcher, cwd=tmp_path
    )
    assert "Stopped after stage 1" in said
    assert (tmp_path / "w/exp/$(a b)/config.yaml").exists()
    assert (tmp_path / "calls").read_text().split() == ["JOB=1:1", "JOB=1:1", "JOB=1:2"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--stgae", 1], "unknown option --stgae"),
        (["--stage"], "needs a value"),
        (["--nj", "two"], "takes a whole number"),
        (["--stage", 3, "--stop_stage", 2], "no less than --stage"),
        (["--stage", 3], "Run with --stage 0"),
        (["--conf", "none.yaml"], "none.yaml: no such file"),
        (["--corpus", "nowhere"], "no such folder or archive"),
        (["--cmd", "no-such-launcher"], "not an executable program"),
        (["--cmd", "false"], "did not start the job"),
        (["--tag", "../up"], "no folder name"),
    ],
)
def test_bad_options(tmp_path, arguments, message):
    assert message in recipe("demo", "--work-dir", "w", *arguments, fails=True, cwd=tmp_path)


def test_help_lists_stages_and_systems():
    said = recipe("emg_uka", "--help")
    assert all(f"{number}  {title}" in said for number, title in enumerate(STAGES))
    assert "conf/gmm.yaml" in said
    assert "corpus.yaml" not in said


def test_help_into_a_closed_pipe_shows_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run([ROOT / "egs/emg_uka/run.sh", "--help"], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert not ended.stderr


def test_a_packed_mapping_repeats_the_recipes_audio(finished, tmp_path):
    work, exp = finished[0], finished[0] / "exp/tiny"
    espemg("pack", exp, "-o", tmp_path / "model")
    espemg("data", "subset", work / "data/test", tmp_path / "test", "--sessions", "sim-001")
    espemg("convert", tmp_path / "model", tmp_path / "test", "-o", tmp_path / "wav")
    for wav in (exp / "decode/test/wav").iterdir():
        assert np.corrcoef(soundfile.read(wav)[0], soundfile.read(tmp_path / "wav" / wav.name)[0])[0, 1] > 0.99
    assert "makes speech" in espemg("transcribe", tmp_path / "model", tmp_path / "test", fails=True)
    assert "cannot stream" in espemg("stream", tmp_path / "model", fails=True)
