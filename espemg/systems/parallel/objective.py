"""Batches of parallel takes, whose DTW paths are found again as training goes on."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch

from espemg.align.dtw import distances, warp
from espemg.formats.arrays import Arrays
from espemg.nn.runtime import device_of
from espemg.nn.trainer import Objective
from espemg.systems.parallel.settings import ParallelSettings

_SORTED_BATCHES = 8  # so many batches are sorted by length together, which saves padding


class Pair(NamedTuple):
    """An input and the audible take that it should sound like. All features are normalised."""

    emg: np.ndarray
    condition: int  # the input's session and mode
    audible_emg: np.ndarray
    acoustic: np.ndarray
    labels: np.ndarray  # of the audible frames; negative where unknown
    simultaneous: bool  # the input is that audible take


def find_path(pair: Pair, network: Any | None, weight: float, cca: np.ndarray | None) -> np.ndarray:
    """DTW on the distance between the EMG features and, given a network, between predicted and true audio."""
    if pair.simultaneous:
        return np.repeat(np.arange(len(pair.emg))[:, None], 2, axis=1)
    views = (pair.emg, pair.audible_emg) if cca is None else (pair.emg @ cca[0], pair.audible_emg @ cca[1])
    cost = distances(*views)
    if network is not None and weight:
        cost += weight * distances(predict(network.unwarped, network, pair.emg, pair.condition), pair.acoustic)
    return warp(cost)


@torch.no_grad()
def predict(method: Callable[..., torch.Tensor], network: Any, emg: np.ndarray, condition: int) -> np.ndarray:
    """One utterance through a method that takes a batch with its lengths and conditions."""
    inputs = (torch.tensor(values, device=device_of(network)) for values in (emg[None], [len(emg)], [condition]))
    return method(*inputs)[0].float().cpu().numpy()


class ParallelObjective(Objective[np.ndarray]):
    def __init__(
        self, train: Sequence[Pair], dev: Sequence[Pair], settings: ParallelSettings, cca: np.ndarray | None
    ) -> None:
        self.settings: Any = settings
        self._pairs, self._cca = {"train": train, "dev": dev}, cca
        self._shapes = {
            split: np.array([(len(pair.emg), pair.simultaneous) for pair in pairs], int).reshape(-1, 2)
            for split, pairs in self._pairs.items()
        }
        self._memory: Arrays = {}

    @abstractmethod
    def paired_loss(self, network: Any, pairs: list[Pair], paths: list[np.ndarray]) -> tuple[torch.Tensor, int]: ...

    def begin_epoch(self, network: Any, epoch: int, memory: Arrays) -> None:
        self._memory, s = memory, self.settings
        if epoch == 1 or (s.align_weight and epoch % s.align_every == 0):
            for split, pairs in self._pairs.items():
                for n in np.flatnonzero(self._shapes[split][:, 1] == 0).tolist():
                    path = find_path(pairs[n], network if epoch > 1 else None, s.align_weight, self._cca)
                    memory[f"{split}.{n}"] = path.astype(np.int32)

    def batches(self, done: float | None, rng: np.random.Generator) -> list[np.ndarray]:
        s, (lengths, simultaneous) = self.settings, self._shapes["dev" if done is None else "train"].T
        repeats = np.where(simultaneous, 1, 1 if done is None else s.silent_repeats)
        order, batches = rng.permutation(np.repeat(np.arange(len(lengths)), repeats)), []
        for start in range(0, len(order), _SORTED_BATCHES * s.batch_size):
            group = order[start : start + _SORTED_BATCHES * s.batch_size]
            batches += np.split(group[np.argsort(lengths[group])], range(s.batch_size, len(group), s.batch_size))
        return [batches[n] for n in rng.permutation(len(batches))]

    def loss(self, network: Any, batch: np.ndarray, rng: np.random.Generator) -> tuple[torch.Tensor, int]:
        split = "train" if network.training else "dev"
        pairs = [self._pairs[split][n] for n in batch]
        paths = [
            find_path(pair, None, 0, None) if pair.simultaneous else self._memory[f"{split}.{n}"]
            for n, pair in zip(batch, pairs, strict=True)
        ]
        return self.paired_loss(network, pairs, paths)
