"""The joint model's losses, its augmentation and its encoder."""

import itertools

import numpy as np
import pytest
import torch
from scipy.special import logsumexp
from torch.nn.functional import cross_entropy

from espemg.nn.layers import ConvolutionBlock
from espemg.nn.packing import Packing
from espemg.nn.runtime import weights_of
from espemg.systems.joint import augment, numpy_encoder
from espemg.systems.joint.items import Item
from espemg.systems.joint.network import JointNetwork
from espemg.systems.joint.objective import JointObjective, Labels, distillation_loss
from espemg.systems.joint.sequence_loss import SCALE, mutual_information
from espemg.systems.joint.settings import Augmentation, JointSettings
from espemg.systems.joint.units import PhoneStates


def enumerated(scores, said, bigram):
    """Every path, one by one."""
    right, every = [], []
    for count in (1, 2):
        for phones in itertools.product(range(3), repeat=count):
            classes = [3 * p - 2 + state if p else 0 for p in phones for state in range(3)]
            for cuts in itertools.combinations(range(1, len(scores)), len(classes) - 1):
                path = np.repeat(classes, np.diff([0, *cuts, len(scores)]))
                moves = len(cuts) * np.log(0.4) + (len(scores) - 1 - len(cuts)) * np.log(0.6)
                total = SCALE * scores[np.arange(len(path)), path].sum() + moves
                every.append(total + (np.log(bigram[phones]) if count == 2 else 0))
                right += every[-1:] if phones == said else []
    return logsumexp(right) - logsumexp(every)


def test_the_sequence_loss_and_its_gradient_equal_a_sum_over_all_paths():
    rng = np.random.default_rng(0)
    scores, bigram = rng.normal(0, 4, (8, 7)), rng.dirichlet(np.ones(3), 3)
    value, gradient = mutual_information(scores, np.array([2, 1]), bigram)
    assert value == pytest.approx(enumerated(scores, (2, 1), bigram))
    step = 1e-6 * rng.normal(size=scores.shape)
    assert (gradient * step).sum() == pytest.approx(enumerated(scores + step, (2, 1), bigram) - value, rel=1e-3)
    assert not mutual_information(scores[:5], np.array([2, 1]), bigram)[1].any()
    assert mutual_information(scores * np.nan, np.array([2, 1]), bigram)[0] == 0  # the trainer reports the divergence


def test_distillation_gives_the_cross_entropy_of_mixed_labels():
    rng, order = np.random.default_rng(0), np.array([0, 0, 2])
    soft = rng.dirichlet(np.ones(4), 3).astype("f")
    outputs, targets = torch.tensor(rng.normal(size=(1, 3, 4))).log_softmax(dim=2), torch.tensor([[[1], [3], [0]]])
    item = Item(None, 3, 0, (), None, True, None, soft)
    change = distillation_loss(outputs, Labels([], targets, torch.ones(1, 3, dtype=bool)), [item], [order])
    hard = torch.eye(4).double()[targets[0, :, 0]]
    mixed = 0.6 * torch.tensor(soft[order]) + 0.4 * hard
    before, after = (cross_entropy(outputs[0], labels, reduction="sum") for labels in (hard, mixed))
    assert float(before + change) == pytest.approx(float(after), rel=1e-5)


def test_mixup_mixes_the_labels_in_the_same_shares_as_the_features():
    shares, classes = np.array([0.1, 0.4, 0.25], "f"), torch.tensor([[0, 1], [2, 3], [1, 1]])
    one_hot = torch.eye(4)[classes]
    mixed_labels = augment.mixed(one_hot, shares)
    assert mixed_labels[1, 0].tolist() == pytest.approx([0.4, 0, 0.6, 0])
    units, settings = PhoneStates(["SIL", "AA"], np.zeros(8), 0.0), JointSettings(context_weight=0)
    outputs = torch.cat([torch.randn(3, 2, size).log_softmax(dim=2) for size in units.heads], dim=2)
    labels = Labels([], torch.stack([classes, 0 * classes + 4, 0 * classes + 6], dim=2), torch.ones(3, 2, dtype=bool))
    view = augment.View([], [], [], None, shares)
    ours = JointObjective([], [], units, {}, settings, None)._frame_loss(outputs, labels, view)
    theirs = cross_entropy(outputs[..., :4].mT, mixed_labels.mT, reduction="sum", label_smoothing=0.1)
    assert float(ours) == pytest.approx(float(theirs), rel=1e-5)


