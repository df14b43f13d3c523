"""Layers that several networks use. Sequences are [batch, frames, width]."""

import torch
from torch import nn
from torch.nn import functional


class Dropout(nn.Module):
    """Dropout from a small set of masks: on a CPU, drawing a mask for every row costs as much as a layer."""

    def __init__(self, rate: float) -> None:
        super().__init__()
        self.rate = rate

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        if not self.training or not self.rate:
            return values
        masks = torch.rand(32, values.shape[-1], device=values.device) >= self.rate
        rows = torch.randint(32, values.shape[:-1], device=values.device)
        return values * functional.embedding(rows, (masks / (1 - self.rate)).to(values.dtype))


def with_context(values: torch.Tensor, extra: int, causal: bool) -> torch.Tensor:
    """Lengthen by `extra` frames of zeros: on both sides or, if causal, before."""
    before = extra if causal else extra // 2
    return functional.pad(values, (0, 0, before, extra - before))


class ConvolutionBlock(nn.Module):
    """A depthwise convolution over time, then a feed-forward layer, around a residual path."""

    def __init__(self, width: int, kernel: int, dropout: float, causal: bool) -> None:
        super().__init__()
        self.kernel, self.causal = kernel, causal
        self.taps = nn.Parameter(torch.randn(kernel, width) / kernel**0.5)
        self.norm = nn.LayerNorm(width)
        self.expand = nn.Linear(width, 3 * width)
        self.reduce = nn.Linear(3 * width, width)
        self.dropout = Dropout(dropout)

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        # As a channels-last image, which spares two transpositions.
        image = with_context(values, self.kernel - 1, self.causal)[:, None].permute(0, 3, 1, 2)
        taps = self.taps.T[:, None, None]
        with torch.autocast(values.device.type, enabled=False):
            mixed = functional.conv2d(image.float(), taps, groups=len(taps)).permute(0, 2, 3, 1)[:, 0]
        return values + self.dropout(self.reduce(functional.silu(self.expand(self.norm(mixed)))))
