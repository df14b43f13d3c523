"""Layers that several networks use. Sequences are [batch, frames, width]."""

import torch
from torch import nn
from torch.nn import functional

from espemg.nn.packing import Packing

_MASKS = 32


class Dropout(nn.Module):
    """Dropout from a small set of masks: on a CPU, drawing a mask for every row costs as much as a layer."""

    def __init__(self, rate: float) -> None:
        super().__init__()
        self.rate = rate

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        if not self.training or not self.rate:
            return values
        return values * self.factors(values)

    def factors(self, values: torch.Tensor, is_kept: torch.Tensor | None = None) -> torch.Tensor:
        """What `values`, [..., width], are multiplied by. Rows get zeros where `is_kept`, [...], is False."""
        rate, device = self.rate if self.training else 0.0, values.device
        masks = (torch.rand(_MASKS, values.shape[-1], device=device) >= rate) / (1 - rate)
        rows = torch.randint(_MASKS, values.shape[:-1], device=device)
        if is_kept is not None:
            masks, rows = functional.pad(masks, (0, 0, 0, 1)), rows.where(is_kept, _MASKS)
        return functional.embedding(rows, masks.to(values.dtype))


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

    @property
    def reach(self) -> int:
        """How many frames the convolution sees to one side."""
        return self.kernel - 1 if self.causal else self.kernel // 2

    def forward(self, values: torch.Tensor, packing: Packing | None = None) -> torch.Tensor:
        """If a `packing` has made the `values`, its gaps stay zero."""
        change = self.reduce(functional.silu(self.expand(self.norm(self.convolve(values)))))
        if packing is None:
            return values + self.dropout(change)
        return torch.addcmul(values, change, self.dropout.factors(change, packing.is_filled))

    def convolve(self, values: torch.Tensor) -> torch.Tensor:
        is_symmetric = self.kernel % 2 == 1 and not self.causal
        if not is_symmetric:
            values = with_context(values, self.kernel - 1, self.causal)
        # As a channels-last image, which spares two transpositions.
        image, taps = values.unsqueeze(1).permute(0, 3, 1, 2), self.taps.T[:, None, None]
        padding = (0, self.reach if is_symmetric else 0)
        with torch.autocast(values.device.type, enabled=False):
            mixed = functional.conv2d(image.float(), taps, padding=padding, groups=len(taps))
        return mixed.permute(0, 2, 3, 1).squeeze(1)


class Blstm(nn.Module):
    """Stacked bidirectional LSTM layers whose output does not depend on padding.

    Each row is reversed within its own length; packed sequences would leave the fast CPU kernels.
    """

    def __init__(self, inputs: int, width: int, layers: int, dropout: float) -> None:
        super().__init__()
        sizes = [inputs] + [2 * width] * (layers - 1)
        self.forwards = nn.ModuleList(nn.LSTM(size, width, batch_first=True) for size in sizes)
        self.backwards = nn.ModuleList(nn.LSTM(size, width, batch_first=True) for size in sizes)
        self.dropout = Dropout(dropout)

    def forward(self, values: torch.Tensor, lengths: torch.Tensor | None = None) -> torch.Tensor:
        batch, frames = values.shape[:2]
        ends = frames if lengths is None else lengths[:, None]
        starts = frames * torch.arange(batch, device=values.device)[:, None]
        mirror = (ends - 1 - torch.arange(frames, device=values.device)) % frames + starts

        def reverse(rows: torch.Tensor) -> torch.Tensor:
            return functional.embedding(mirror, rows.flatten(0, 1))

        for onward, back in zip(self.forwards, self.backwards, strict=True):
            values = self.dropout(torch.cat([_recur(onward, values), reverse(_recur(back, reverse(values)))], dim=2))
        return values


def _recur(layer: nn.Module, values: torch.Tensor) -> torch.Tensor:
    """Under autocast cuDNN's LSTM takes float16 whichever type is asked for, and small gradients would vanish."""
    if not values.is_cuda:
        return layer(values)[0]
    with torch.autocast("cuda", enabled=False):
        return layer(values.float())[0]


class TimeConvolution(nn.Module):
    """A convolution over time as one matrix product, which is the quicker way on a CPU. The kernel is odd."""

    def __init__(self, inputs: int, outputs: int, kernel: int) -> None:
        super().__init__()
        self.kernel = kernel
        self.linear = nn.Linear(kernel * inputs, outputs)

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        longer, frames = with_context(values, self.kernel - 1, False), values.shape[1]
        return self.linear(torch.cat([longer[:, n : n + frames] for n in range(self.kernel)], dim=2))
