from dataclasses import replace

import numpy as np
import pytest
import torch

from espemg.core.errors import EspemgError
from espemg.features.transforms import stack
from espemg.nn.frame_regression import FrameRegression, feed_forward
from espemg.nn.runtime import choose_device, weights_of
from espemg.nn.settings import TrainerSettings
from espemg.nn.trainer import fit

SETTINGS = TrainerSettings(epochs=6, learning_rate=0.01, average_decay=0.9)


def objective(dev_sign=1, kind=FrameRegression):
    x = np.random.default_rng(0).normal(size=(3, 200, 2)).astype(np.float32)
    pairs = [(own, stack(own, 1)[:, [0, 5]]) for own in x]
    return kind(pairs[:2], [(x[2], dev_sign * pairs[2][1])], 1, 32, np.ones(2))


def network():
    torch.manual_seed(0)
    return feed_forward([6, 80, 2], dropout=0.1)


class Interrupted(FrameRegression):
    def batches(self, done, rng):
        if done and done >= 0.5:
            raise KeyboardInterrupt
        return super().batches(done, rng)


@pytest.mark.parametrize("optimiser", ["adamw", "muon", "sgd"])
def test_a_resumed_run_equals_an_unbroken_one(tmp_path, optimiser):
    settings = replace(SETTINGS, optimiser=optimiser)
    whole, resumed = network(), network()
    curves = fit(whole, objective(), settings, 1)
    with pytest.raises(KeyboardInterrupt):
        fit(network(), objective(kind=Interrupted), settings, 1, tmp_path / "checkpoint")
    assert fit(resumed, objective(), settings, 1, tmp_path / "checkpoint") == curves
    np.testing.assert_equal(weights_of(resumed), weights_of(whole))
    assert curves[-1]["dev"] < 0.5 * curves[0]["dev"]


def test_training_stops_early_and_keeps_the_best_epoch():
    trained, data = network(), objective(dev_sign=-1)
    curves = fit(trained, data, replace(SETTINGS, epochs=30, patience=2, precision="float32"), 1)
    assert len(curves) == 3
    assert data.loss(trained, np.arange(200), None)[0].item() == pytest.approx(curves[0]["dev"], rel=1e-4)


def test_divergence_is_explained():
    with pytest.raises(EspemgError, match="learning_rate"):
        fit(network(), objective(), replace(SETTINGS, optimiser="sgd", learning_rate=1e6), 1)


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a machine without a GPU")
def test_a_missing_gpu_is_explained():
    with pytest.raises(EspemgError, match="--ngpu 0"):
        choose_device(1)
