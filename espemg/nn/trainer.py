"""The one trainer. Every random choice follows from the seed and the epoch, so a resumed run is exact."""

import copy
import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import torch
from torch import nn

from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.formats.arrays import Arrays, nest, read_arrays, unnest, write_arrays
from espemg.nn import distributed
from espemg.nn.muon import Muon
from espemg.nn.runtime import load_weights, mixed_precision, weights_of
from espemg.nn.settings import TrainerSettings
from espemg.nn.tensorboard import curve_writer

log = logging.getLogger(__name__)

Batch = TypeVar("Batch")
Curves = list[dict[str, float]]


class Objective(ABC, Generic[Batch]):
    """What a network learns from. A batch only names examples; `loss` loads and augments them."""

    @abstractmethod
    def batches(self, done: float | None, rng: np.random.Generator) -> Sequence[Batch]:
        """One epoch's batches, when the share `done` of training is over; for None, the development batches."""

    @abstractmethod
    def loss(self, network: Any, batch: Batch, rng: np.random.Generator) -> tuple[torch.Tensor, int]:
        """The mean loss, and the number of frames it is the mean of. `network.training` tells the phase."""

    def begin_epoch(self, network: Any, epoch: int, memory: Arrays) -> None:
        """A chance to work on the targets. What is put in `memory` outlasts an interruption."""


def fit(
    network: nn.Module,
    objective: Objective[Any],
    settings: TrainerSettings,
    seed: int,
    checkpoint: Path | None = None,
    device: str = "cpu",
    judge: Callable[[Arrays], float] | None = None,
) -> Curves:
    """Train, resuming from `checkpoint` if it exists. `network` ends on the CPU with its best weights.

    The best are those with the least error by `judge`, then the least development loss, or else the last. Returns a
    row for each epoch: `epoch`, the losses `train` and `dev`, and `learning_rate`.

        fit(network, MyObjective(job.train, job.dev), TrainerSettings(epochs=10), job.seed, job.checkpoint)
    """
    run = _Run(network.to(device), objective, settings, device)
    if checkpoint and checkpoint.exists() and run.restore(checkpoint):
        log.info("resuming after epoch %d", len(run.curves))
    written = None if distributed.rank() else checkpoint
    with curve_writer(written, run.curves) as write_curves:
        while len(run.curves) < settings.epochs and len(run.curves) - run.best_epoch < settings.patience:
            epoch, started = len(run.curves) + 1, time.monotonic()
            losses = distributed.agreed({"train": run.train_epoch(seed)} | run.evaluate())
            if not all(map(math.isfinite, losses.values())):
                raise EspemgError(f"Training diverged in epoch {epoch}. Lower 'model.trainer.learning_rate'.")
            if judge and (epoch % settings.judge_every == 0 or epoch == settings.epochs):
                losses["judged"] = distributed.agreed(0.0 if distributed.rank() else judge(weights_of(run.average)))
            keeps_last = settings.keep == "last" or "dev" not in losses
            if keeps_last or all(_selection_key(losses) < _selection_key(earlier) for earlier in run.curves):
                run.best_epoch, run.best = epoch, weights_of(run.average)
            run.curves.append({"epoch": epoch, **losses, "learning_rate": run.optimisers[0].param_groups[0]["lr"]})
            if written:
                run.save(written)
            write_curves(run.curves[-1])
            summary = ", ".join(f"{name} {value:.4f}" for name, value in losses.items())
            log.info("epoch %d: %s (%.0f s)", epoch, summary, time.monotonic() - started)
    log.info("keeping epoch %d", run.best_epoch)
    load_weights(network.cpu().eval(), run.best)
    return run.curves


def _selection_key(losses: dict[str, float]) -> tuple[float, float]:
    return losses.get("judged", math.inf), losses["dev"]


class _Loss(nn.Module):
    """The objective as a module's forward pass, which is what DistributedDataParallel wraps."""

    def __init__(self, network: nn.Module, objective: Objective[Any]) -> None:
        super().__init__()
        self.network, self.objective = network, objective

    def forward(self, batch: Any, rng: np.random.Generator) -> tuple[torch.Tensor, int]:
        return self.objective.loss(self.network, batch, rng)


def _optimisers(network: nn.Module, settings: TrainerSettings) -> list[torch.optim.Optimizer]:
    linear = {m.weight for m in network.modules() if isinstance(m, nn.Linear) and settings.optimiser == "muon"}
    learnt = [p for p in network.parameters() if p.requires_grad]
    groups = [
        {"params": [p for p in learnt if p.ndim > 1 and p not in linear], "weight_decay": settings.weight_decay},
        {"params": [p for p in learnt if p.ndim <= 1], "weight_decay": 0.0},
    ]
    if settings.optimiser == "sgd":
        return [torch.optim.SGD(groups, momentum=0.9)]
    optimisers: list[torch.optim.Optimizer] = [torch.optim.AdamW(groups, betas=(0.9, 0.98), fused=True)]
    if matrices := [p for p in learnt if p in linear]:
        optimisers.append(Muon(matrices, settings.weight_decay, settings.precision == "auto"))
    return optimisers


