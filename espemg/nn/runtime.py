"""Devices, precision, and weights as plain arrays."""

import os
from collections.abc import Mapping, Sequence
from functools import cache
from typing import TypeVar

import numpy as np
import torch
from torch import nn

from espemg.core.errors import EspemgError

Network = TypeVar("Network", bound=nn.Module)


def choose_device(gpus: int) -> str:
    """With ESPEMG_DEVICE=cpu, processes on the CPU stand in for GPUs."""
    if os.environ.get("ESPEMG_DEVICE") == "cpu":
        return "cpu"
    if gpus and not torch.cuda.is_available():
        raise EspemgError("--ngpu asks for a GPU, but PyTorch finds none. Use --ngpu 0, or check the CUDA driver.")
    return "cuda" if gpus else "cpu"


def mixed_precision(device: str, wanted: bool = True) -> torch.autocast:
    """bfloat16 where the hardware computes in it; emulated, it is slower than float32."""
    return torch.autocast(device, torch.bfloat16, enabled=wanted and has_bfloat16(device))


@cache
def has_bfloat16(device: str) -> bool:
    if device == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())


def device_of(network: nn.Module) -> torch.device:
    return next(network.parameters()).device


def weights_of(network: nn.Module) -> dict[str, np.ndarray]:
    return {name: value.detach().cpu().numpy().copy() for name, value in network.state_dict().items()}


def load_weights(network: nn.Module, weights: Mapping[str, np.ndarray]) -> None:
    network.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})


def ready(network: Network, weights: Mapping[str, np.ndarray]) -> Network:
    """With stored weights, and set to predict."""
    load_weights(network, weights)
    return network.eval()


def start_from(network: nn.Module, weights: Mapping[str, np.ndarray]) -> None:
    """Load the weights of the model that 'model.init_from' names, or say why they do not fit."""
    shapes = {name: tuple(value.shape) for name, value in network.state_dict().items()}
    for name in sorted(shapes.keys() | weights.keys()):
        theirs = weights[name].shape if name in weights else None
        if shapes.get(name) != theirs:
            raise EspemgError(
                f"'model.init_from' names a network of another shape: its '{name}' is {theirs or 'missing'}, and ours "
                f"{shapes.get(name, 'missing')}. Use the same sizes, features and channels; `espemg info` lists them."
            )
    load_weights(network, weights)


def rows_by_name(table: np.ndarray, before: Sequence[object], now: Sequence[object]) -> np.ndarray:
    """A row for each name of `now`, from a table with one for each of `before`. A new name gets the mean row."""
    return np.stack([table[before.index(name)] if name in before else table.mean(axis=0) for name in now])


def padded(rows: Sequence[np.ndarray], step: int, device: torch.device) -> torch.Tensor:
    """Stack, with zeros after each row up to a common multiple of `step`: few shapes let kernels be reused."""
    length = -(-max(1, *map(len, rows)) // step) * step
    stacked = np.zeros((len(rows), length, *rows[0].shape[1:]), rows[0].dtype)
    for target, row in zip(stacked, rows, strict=True):
        target[: len(row)] = row
    return torch.from_numpy(stacked).to(device)


def length_mask(lengths: torch.Tensor, frames: int) -> torch.Tensor:
    """[batch, frames]: False on padding."""
    return torch.arange(frames, device=lengths.device) < lengths[:, None]


def batches_by_length(lengths: np.ndarray, frames: int, rng: np.random.Generator) -> list[list[int]]:
    """Utterances of about one length go together, up to so many `frames` with their padding."""
    lengths = lengths * rng.uniform(0.92, 1.08, len(lengths))
    groups: list[list[int]] = []
    for n in np.argsort(lengths):
        if not groups or (len(groups[-1]) + 1) * lengths[n] > frames:
            groups.append([])
        groups[-1].append(int(n))
    return [groups[n] for n in rng.permutation(len(groups))]
