"""Training on from a finished model: with more epochs, or from its weights."""

import numpy as np
import pytest
from helpers import TINY_DNN, write_conf
from lab import Lab, small_corpus
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from espemg.systems.store import load_system

MODEL = "models/test/sim-001/model.safetensors"
MELS = {"emg": {"hop_ms": 16}, "acoustic": {"features": "mel"}, "protocol": {"reference_f0": False}}
SIZES = dict.fromkeys(("width", "hidden", "postnet_width", "duration_width"), 8)
NETWORKS = {
    "joint": {"emg": {"features": "raw"}, "model": {"filters": 8, "width": 8, "blocks": 1, "speech_blocks": 1}},
    "dnn": {"model": {"context": 1, "layers": [8], "lda_dimensions": 4}},
    "ssrnet": MELS | {"model": SIZES | {"encoder_layers": 1, "decoder_layers": 1}},
    "blstm": MELS | {"model": {"width": 8, "layers": 1}},
    "speech_to_emg": {"emg": {"features": "raw"}, "model": {"steps": ["features"], "features": {"layers": [8]}}},
}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    lab = Lab.make(tmp_path_factory.mktemp("lab"))
    lab.corpora = [small_corpus(tmp_path_factory.mktemp("corpus"), seed) for seed in (0, 1)]
    return lab


def train(lab, tag, conf, *overrides, corpus=0, **options):
    path = write_conf(lab.recipe / f"conf/{tag}.yaml", TINY_DNN | {"model": {}}, **conf)
    flags = [word for override in overrides for word in ("--override", override)]
    return lab.run_here("--conf", path, "--corpus", lab.corpora[corpus], "--stop-stage", 3, *flags, **options)


def test_more_epochs_continue_exactly_where_the_schedule_allows(lab):
    conf = {"model": {"context": 1, "layers": [8], "trainer": {"schedule": "steps", "decay_epochs": 3, "epochs": 4}}}
    train(lab, "whole", conf)
    train(lab, "raised", conf, "model.trainer.epochs=2")
    said = train(lab, "raised", conf)
    assert "Training continues" in said
    assert "resuming after epoch 2" in said
    whole, raised = (load_system(lab.work / "exp" / tag / MODEL) for tag in ("whole", "raised"))
    np.testing.assert_equal(raised.arrays, whole.arrays)
    events = EventAccumulator(str((lab.work / "exp/raised" / MODEL).with_name("tensorboard"))).Reload()
    curve = [(epoch["epoch"], pytest.approx(epoch["dev"])) for epoch in whole.header["curves"]]
    assert [(event.step, event.value) for event in events.Scalars("loss/dev")] == curve
    train(lab, "raised", conf, "model.trainer.schedule=cosine")
    said = train(lab, "raised", conf, "model.trainer.schedule=cosine", "model.trainer.epochs=5")
    assert "starts again, because the cosine" in said
    assert "resuming" not in said


@pytest.mark.parametrize("system", NETWORKS)
def test_a_network_starts_from_another_on_new_data(lab, system):
    conf, trainer = NETWORKS[system] | {"system": system}, "model.features" if system == "speech_to_emg" else "model"
    train(lab, system, conf, f"{trainer}.trainer.epochs=1")
    still = [f"{trainer}.trainer={{epochs: 1, learning_rate: 1.0e-9}}", f"model.init_from={lab.work / 'exp' / system}"]
    train(lab, "on", conf, *still, "seed=1", corpus=1)
    first, second = (load_system(lab.work / "exp" / tag / MODEL).arrays for tag in (system, "on"))
    matrices = [name for name in first if name.endswith("weight") and first[name].shape == second[name].shape]
    assert len(matrices) >= 2
    assert all(np.allclose(first[name], second[name], atol=1e-4) for name in matrices if "units" not in name)
    assert "names this experiment" in train(lab, system, conf, *still, corpus=1, fails=True)


def test_a_packed_model_is_a_start_too_if_it_fits(lab):
    conf = {"model": {"context": 1, "layers": [8], "trainer": {"epochs": 1}}}
    train(lab, "first", conf)
    lab.espemg("pack", lab.work / "exp/first", "-o", lab.work / "packed")
    start = f"model.init_from={lab.work / 'packed'}"
    train(lab, "second", conf, start)
    curves = [load_system(lab.work / "exp" / tag / MODEL).header["curves"] for tag in ("first", "second")]
    assert curves[1][0]["train"] < curves[0][0]["train"]
    assert "another shape: its 'layer0.bias' is (8,), and ours (9,)" in train(
        lab, "second", conf, start, "model.layers=[9]", fails=True
    )
    (lab.work / "packed").unlink()
    lab.espemg("pack", lab.work / "exp/second", "-o", lab.work / "packed")


def test_other_electrodes_get_a_new_input_layer(lab):
    conf = NETWORKS["joint"] | {"system": "joint"}
    train(lab, "joint", conf, "model.trainer.epochs=1")
    still = ["model.trainer={epochs: 1, learning_rate: 1.0e-9}", f"model.init_from={lab.work / 'exp/joint'}"]
    train(lab, "fewer", conf, *still, "seed=1", "emg.exclude_channels=[1]", "data.modes=[silent]", "align.given=null")
    first, second = (load_system(lab.work / "exp" / tag / MODEL).arrays for tag in ("joint", "fewer"))
    assert 2 * len(second["network.filterbank.taps"]) == len(first["network.filterbank.taps"])
    kept = [name for name in first if name.startswith("network.encoder.") and name.endswith("weight")]
    assert kept
    assert all(np.allclose(first[name], second[name], atol=1e-4) for name in kept)
