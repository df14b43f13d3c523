"""The recurrent networks and their objective, and the loss of both steps."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import nn

from espemg.nn.layers import Blstm, Dropout, TimeConvolution
from espemg.nn.runtime import device_of
from espemg.nn.trainer import Objective
from espemg.systems.speech_to_emg.settings import FeatureStep, SignalStep


def concordance_loss(outputs: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    """One minus the mean concordance correlation of the columns, as in the paper's equation 1.

    `outputs` and `targets` are [observations, columns].
    """
    covariance = ((outputs - outputs.mean(dim=0)) * (targets - targets.mean(dim=0))).mean(dim=0)
    spread = outputs.var(dim=0, correction=0) + targets.var(dim=0, correction=0)
    return 1 - (2 * covariance / (spread + (outputs - targets).mean(dim=0).square() + 1e-8)).mean()


class _FrameNorm(nn.BatchNorm1d):
    def forward(self, values: torch.Tensor) -> torch.Tensor:
        """Normalise `values`, [rows, frames, width], over all rows and frames. The shape stays the same."""
        return super().forward(values.flatten(0, 1)).view_as(values)


def recurrent_feature_network(settings: FeatureStep, inputs: int, outputs: int) -> nn.Sequential:
    """A network that maps [utterances, frames, inputs] to [utterances, frames, outputs]."""
    width = settings.recurrent_width
    first = [TimeConvolution(inputs, width, 5), nn.GELU(), Dropout(settings.input_dropout)]
    return nn.Sequential(*first, Blstm(width, width, 2, settings.dropout), nn.Linear(2 * width, outputs))


def signal_network(settings: SignalStep, inputs: int, samples: int) -> nn.Sequential:
    """A network that maps [channels, frames, features] to [channels, frames, samples of a frame]."""
    layers: list[nn.Module] = []
    for n, (before, after) in enumerate(pairwise((inputs, *settings.convolutions))):
        layers += [TimeConvolution(before, after, 3 if n else 5), nn.Tanh(), _FrameNorm(after)]
    recurrent = Blstm(settings.convolutions[-1], settings.width, settings.layers, settings.dropout)
    return nn.Sequential(*layers, recurrent, _FrameNorm(2 * settings.width), nn.Linear(2 * settings.width, samples))


class ExcerptObjective(Objective[np.ndarray]):
    """Pairs are [rows, frames, ...]. A batch holds excerpts of one length, so it needs no padding.

    `columns` lays out a batch's outputs, or its targets, as the columns whose concordance counts.
    """

    def __init__(
        self,
        train: Sequence[tuple[np.ndarray, np.ndarray]],
        dev: Sequence[tuple[np.ndarray, np.ndarray]],
        batch_size: int,
        frames: int,
        columns: Callable[[torch.Tensor], torch.Tensor],
    ) -> None:
        self._pairs, self._columns = {True: train, False: dev}, columns
        self._batch_size, self._frames = batch_size, frames

    def batches(self, done: float | None, rng: np.random.Generator) -> list[np.ndarray]:
        order, size = rng.permutation(len(self._pairs[done is not None])), self._batch_size
        return np.split(order, range(size, len(order), size))

    def loss(self, network: nn.Module, batch: np.ndarray, rng: np.random.Generator) -> tuple[torch.Tensor, int]:
        pairs = [self._pairs[network.training][n] for n in batch]
        frames = min(self._frames, *(inputs.shape[1] for inputs, _ in pairs))
        starts = [rng.integers(inputs.shape[1] - frames + 1) for inputs, _ in pairs]
        inputs, targets = (
            torch.from_numpy(np.concatenate([x[:, n : n + frames] for x, n in zip(part, starts, strict=True)]))
            for part in zip(*pairs, strict=True)
        )
        outputs = network(inputs.to(device_of(network))).float()
        return concordance_loss(self._columns(outputs), self._columns(targets.to(outputs.device))), frames * len(pairs)
