from dataclasses import replace

import numpy as np
import pytest
import torch

from espemg.nn.layers import Blstm
from espemg.systems.blstm import BlstmSettings
from espemg.systems.blstm.network import BlstmNetwork
from espemg.systems.parallel.cca import fit_cca
from espemg.systems.parallel.objective import Pair
from espemg.systems.ssrnet.network import SsrnetNetwork, regulate
from espemg.systems.ssrnet.objective import SsrnetObjective
from espemg.systems.ssrnet.settings import SsrnetSettings

SMALL = SsrnetSettings(width=16, hidden=24, encoder_layers=2, decoder_layers=2, postnet_width=8, duration_width=8)


@pytest.mark.parametrize("kind", [SMALL, replace(SMALL, local_kernel=5), BlstmSettings(width=8)])
def test_padding_does_not_change_an_utterances_output(kind):
    torch.manual_seed(0)
    network = BlstmNetwork(kind, 7, 5, 2) if isinstance(kind, BlstmSettings) else SsrnetNetwork(kind, 7, 5, 2, 4)
    batch, conditions = 100 * torch.randn(2, 30, 7), torch.tensor([1, 0])
    batch[0, :12] /= 100
    for method in (network.eval(), network.unwarped):
        alone = method(batch[:1, :12], torch.tensor([12]), conditions[:1])[0]
        torch.testing.assert_close(
            method(batch, torch.tensor([12, 30]), conditions)[0, : len(alone)], alone, atol=1e-4, rtol=0
        )


@pytest.mark.parametrize(("local_kernel", "is_alike"), [(0, False), (5, True)])
def test_with_convolutions_a_movement_is_encoded_alike_early_and_late(local_kernel, is_alike):
    torch.manual_seed(0)
    network, emg = SsrnetNetwork(replace(SMALL, local_kernel=local_kernel), 7, 5, 1, 4).eval(), torch.zeros(1, 200, 7)
    emg[0, 60:65] = emg[0, 140:145] = torch.randn(5, 7)
    hidden = network.encode(emg, torch.tensor([200]), torch.tensor([0]))[0][0]
    assert torch.allclose(hidden[60:65], hidden[140:145], atol=1e-4) == is_alike


def test_the_blstm_equals_pytorchs():
    ours, theirs, values = (
        Blstm(3, 4, 1, 0.0),
        torch.nn.LSTM(3, 4, batch_first=True, bidirectional=True),
        torch.randn(2, 9, 3),
    )
    back = {f"{name}_reverse": value for name, value in ours.backwards[0].state_dict().items()}
    theirs.load_state_dict(ours.forwards[0].state_dict() | back)
    torch.testing.assert_close(ours(values), theirs(values)[0])


def test_the_loss_is_equation_8():
    rng, network = np.random.default_rng(0), SsrnetNetwork(SMALL, 7, 5, 1, 4).eval()
    emg, vocal, mels = (rng.normal(size=shape).astype("f") for shape in ((4, 7), (5, 7), (5, 5)))
    labels, durations = np.array([0, 1, 1, 3, 2]), np.array([1, 2, 0, 2])
    path = np.array([(0, 0), (1, 1), (1, 2), (2, 2), (3, 3), (3, 4)])
    loss, frames = SsrnetObjective([], [], SMALL, None).paired_loss(
        network, [Pair(emg, 0, vocal, mels, labels, False)], [path]
    )
    hidden, predicted = network.encode(torch.tensor(emg)[None], torch.tensor([4]), torch.tensor([0]))
    regulated = hidden[:, [0, 1, 1, 3, 3]]
    torch.testing.assert_close(regulate(hidden, [durations])[0], regulated)
    before, after, scores = (part[0] for part in network.decode(regulated, torch.tensor([5])))
    f = torch.nn.functional
    expected = (
        f.l1_loss(after, torch.tensor(mels))
        + f.l1_loss(before, torch.tensor(mels))
        + f.mse_loss(predicted[0], torch.tensor(durations).float())
        + 0.5 * f.cross_entropy(scores, torch.tensor(labels))
        + 0.5 * f.mse_loss(network.audible_emg(regulated)[0], torch.tensor(vocal))
    )
    assert (loss.item(), frames) == (pytest.approx(expected.item(), rel=1e-4), 5)


def test_cca_finds_the_shared_source():
    rng = np.random.default_rng(0)
    source = rng.normal(size=(4000, 1))
    a, b = (
        np.hstack([source, rng.normal(size=(4000, 5))]) @ np.linalg.qr(rng.normal(size=(6, 6)))[0] for _ in range(2)
    )
    first, second = fit_cca([(a[:999], b[:999]), (a[999:], b[999:])], 2)
    assert np.corrcoef((a @ first)[:, 0], (b @ second)[:, 0])[0, 1] > 0.99
    assert abs(np.corrcoef((a @ first)[:, 1], (b @ second)[:, 1])[0, 1]) < 0.1
