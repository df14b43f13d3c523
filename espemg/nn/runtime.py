"""Devices, precision, and weights as plain arrays."""

from collections.abc import Mapping
from functools import cache

import numpy as np
import torch
from torch import nn

from espemg.core.errors import EspemgError


def choose_device(gpus: int) -> str:
    if gpus and not torch.cuda.is_available():
        raise EspemgError("--ngpu asks for a GPU, but PyTorch finds none. Use --ngpu 0, or check the CUDA driver.")
    return "cuda" if gpus else "cpu"


def mixed_precision(device: str, wanted: bool = True) -> torch.autocast:
    """bfloat16 where the hardware computes in it; emulated, it is slower than float32."""
    return torch.autocast(device, torch.bfloat16, enabled=wanted and _has_bfloat16(device))


@cache
def _has_bfloat16(device: str) -> bool:
    if device == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return bool(getattr(torch.cpu, "_is_avx512_bf16_supported", bool)())


def device_of(network: nn.Module) -> torch.device:
    return next(network.parameters()).device


def weights_of(network: nn.Module) -> dict[str, np.ndarray]:
    return {name: value.detach().cpu().numpy().copy() for name, value in network.state_dict().items()}


def load_weights(network: nn.Module, weights: Mapping[str, np.ndarray]) -> None:
    network.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
