"""SSRNet's loss, the paper's equation 8."""

import numpy as np
import torch
from torch.nn import functional

from espemg.align.dtw import durations
from espemg.nn.runtime import device_of, length_mask, padded
from espemg.systems.parallel.objective import Pair, ParallelObjective
from espemg.systems.ssrnet.network import SsrnetNetwork, regulate

_STEP = 16


class SsrnetObjective(ParallelObjective):
    def paired_loss(
        self, network: SsrnetNetwork, pairs: list[Pair], paths: list[np.ndarray]
    ) -> tuple[torch.Tensor, int]:
        s, device, true_durations = self.settings, device_of(network), list(map(durations, paths))
        emg, conditions, audible_emg, acoustic, labels, _ = zip(*pairs, strict=True)
        lengths = torch.tensor(list(map(len, emg)), device=device)
        hidden, predicted = network.encode(padded(emg, _STEP, device), lengths, torch.tensor(conditions, device=device))
        errors = (predicted - padded(true_durations, _STEP, device)).square()
        loss = _mean(errors, length_mask(lengths, errors.shape[1]))
        hidden, lengths = regulate(hidden, true_durations, _STEP)
        before, after, scores = network.decode(hidden, lengths)
        mask, target = length_mask(lengths, hidden.shape[1]), padded(acoustic, _STEP, device)
        loss = loss + _mean(((before - target).abs() + (after - target).abs()).mean(dim=2), mask)
        if s.toneme_weight:
            true = padded(labels, _STEP, device)
            errors = functional.cross_entropy(scores.flatten(0, 1), true.flatten().clamp(min=0), reduction="none")
            loss = loss + s.toneme_weight * _mean(errors.view_as(true), mask & (true >= 0))
        if s.reconstruction_weight:
            errors = (network.audible_emg(hidden) - padded(audible_emg, _STEP, device)).square().mean(dim=2)
            loss = loss + s.reconstruction_weight * _mean(errors, mask)
        return loss, int(lengths.sum())


def _mean(errors: torch.Tensor, mask: torch.Tensor) -> torch.Tensor:
    return (errors * mask).sum() / mask.sum().clamp(min=1)
