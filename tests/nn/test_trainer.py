from dataclasses import replace

import numpy as np
import pytest
import torch

from espemg.core.errors import EspemgError
from espemg.features.transforms import stack
from espemg.nn import frame_regression
from espemg.nn.frame_regression import FrameRegression, feed_forward
from espemg.nn.muon import Muon, orthogonalised
from espemg.nn.runtime import choose_device, weights_of
from espemg.nn.settings import TrainerSettings
from espemg.nn.trainer import fit

SETTINGS = TrainerSettings(epochs=6, learning_rate=0.01, average_decay=0.9)


def objective(dev_sign=1, kind=FrameRegression):
    x = np.random.default_rng(0).normal(size=(3, 200, 2)).astype(np.float32)
    pairs = [(frames, stack(frames, 1)[:, [0, 5]]) for frames in x]
    return kind(pairs[:2], [(x[2], dev_sign * pairs[2][1])], 1, 32, torch.nn.functional.mse_loss)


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
    assert data.loss(trained, ((0,), np.arange(200)), None)[0].item() == pytest.approx(curves[0]["dev"], rel=1e-3)


def test_divergence_is_explained():
    with pytest.raises(EspemgError, match="learning_rate"):
        fit(network(), objective(), replace(SETTINGS, optimiser="sgd", learning_rate=1e6), 1)


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a machine without a GPU")
def test_a_missing_gpu_is_explained():
    with pytest.raises(EspemgError, match="--ngpu 0"):
        choose_device(1)


def test_a_judge_outranks_the_development_loss():
    trained, verdicts, judged = network(), iter([5.0, 1.0, 3.0]), []
    curves = fit(
        trained, objective(), replace(SETTINGS, judge_every=2), 1, judge=lambda w: judged.append(w) or next(verdicts)
    )
    assert [row.get("judged") for row in curves] == [None, 5, None, 1, None, 3]
    np.testing.assert_equal(weights_of(trained), judged[1])


def test_the_schedules():
    noam = TrainerSettings(schedule="noam", learning_rate=(384 * 4000) ** -0.5)
    for step in (1, 4000, 90000):  # equation 11 of Li et al.
        assert noam.rate_at(step, 0) == pytest.approx(384**-0.5 * min(step**-0.5, step * 4000**-1.5))
    steps = TrainerSettings(epochs=50, schedule="steps")
    assert [steps.rate_at(1, epoch / 50) for epoch in (19.5, 20.5, 40.5)] == pytest.approx([1e-3, 1e-4, 1e-5])


def test_a_large_corpus_is_read_pool_by_pool(monkeypatch):
    monkeypatch.setattr(frame_regression, "_POOL_FRAMES", 250)
    batches = objective().batches(0.0, np.random.default_rng(0))
    assert sorted((*pool, frame) for pool, frames in batches for frame in frames) == [
        (n, t) for n in (0, 1) for t in range(200)
    ]
    curves = fit(network(), objective(), SETTINGS, 1)
    assert curves[-1]["dev"] < 0.5 * curves[0]["dev"]


def test_muon_follows_pytorchs():
    torch.manual_seed(0)
    start = [torch.randn(shape) for shape in ((12, 40), (40, 12), (9, 9))]
    ours, theirs = ([matrix.clone().requires_grad_() for matrix in start] for _ in range(2))
    optimisers = Muon(ours, 0.1), torch.optim.Muon(theirs, weight_decay=0.1, ns_steps=4, adjust_lr_fn="match_rms_adamw")
    for _ in range(3):
        for a, b in zip(ours, theirs, strict=True):
            a.grad = b.grad = torch.randn(a.shape)
        for optimiser in optimisers:
            optimiser.step()
    for a, b, before in zip(ours, theirs, start, strict=True):
        assert (a - b).norm() < 0.06 * (b - before).norm()


@pytest.mark.parametrize("columns", [24, 72])
def test_muon_maps_each_singular_value_by_its_polynomial(columns):
    """An oblong update takes another way than a square one. Gradients have singular values of very different sizes."""
    left, _, right = np.linalg.svd(np.random.default_rng(0).normal(size=(2, 24, columns)), full_matrices=False)
    values = np.geomspace(1, 1e-5, 24)
    values /= np.linalg.norm(values)
    update = torch.tensor(left * values @ right, dtype=torch.float32)
    for _ in range(4):
        values = 3.4445 * values - 4.7750 * values**3 + 2.0315 * values**5
    np.testing.assert_allclose(orthogonalised(update), left * values @ right, atol=1e-3)
    np.testing.assert_allclose(orthogonalised(update.mT).mT, left * values @ right, atol=1e-3)


@pytest.mark.parametrize(("precision", "wanted"), [("auto", torch.bfloat16), ("float32", torch.float32)])
def test_muon_follows_the_precision_on_hardware_with_bfloat16(monkeypatch, precision, wanted):
    types = set()
    monkeypatch.setattr("espemg.nn.muon.has_bfloat16", lambda device: True)
    monkeypatch.setattr("espemg.nn.muon.orthogonalised", lambda updates: types.add(updates.dtype) or updates)
    fit(network(), objective(), TrainerSettings(epochs=1, optimiser="muon", precision=precision), 0)
    assert types == {wanted}
