"""The synthesiser's batches and loss."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch

from espemg.nn.runtime import batches_by_length, device_of, padded
from espemg.nn.trainer import Objective
from espemg.systems.speech_loss import speech_errors
from espemg.systems.synthesiser.network import SynthesiserNetwork

_DURATION_WEIGHT = 8.0  # about the frames of a phone


class Item(NamedTuple):
    script: np.ndarray
    durations: np.ndarray
    voice: int
    acoustic: np.ndarray  # normalised


@dataclass
class SynthesiserObjective(Objective[list[int]]):
    train: Sequence[Item]
    dev: Sequence[Item]
    batch_frames: int
    deviation: np.ndarray  # of the acoustic features

    def batches(self, done: float | None, rng: np.random.Generator) -> list[list[int]]:
        return batches_by_length(self._lengths[done is not None], self.batch_frames, rng)

    def loss(self, network: SynthesiserNetwork, batch: list[int], rng: np.random.Generator) -> tuple[torch.Tensor, int]:
        items, device = [(self.train if network.training else self.dev)[n] for n in batch], device_of(network)
        scripts, durations, voices, acoustic = map(list, zip(*items, strict=True))
        voice_numbers = torch.tensor(voices, device=device)
        hidden, log_durations = network.encode(scripts, voice_numbers)
        speech = network.decode(hidden, scripts, durations, voice_numbers)
        true = padded([frames.astype(np.float32) for frames in durations], log_durations.shape[1], device)
        inside = padded([np.ones(len(features), bool) for features in acoustic], speech.shape[1], device)
        total = (speech_errors(speech, padded(acoustic, speech.shape[1], device), self.deviation) * inside).sum()
        total = total + _DURATION_WEIGHT * ((log_durations - true.clamp(min=1).log()).square() * (true > 0)).sum()
        frames = sum(map(len, acoustic))
        return total / frames, frames

    @cached_property
    def _lengths(self) -> list[np.ndarray]:
        return [np.array([len(item.acoustic) for item in part]) for part in (self.dev, self.train)]
