"""A feed-forward network that maps a window of frames to one frame."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import nn

from espemg.nn.layers import Dropout
from espemg.nn.runtime import device_of
from espemg.nn.trainer import Objective

Pairs = Sequence[tuple[np.ndarray, np.ndarray]]
# The utterances that are in memory together, and the frames among them that make up the batch.
Batch = tuple[tuple[int, ...], np.ndarray]

_POOL_FRAMES = 300_000


def feed_forward(
    sizes: Sequence[int], dropout: float = 0.0, input_dropout: float = 0.0, batch_norm: bool = False
) -> nn.Sequential:
    """Rectified layers and a linear last one. A bottleneck has no units to spare, so it gets no dropout."""
    layers: list[nn.Module] = [Dropout(input_dropout)]
    for inputs, outputs in pairwise(sizes[:-1]):
        layers += [nn.Linear(inputs, outputs), *([nn.BatchNorm1d(outputs)] if batch_norm else [])]
        layers += [nn.ReLU(inplace=True), Dropout(dropout if outputs > 64 else 0.0)]
    return nn.Sequential(*layers, nn.Linear(sizes[-2], sizes[-1]))


class _Windows:
    """The frames of some utterances in one array; context is gathered for each batch, never stored."""

    def __init__(self, pairs: Pairs, context: int) -> None:
        padded = [np.pad(inputs, ((context, context), (0, 0)), mode="edge") for inputs, _ in pairs]
        offsets = np.cumsum([0] + [len(inputs) for inputs in padded])
        self.starts = np.concatenate([offsets[n] + np.arange(len(pair[0])) for n, pair in enumerate(pairs)])
        self.windows = np.lib.stride_tricks.sliding_window_view(np.concatenate(padded), 2 * context + 1, axis=0)
        self.targets = np.concatenate([targets for _, targets in pairs])

    def __getitem__(self, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.windows.swapaxes(1, 2)[self.starts[frames]].reshape(len(frames), -1), self.targets[frames]


class FrameRegression(Objective[Batch]):
    """A criterion over shuffled frames. A large corpus is dealt into pools anew each epoch, and read pool by pool."""

    def __init__(
        self,
        train: Pairs,
        dev: Pairs,
        context: int,
        batch_size: int,
        criterion: Callable[[torch.Tensor, torch.Tensor], torch.Tensor],
    ) -> None:
        self._pairs = {True: train, False: dev}
        self._lengths = {phase: np.array([len(x) for x, _ in pairs]) for phase, pairs in self._pairs.items()}
        self._loaded: dict[bool, tuple[tuple[int, ...], _Windows]] = {}
        self._context, self._batch_size, self._criterion = context, batch_size, criterion

    def batches(self, done: float | None, rng: np.random.Generator) -> list[Batch]:
        lengths, batches = self._lengths[done is not None], []
        for members in np.array_split(rng.permutation(len(lengths)), -(-lengths.sum() // _POOL_FRAMES)):
            pool, order = tuple(sorted(members)), rng.permutation(lengths[members].sum())
            batches += [(pool, frames) for frames in np.array_split(order, max(1, len(order) // self._batch_size))]
        return batches

    def loss(self, network: nn.Module, batch: Batch, rng: np.random.Generator) -> tuple[torch.Tensor, int]:
        (pool, frames), phase = batch, network.training
        if phase not in self._loaded or self._loaded[phase][0] != pool:
            self._loaded[phase] = pool, _Windows([self._pairs[phase][n] for n in pool], self._context)
        inputs, targets = (torch.from_numpy(part).to(device_of(network)) for part in self._loaded[phase][1][frames])
        return self._criterion(network(inputs).float(), targets), len(frames)
