"""The baseline's network and loss. Its speech keeps the timing of the silent take."""

from typing import Any

import numpy as np
import torch
from torch import nn

from espemg.align.dtw import partners
from espemg.nn.layers import Blstm, Dropout
from espemg.nn.runtime import device_of, length_mask, padded
from espemg.systems.parallel.objective import Pair, ParallelObjective

_STEP = 32  # batches are padded to a multiple of this many frames


class BlstmNetwork(nn.Module):
    def __init__(self, settings: Any, inputs: int, outputs: int, conditions: int) -> None:
        super().__init__()
        self.dropout, self.conditions = Dropout(settings.input_dropout), nn.Embedding(conditions, settings.embedding)
        self.recurrent = Blstm(inputs + settings.embedding, settings.width, settings.layers, settings.dropout)
        self.spectra = nn.Linear(2 * settings.width, outputs)

    def forward(self, emg: torch.Tensor, lengths: torch.Tensor, conditions: torch.Tensor) -> torch.Tensor:
        """Map `emg`, [batch, frames, inputs], to spectra, [batch, frames, outputs].

        `lengths` and `conditions` are [batch].
        """
        embedded = self.conditions(conditions)[:, None].expand(-1, emg.shape[1], -1)
        return self.spectra(self.recurrent(torch.cat([self.dropout(emg), embedded], dim=2), lengths)).float()

    unwarped = forward  # this network never changes the timing


class TargetTransfer(ParallelObjective):
    """Each silent frame learns the audio of the audible frame that DTW joins it to."""

    def paired_loss(
        self, network: BlstmNetwork, pairs: list[Pair], paths: list[np.ndarray]
    ) -> tuple[torch.Tensor, int]:
        device = device_of(network)
        lengths, conditions = torch.tensor([(len(pair.emg), pair.condition) for pair in pairs], device=device).T
        outputs = network(padded([pair.emg for pair in pairs], _STEP, device), lengths, conditions)
        targets = [pair.acoustic[partners(path, 0)] for pair, path in zip(pairs, paths, strict=True)]
        errors = (outputs - padded(targets, _STEP, device)).square().mean(dim=2)
        return (errors * length_mask(lengths, errors.shape[1])).sum() / lengths.sum(), int(lengths.sum())
