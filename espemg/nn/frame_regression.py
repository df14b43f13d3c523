"""A feed-forward network that maps a window of frames to one frame."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import nn

from espemg.nn.layers import Dropout
from espemg.nn.runtime import device_of

Pairs = Sequence[tuple[np.ndarray, np.ndarray]]


def feed_forward(sizes: Sequence[int], dropout: float = 0.0, input_dropout: float = 0.0) -> nn.Sequential:
    """Rectified layers and a linear last one. A bottleneck has no units to spare, so it gets no dropout."""
    layers: list[nn.Module] = [Dropout(input_dropout)]
    for inputs, outputs in pairwise(sizes[:-1]):
        layers += [nn.Linear(inputs, outputs), nn.ReLU(), Dropout(dropout if outputs > 64 else 0.0)]
    return nn.Sequential(*layers, nn.Linear(sizes[-2], sizes[-1]))


class _Windows:
    """All frames in one array; context is gathered for each batch, never stored."""

    def __init__(self, pairs: Pairs, context: int) -> None:
        padded = [np.pad(inputs, ((context, context), (0, 0)), mode="edge") for inputs, _ in pairs]
        offsets = np.cumsum([0] + [len(inputs) for inputs in padded])
        self.starts = np.concatenate([offsets[n] + np.arange(len(pair[0])) for n, pair in enumerate(pairs)])
        self.windows = np.lib.stride_tricks.sliding_window_view(np.concatenate(padded), 2 * context + 1, axis=0)
        self.targets = np.concatenate([targets for _, targets in pairs])

    def __getitem__(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.windows.swapaxes(1, 2)[self.starts[frames]].reshape(len(frames), -1), self.targets[frames]


class FrameRegression:
    """The weighted squared error over shuffled frames."""

    def __init__(self, train: Pairs, dev: Pairs, context: int, batch_size: int, weights: np.ndarray) -> None:
        self.data = {True: _Windows(train, context), False: _Windows(dev, context)}
        self.batch_size = batch_size
        self.weights = torch.tensor(weights / weights.sum(), dtype=torch.float32)

    def batches(self, done: float | None, rng: np.random.Generator) -> list[np.ndarray]:
        order = rng.permutation(len(self.data[done is not None].targets))
        return np.split(order, range(self.batch_size, len(order), self.batch_size))

    def loss(self, network: nn.Module, batch: np.ndarray, rng: np.random.Generator) -> tuple[torch.Tensor, int]:
        device = device_of(network)
        inputs, targets = (torch.from_numpy(part).to(device) for part in self.data[network.training][batch])
        errors = (network(inputs).float() - targets).square().mean(dim=0)
        return (errors * self.weights.to(device)).sum(), len(batch)
