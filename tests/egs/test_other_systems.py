"""Unit selection with its sweeps, speech-to-EMG, and the commands that set experiments side by side."""

import csv
import json
import re
import sys

import numpy as np
import pytest
import soundfile
from helpers import ROOT, TINY_DNN, call, espemg, recipe, results, write_conf

from espemg.data.datadir import read_data_dir

UNITS = {
    "system": "unit_selection",
    "emg": {"features": "log_td0", "mains_hz": 50},
    "protocol": {"test_modes": ["audible"], "sessions": ["sim-001"]},
    "model": {"context": 5, "lda_dimensions": 12, "unit_shift": 2, "blend": 3},
    "score": {"judge": "none"},
    "variants": {
        "cut": {"vocoder": {"name": "concatenate"}},
        "oracle": {"protocol": {"source": "audio"}, "model": {"lda_dimensions": None}},
    },
    "sweeps": {"units": {"vary": {"model.unit_shift": [1, 9], "model.unit_width": [9, 11]}}},
}
INVERSE = {
    "system": "speech_to_emg",
    "emg": {"features": "raw", "mains_hz": 50},
    "protocol": {"models": "pooled"},
    "model": {
        "features": {
            "per_session": True,
            "context": 3,
            "layers": [96],
            "dropout": 0,
            "batch_size": 128,
            "trainer": {"epochs": 4},
        },
        "signal": {
            "convolutions": [16],
            "width": 8,
            "layers": 1,
            "batch_size": 1,
            "excerpt_frames": 60,
            "trainer": {"epochs": 4, "learning_rate": 0.01},
        },
    },
    "variants": {
        "unseen": {"protocol": {"models": "leave_session_out"}, "model": {"steps": ["features"]}},
        "recurrent": {
            "protocol": {"sessions": ["sim-001"]},
            "model": {
                "steps": ["features"],
                "split": "nine_point",
                "frame_weights": "rectangular",
                "features": {"recurrent_width": 16, "batch_size": 2, "trainer": {"epochs": 8, "learning_rate": 0.01}},
            },
        },
    },
}


@pytest.fixture(scope="module")
def run(corpus, tmp_path_factory):
    work = tmp_path_factory.mktemp("systems")

    def run(tag, conf, *flags, **changes):
        recipe(
            "demo",
            "--corpus",
            corpus,
            "--work-dir",
            work,
            "--conf",
            write_conf(work / f"{tag}.yaml", conf, **changes),
            *flags,
        )
        return work / "exp" / tag

    return run


@pytest.fixture(scope="module")
def units(run):
    return run("units", UNITS)


@pytest.fixture(scope="module")
def inverse(run):
    return run("inverse", INVERSE)


def test_unit_selection_its_oracle_and_its_sweep(units):
    mcd = {key[:2]: value for key, value in results(units).items() if key[4] == "mcd"}
    assert mcd["audio_oracle", "test_oracle"] < mcd["units", "test"] < 0.8 * mcd["mean_predictor", "test"]
    assert mcd["units", "test_cut"] < mcd["mean_predictor", "test"]
    assert mcd["units", "test_units_1_9"] < mcd["units", "test_units_9_9"]
    dev = {u.id for u in read_data_dir(units.parents[1] / "data/dev")}
    assert {wav.stem for wav in (units / "decode/test_units_1_9/wav").iterdir()} <= dev
    assert sorted(path.name for path in (units / "models").iterdir()) == ["test", "test_oracle"]
    assert "MCD (dB) over model.unit_shift and model.unit_width" in (units / "report.html").read_text()
    assert "U/U (%)" in (units / "RESULTS.md").read_text()


def test_a_packed_model_concatenates(units, tmp_path):
    espemg("pack", units, "--set", "test_cut", "-o", tmp_path / "model")
    u = read_data_dir(units.parents[1] / "data/test")[0]
    np.save(tmp_path / "a.npy", u.load_emg().samples)
    espemg("convert", tmp_path / "model", tmp_path / "a.npy", "-o", tmp_path / "a.wav")
    assert (tmp_path / "a.wav").read_bytes() == (units / f"decode/test_cut/wav/{u.id}.wav").read_bytes()
    assert "oracle" in espemg("pack", units, "--set", "test_oracle", "-o", tmp_path / "model", fails=True)


def test_speech_to_emg_and_its_chain(inverse, tmp_path):
    scores = {(key[0], key[1], key[4]): value for key, value in results(inverse).items() if key[2] == "all"}
    assert scores["inverse", "test", "ccc_without_zcr"] > scores["inverse", "test", "ccc"] > 0.25
    assert scores["inverse", "test", "signal_ccc"] > 0.15
    assert scores["inverse", "test_recurrent", "ccc"] > 0.25
    assert min(scores["inverse", "test", "chain_ccc"], scores["inverse", "test_unseen", "ccc"]) > 0.15
    assert scores["inverse", "test", "ccc/6/high_power"] > scores["mean_predictor", "test", "ccc"] == 0
    assert all(f"figure {n}" in (inverse / "report.html").read_text() for n in (3, 4, 5))
    espemg("pack", inverse, "-o", tmp_path / "model")
    u = read_data_dir(inverse.parents[1] / "data/test")[0]
    assert "6 channels at 600 Hz" in espemg(
        "convert", tmp_path / "model", u.audio, "--session", u.session, "-o", tmp_path / "a.npy"
    )
    made = np.load(tmp_path / "a.npy")
    assert made.shape == (pytest.approx(600 * soundfile.info(u.audio).duration, abs=6), 6)
    np.testing.assert_allclose(made, np.load(inverse / f"decode/test/emg/{u.id}.npy"), atol=0.05 * made.std())
    espemg("convert", tmp_path / "model", u.audio, "--session", "sim-002", "-o", tmp_path / "b.npy")
    assert np.abs(np.load(tmp_path / "b.npy") - made).mean() > 0.1 * made.std()


