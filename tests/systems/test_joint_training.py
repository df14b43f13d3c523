"""The parts of the joint model's training that need no network."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from scipy.special import logsumexp
from torch.nn.functional import cross_entropy

from espemg.systems.joint.objective import Item, _distillation
from espemg.systems.joint.sequence_loss import SCALE, mutual_information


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


def test_distillation_gives_the_cross_entropy_of_mixed_labels():
    rng, order = np.random.default_rng(0), np.array([0, 0, 2])
    soft = rng.dirichlet(np.ones(4), 3).astype("f")
    outputs, targets = torch.tensor(rng.normal(size=(1, 3, 4))).log_softmax(dim=2), torch.tensor([[[1], [3], [0]]])
    item, view = Item(None, 3, 0, (), None, True, None, soft), SimpleNamespace(orders=[order])
    change = _distillation(outputs, targets, torch.ones(1, 3, dtype=bool), [item], view)
    hard = torch.eye(4).double()[targets[0, :, 0]]
    mixed = 0.6 * torch.tensor(soft[order]) + 0.4 * hard
    before, after = (cross_entropy(outputs[0], labels, reduction="sum") for labels in (hard, mixed))
    assert float(before + change) == pytest.approx(float(after), rel=1e-5)
