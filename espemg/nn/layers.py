"""Layers that several networks use. Sequences are [batch, frames, width]."""

import torch
from torch import nn
from torch.nn import functional

# What each layer remembers of earlier frames while a stream is fed piece by piece.
Memory = dict[nn.Module, torch.Tensor]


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


def with_context(
    owner: nn.Module, values: torch.Tensor, extra: int, causal: bool, memory: Memory | None
) -> torch.Tensor:
    """Lengthen by `extra` frames: zeros on both sides or, if causal, the remembered past."""
    if memory is None or owner not in memory:
        before = extra if causal else extra // 2
        longer = functional.pad(values, (0, 0, before, extra - before))
    else:
        longer = torch.cat([memory[owner], values], dim=1)
    if memory is not None:
        memory[owner] = longer[:, longer.shape[1] - extra :]
    return longer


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

    def forward(self, values: torch.Tensor, memory: Memory | None = None) -> torch.Tensor:
        longer = with_context(self, values, self.kernel - 1, self.causal, memory)
        if values.shape[1] == 1:
            mixed = (longer * self.taps).sum(dim=1, keepdim=True)
        else:
            # As a channels-last image, which spares two transpositions.
            image, taps = longer[:, None].permute(0, 3, 1, 2), self.taps.T[:, None, None]
            with torch.autocast(values.device.type, enabled=False):
                mixed = functional.conv2d(image.float(), taps, groups=len(taps)).permute(0, 2, 3, 1)[:, 0]
        return values + self.dropout(self.reduce(functional.silu(self.expand(self.norm(mixed)))))
