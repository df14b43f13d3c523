"""What a user is told after a slip on the command line."""

import tarfile
from contextlib import chdir

import numpy as np
import pytest
from helpers import ROOT, recipe, snapshot
from scipy.signal import butter, resample_poly, sosfilt

import espemg
from espemg.cli.main import main
from espemg.formats.emg_files.bandwidth import DOUBTFUL_SHARE, IMPOSSIBLE_SHARE, share_too_high
from espemg.formats.signals import Signal


def bursts(channels, rate=600):
    """Two seconds of EMG from 20 to 250 Hz, with two bursts, over white noise."""
    random = np.random.default_rng(channels)
    muscle = sosfilt(butter(2, (20, 250), "bandpass", fs=600, output="sos"), random.normal(size=(channels, 1200)))
    muscle = resample_poly(muscle * np.where(np.arange(1200) % 600 > 300, 100, 5), rate, 600, axis=1).T
    return muscle + random.normal(0, 15, muscle.shape)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mistakes")
    with tarfile.open(ROOT / "tests/released/version-1.tar.xz") as archive:
        member = next(member for member in archive if member.name.endswith("joint.model"))
        (folder / "joint.model").write_bytes(archive.extractfile(member).read())
    (folder / "other.model").write_bytes((folder / "joint.model").read_bytes())
    (folder / "takes").mkdir()
    (folder / "takes/second.xlsx").touch()
    channels = espemg.load(folder / "joint.model").setup.channels
    for name in ("take.npy", "takes/first.npy"):
        np.save(folder / name, bursts(channels))
    return folder


@pytest.fixture
def run(folder, capsys):
    def run(command):
        with chdir(folder):
            try:
                code = main(command.split())
            except SystemExit as stop:
                code = stop.code
        return code, capsys.readouterr().err

    return run


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("transcribe take.npy joint.model", "wrong order. The model comes first, as in joint.model take.npy"),
        ("convert takes take.npy joint.model -o out", "as in joint.model takes take.npy"),
        ("adapt take.npy joint.model -o new", "wrong order"),
        ("say hello joint.model", "as in joint.model hello"),
        ("transcribe take.npy takes", "take.npy: is a recording, not an espemg model"),
        ("transcribe take.npy", "Give the model first"),
        ("stream take.npy", "is a recording, not an espemg model"),
        ("transcribe takes take.npy", "takes: is a folder, not a model"),
        ("transcribe joint.model other.model take.npy", "other.model: is a model, not a recording"),
        ("inspect joint.model", "`espemg info` says"),
        ("convert joint.model take.npy -o joint.model", "joint.model: is a model, but -o says where the results go"),
        ("convert joint.model take.npy -o other.model", "other.model: is a model, but -o"),
        ("convert joint.model take.npy -o other.model/a.wav", "other.model: is a model, not a folder"),
        ("convert joint.model take.npy -o speech.mp3", "not saved as .mp3"),
        ("compare exp -o a.md -o take.npy/a.html", "take.npy: is a file, not a folder"),
        ("new-recipe take.npy/recipe", "take.npy: is a file, but a folder is needed"),
        ("transcribe joint.model take.npy --rate 6000", "its rate cannot be right"),
        ("convert joint.model take.npy --rate 6000 -o out.wav", "Check --rate; the model was trained at"),
        ("transcribe joint.model take.npy --phrase-list list.txt", "did you mean --phrases?"),
        ("transcribe joint.model --sample_rate=600 take.npy", "did you mean --rate?"),
        ("convert joint.model take.npy --ouput out", "did you mean --output?"),
        ("data validate takes --singals", "did you mean --signals?"),
        ("transcibe joint.model take.npy", "Did you mean 'transcribe'?"),
        ("transcribe joint.model take.npy --mode wisper", "Did you mean 'whispered'?"),
    ],
)
def test_a_slip_is_named_and_changes_nothing(folder, run, command, message):
    before = snapshot(folder)
    code, said = run(command)
    assert code and message in said and "Errno" not in said, said
    assert snapshot(folder) == before


def test_nothing_is_suggested_for_what_is_like_no_option(run):
    assert "did you mean" not in run("transcribe joint.model take.npy --xyzzy --form json")[1]


def test_doubts_that_do_not_stop_the_work(run):
    code, said = run("transcribe joint.model takes --rate 300")
    assert code == 0
    assert "--rate is 300 Hz, but the model was trained at" in said
    assert "not used (1 .xlsx): second.xlsx" in said


def test_inspect_doubts_a_rate_that_is_too_high(folder, capsys):
    for rate, is_doubted in ((600, False), (6000, True)):
        assert main(["inspect", str(folder / "take.npy"), "--rate", str(rate)]) == 0
        assert ("probably too high" in capsys.readouterr().out) == is_doubted


@pytest.mark.parametrize("channels", [1, 2, 6])
def test_only_activity_tells_against_a_rate(channels):
    assert share_too_high(Signal(bursts(channels), 6000)) > IMPOSSIBLE_SHARE
    for rate in (2048, 6000, 20000):
        assert share_too_high(Signal(bursts(channels, rate), rate)) < DOUBTFUL_SHARE
        assert share_too_high(Signal(np.random.default_rng(rate).normal(size=(2000, channels)), rate)) == 0


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("--stgae", "stage"), ("--sample-rate", "rate"), ("--WorkDir", "work-dir"), ("--froce", "force"), ("--xy", None)],
)
def test_run_sh_suggests_an_option(typed, meant):
    said = recipe("custom", typed, fails=True)
    assert f"unknown option {typed}. {f'Did you mean --{meant}? ' if meant else ''}The options are" in said