def test_noise_and_mixup_reach_the_network_in_training_alone():
    def loss(is_training, **augmentation):
        settings = JointSettings(filters=8, width=8, blocks=1, dropout=0, augmentation=Augmentation(**augmentation))
        rng, units = np.random.default_rng(0), PhoneStates(["SIL", "AA"], np.zeros(8), 0.3)
        states = np.zeros((40, 4), int)
        items = [Item(rng.normal(size=(240, 2)).astype("f"), 40, 1, (), states, True, None) for _ in range(3)]
        objective = JointObjective(items, items, units, {}, settings, None)
        torch.manual_seed(0)
        network = JointNetwork(settings, 2, 6, 1, units.heads, 1).train(is_training)
        return objective.loss(network, objective.batches(0, rng)[0], rng)[0].item()

    assert len({loss(True), loss(True, feature_noise=0.3), loss(True, mixup=0.4)}) == 3
    assert loss(False) == loss(False, feature_noise=0.3, mixup=0.4)


@pytest.mark.parametrize(("causal", "kernel"), [(False, 5), (False, 4), (True, 7), (False, 1)])
def test_packed_utterances_pass_through_the_blocks_as_each_would_alone(causal, kernel):
    torch.manual_seed(0)
    blocks = torch.nn.ModuleList(ConvolutionBlock(4, kernel, 0.0, causal) for _ in range(3))
    values, lengths = torch.randn(4, 20, 4, requires_grad=True), [20, 7, 1, 13]
    together = JointNetwork.through_blocks(blocks, values, torch.tensor(lengths))
    packed = torch.cat([together[n, :length] for n, length in enumerate(lengths)])
    alone = torch.cat(
        [JointNetwork.through_blocks(blocks, values[n, None, :length], None)[0] for n, length in enumerate(lengths)]
    )
    torch.testing.assert_close(packed, alone)
    gradients = [torch.autograd.grad(out.square().mean(), [values, *blocks.parameters()]) for out in (packed, alone)]
    torch.testing.assert_close(*gradients)


def test_dropout_reaches_packed_utterances_in_training_alone_and_leaves_their_gaps_zero():
    torch.manual_seed(0)
    block, packing = ConvolutionBlock(64, 3, 0.25, False), Packing(torch.tensor([40, 30]), 40, 1, torch.device("cpu"))
    packed = packing.pack(torch.randn(2, 40, 64))
    in_training, in_use = (block.train(is_training)(packed, packing) - packed for is_training in (True, False))
    assert packing.is_filled.sum() == 70 and not in_training[~packing.is_filled].any()
    assert (in_training[packing.is_filled] == 0).float().mean() == pytest.approx(0.25, abs=0.05)
    torch.testing.assert_close(in_training, (in_training != 0) * in_use / 0.75)


@pytest.mark.parametrize(
    ("causal", "frame_samples", "kernel"), [(False, 6, 5), (True, 6, 7), (False, 10, 4), (True, 3, 1)]
)
def test_the_encoder_in_numpy_equals_the_network(causal, frame_samples, kernel):
    torch.manual_seed(0)
    settings, heads = JointSettings(filters=16, width=24, blocks=11, kernel=kernel, causal=causal), [7, 3, 3]
    network = JointNetwork(settings, 3, frame_samples, 2, heads, 1).eval().requires_grad_(False)
    for parameter in network.parameters():
        parameter += 0.1 * torch.randn_like(parameter)
    emg = torch.randn(40 * frame_samples, 3)
    theirs = network.encode(network.filterbank(emg[None]), torch.tensor([2]))
    ours = numpy_encoder.encode(weights_of(network), emg.numpy(), frame_samples, heads, 2, causal)
    for array, tensor in zip(ours, theirs, strict=True):
        assert array.dtype == np.float32
        np.testing.assert_allclose(array, tensor[0], atol=1e-4)