class _Run:
    def __init__(self, network: nn.Module, objective: Objective[Any], settings: TrainerSettings, device: str) -> None:
        self.network, self.objective, self.settings, self.device = network, objective, settings, device
        self.loss = distributed.synchronised(_Loss(network, objective))
        self.average = copy.deepcopy(network) if settings.average_decay else network
        self.optimisers = _optimisers(network, settings)
        self.curves: Curves = []
        self.best: Arrays = {}
        self.memory: Arrays = {}
        self.best_epoch = self.steps = 0

    def train_epoch(self, seed: int) -> float:
        s, epoch = self.settings, len(self.curves) + 1
        with torch.no_grad(), mixed_precision(self.device, s.precision == "auto"):
            self.objective.begin_epoch(self.network.eval(), epoch, self.memory)
        self.network.train()
        order = np.random.default_rng([seed, epoch])
        batches = distributed.own_share(self.objective.batches(len(self.curves) / s.epochs, order))
        rng = np.random.default_rng([seed, epoch, 1 + distributed.rank()])
        torch.manual_seed(int(rng.integers(1 << 62)))
        total, frames = 0.0, 0
        for number, batch in enumerate(batches):
            done = (len(self.curves) + (number + 0.5) / len(batches)) / s.epochs
            progress.report(done)
            for group in (group for optimiser in self.optimisers for group in optimiser.param_groups):
                group["lr"] = s.rate_at(self.steps + 1, done)
            with mixed_precision(self.device, s.precision == "auto"):
                loss, size = self.loss(batch, rng)
            self.network.zero_grad()
            loss.backward()
            if s.max_gradient_norm:
                nn.utils.clip_grad_norm_(self.network.parameters(), s.max_gradient_norm, foreach=True)
            for optimiser in self.optimisers:
                optimiser.step()
            self.steps += 1
            if s.average_decay:
                self._update_average(min(s.average_decay, self.steps / (self.steps + 9)))
            total, frames = total + loss.item() * size, frames + size
        return total / frames

    @torch.no_grad()
    def evaluate(self) -> dict[str, float]:
        self.average.eval()
        objective, rng = self.objective, np.random.default_rng(0)
        with mixed_precision(self.device, self.settings.precision == "auto"):
            losses = [objective.loss(self.average, batch, rng) for batch in objective.batches(None, rng)]
        frames = sum(size for _, size in losses)
        return {"dev": sum(loss.item() * size for loss, size in losses) / frames} if frames else {}

    @torch.no_grad()
    def _update_average(self, decay: float) -> None:
        for average, current in zip(self.average.parameters(), self.network.parameters(), strict=True):
            average.lerp_(current, 1 - decay)
        for average_buffer, buffer in zip(self.average.buffers(), self.network.buffers(), strict=True):
            average_buffer.copy_(buffer)

    def save(self, path: Path) -> None:
        arrays = nest("network", weights_of(self.network)) | nest("best", self.best) | nest("memory", self.memory)
        if self.average is not self.network:
            arrays |= nest("average", weights_of(self.average))
        for number, optimiser in enumerate(self.optimisers):
            for index, state in optimiser.state_dict()["state"].items():
                arrays |= nest(f"optimiser{number}.{index}", {key: value.cpu().numpy() for key, value in state.items()})
        header = {"curves": self.curves, "best_epoch": self.best_epoch, "steps": self.steps, "of": self.settings.epochs}
        write_arrays(path, header, arrays)

    def restore(self, path: Path) -> bool:
        """Unless it is of a cosine over another number of epochs."""
        header, arrays = read_arrays(path)
        if self.settings.schedule == "cosine" and header.get("of", self.settings.epochs) != self.settings.epochs:
            return False
        self.curves, self.best_epoch, self.steps = header["curves"], header["best_epoch"], header["steps"]
        self.best, self.memory = unnest("best", arrays), unnest("memory", arrays)
        load_weights(self.network, unnest("network", arrays))
        if self.average is not self.network:
            load_weights(self.average, unnest("average", arrays))
        for number, optimiser in enumerate(self.optimisers):
            stored = optimiser.state_dict()
            for key, value in unnest(f"optimiser{number}", arrays).items():
                index, name = key.split(".")
                stored["state"].setdefault(int(index), {})[name] = torch.tensor(value)
            optimiser.load_state_dict(stored)
        return True