def test_synthetic_emg_joins_the_training_data(run, inverse):
    model = {"filters": 16, "width": 16, "blocks": 1, "speech_blocks": 1, "trainer": {"epochs": 1}}
    conf = {"include": "joint.yaml", "model": model, "synthesiser": None, "protocol": {"synthetic_from": "inverse"}}
    exp = run("more", conf, "--sessions", "sim-001", "--stop-stage", 3)
    assert b"sim-001/synthetic" in (exp / "models/test/pooled/model.safetensors").read_bytes()


def test_compare_and_listen(run, units, tmp_path):
    dnn = run("=dnn_1", TINY_DNN, "--sessions", "sim-001")
    outputs = [word for suffix in ("html", "csv", "tex") for word in ("-o", tmp_path / f"c.{suffix}")]
    espemg("compare", units, dnn, *outputs)
    said = espemg("compare", units, dnn, "--details")
    key = ("test", "all", "audible", "mcd")
    assert (
        f"| units | =dnn_1 | audible | MCD (dB) | {results(dnn)['=dnn_1', *key] - results(units)['units', *key]:+.2f} ["
        in said
    )
    assert "simulated" in said
    better, worse = sorted([results(dnn)["=dnn_1", *key], results(units)["units", *key]])
    assert f"| **{better:.2f} [" in said
    assert f"**{worse:.2f} [" not in said
    assert f"<strong>{better:.2f} [" in (tmp_path / "c.html").read_text()
    assert (tmp_path / "c.html").read_text().count("<audio") == 3 * 3
    assert {"units", "'=dnn_1"} <= {row["system"] for row in csv.DictReader((tmp_path / "c.csv").open())}
    assert r"=dnn\_1 &" in (tmp_path / "c.tex").read_text()
    assert "not an experiment" in espemg("compare", units, tmp_path, fails=True)
    assert "Keep" in espemg("listen", units, f"{units}:test_cut", dnn, "-o", tmp_path / "t.html", "--utterances", 2)
    clips = json.loads((tmp_path / "t.key.json").read_text())["clips"].values()
    assert {clip["system"] for clip in clips} == {"units", "units:test_cut", "=dnn_1", "natural_speech", "reference"}
    assert "already exists" in espemg("listen", units, "-o", tmp_path / "t.html", fails=True)
    assert "Did you mean 'test_cut'" in espemg("listen", f"{units}:cut", "-o", tmp_path / "u.html", fails=True)


def test_the_results_page_takes_its_figures_and_verdicts_from_the_runs(run, units, tmp_path):
    dnn, key = run("=dnn_1", TINY_DNN, "--sessions", "sim-001"), ("test", "all", "audible", "mcd")
    ours, theirs = results(dnn)["=dnn_1", *key], results(units)["units", *key]
    section = {
        "text": "Two systems.",
        "figures": [{"what": "DNN", "of": "=dnn_1", "metric": "mcd"}],
        "findings": [
            {"claim": "It wins", "baseline": "units", "better": "=dnn_1", "metric": "mcd"},
            {"claim": "Pooled", "baseline": ["units", "units"], "better": ["=dnn_1", "units"], "metric": "mcd"},
        ],
    }
    write_conf(tmp_path / "local/results.yaml", {"title": "T", "introduction": [], "sections": {"S": section}})
    call([sys.executable, ROOT / "tools/results_page.py", tmp_path, units, dnn])
    page = (tmp_path / "RESULTS.md").read_text()
    assert f"| DNN | {ours:.2f} [" in page
    assert re.search(rf"It wins: .* {re.escape(f'{ours - theirs:+.2f}')} .* not shown", page)  # of three sentences
    assert re.search(rf"Pooled: .* {re.escape(f'{(ours - theirs) / 2:+.2f}')} \[", page)
    assert ours in {float(row["value"]) for row in csv.DictReader((tmp_path / "results.csv").open())}
    assert f"{ours - theirs:+.2f}" in (tmp_path / "tests.csv").read_text()
    assert "\n./run.sh --conf conf/=dnn_1.yaml --sessions sim-001\n" in page
    assert "| Takes (sentences) | 3 (3) |" in page
    assert [row["experiment"] for row in csv.DictReader((tmp_path / "runs.csv").open())] == ["units", "'=dnn_1"]
    rows = sorted((tmp_path / "results.csv").read_text().splitlines())
    call([sys.executable, ROOT / "tools/results_page.py", tmp_path, units])
    (tmp_path / "RESULTS.md").unlink()
    call([sys.executable, ROOT / "tools/results_page.py", tmp_path])
    assert (tmp_path / "RESULTS.md").read_text() == page
    assert sorted((tmp_path / "results.csv").read_text().splitlines()) == rows


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"vary": {"model.contxt": [1]}}, "Did you mean 'context'"),
        ({"vary": {"seed": 3}}, "needs lists"),
        ({"vary": {"seed": list(range(501))}}, "limit of 500"),
    ],
)
def test_bad_sweeps(tmp_path, sweep, message):
    conf = write_conf(tmp_path / "c.yaml", TINY_DNN, sweeps={"s": sweep})
    assert message in recipe("demo", "--work-dir", tmp_path / "w", "--conf", conf, fails=True)
