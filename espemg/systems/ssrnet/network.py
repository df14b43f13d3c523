"""SSRNet's network. Sequences are [batch, frames, width]; masks are [batch, frames, 1], False on padding.

Padding is zeroed before every convolution and hidden from attention, and layer norms stand in for batch norms, so
an utterance's output does not depend on its batch.
"""

from itertools import pairwise

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from espemg.align.dtw import whole_durations
from espemg.nn.layers import ConvolutionBlock, Dropout, TimeConvolution
from espemg.nn.runtime import length_mask, padded
from espemg.systems.ssrnet.settings import SsrnetSettings

_POSTNET_KERNEL, _DURATION_KERNEL = 5, 3


class FeedForwardTransformer(nn.Module):
    """Self-attention, then two convolutions over time."""

    def __init__(self, s: SsrnetSettings) -> None:
        super().__init__()
        self.heads = s.heads
        self.attention_norm, self.convolution_norm = nn.LayerNorm(s.width), nn.LayerNorm(s.width)
        self.queries_keys_values, self.attended = nn.Linear(s.width, 3 * s.width), nn.Linear(s.width, s.width)
        self.expand = TimeConvolution(s.width, s.hidden, s.kernel)
        self.reduce = TimeConvolution(s.hidden, s.width, s.kernel)
        self.dropout = Dropout(s.dropout)

    def forward(self, values: torch.Tensor, mask: torch.Tensor) -> torch.Tensor:
        parts = self.queries_keys_values(self.attention_norm(values)).unflatten(2, (3, self.heads, -1))
        queries, keys, contents = parts.permute(2, 0, 3, 1, 4)
        heard = functional.scaled_dot_product_attention(queries, keys, contents, mask.transpose(1, 2)[:, None])
        values = values + self.dropout(self.attended(heard.transpose(1, 2).flatten(2)))
        inner = functional.relu(self.expand(self.convolution_norm(values) * mask))
        return values + self.dropout(self.reduce(inner * mask))


class _Stack(nn.Module):
    def __init__(self, s: SsrnetSettings, layers: int) -> None:
        super().__init__()
        self.position_scale = nn.Parameter(torch.ones(()))
        self.blocks = nn.ModuleList(FeedForwardTransformer(s) for _ in range(layers))
        self.norm = nn.LayerNorm(s.width)

    def forward(self, values: torch.Tensor, mask: torch.Tensor) -> torch.Tensor:
        frames, width = values.shape[1:]
        rates = 1e-4 ** (torch.arange(0, width, 2, device=values.device) / width)
        angles = torch.arange(frames, device=values.device)[:, None] * rates
        values = values + self.position_scale * torch.cat([angles.sin(), angles.cos()], dim=1)
        for block in self.blocks:
            values = block(values, mask)
        return self.norm(values)


class _LocalStack(nn.Module):
    """Order comes from a convolution before each block: an hour of EMG is too little for position codes."""

    def __init__(self, s: SsrnetSettings, layers: int) -> None:
        super().__init__()
        self.local = nn.ModuleList(ConvolutionBlock(s.width, s.local_kernel, s.dropout, False) for _ in range(layers))
        self.blocks = nn.ModuleList(FeedForwardTransformer(s) for _ in range(layers))
        self.norm = nn.LayerNorm(s.width)

    def forward(self, values: torch.Tensor, mask: torch.Tensor) -> torch.Tensor:
        for local, block in zip(self.local, self.blocks, strict=True):
            values = block(local(values * mask), mask)
        return self.norm(values)


class _Convolutions(nn.Module):
    """Each layer is normalised and activated, but for a last one that maps to `outputs`."""

    def __init__(self, sizes: list[int], kernel: int, activation: nn.Module, dropout: float, last: nn.Module) -> None:
        super().__init__()
        self.layers = nn.ModuleList(
            nn.Sequential(TimeConvolution(a, b, kernel), nn.LayerNorm(b), activation, Dropout(dropout))
            for a, b in pairwise(sizes)
        ).append(last)

    def forward(self, values: torch.Tensor, mask: torch.Tensor) -> torch.Tensor:
        for layer in self.layers:
            values = layer(values * mask)
        return values.float()


class SsrnetNetwork(nn.Module):
    def __init__(self, s: SsrnetSettings, inputs: int, outputs: int, conditions: int, labels: int) -> None:
        super().__init__()
        self.labels_after_decoder = s.toneme_position == "after_decoder"
        self.entry = nn.Sequential(Dropout(s.input_dropout), nn.Linear(inputs, s.width), nn.ReLU())
        self.conditions = nn.Parameter(torch.zeros(conditions, s.width))
        stack = _LocalStack if s.local_kernel else _Stack
        self.encoder, self.decoder = stack(s, s.encoder_layers), stack(s, s.decoder_layers)
        sizes = [s.width, s.duration_width, s.duration_width]
        self.durations = _Convolutions(sizes, _DURATION_KERNEL, nn.ReLU(), s.dropout, nn.Linear(sizes[-1], 1))
        self.spectra = nn.Linear(s.width, outputs)
        sizes = [outputs] + [s.postnet_width] * (s.postnet_layers - 1)
        last = TimeConvolution(sizes[-1], outputs, _POSTNET_KERNEL)
        self.postnet = _Convolutions(sizes, _POSTNET_KERNEL, nn.Tanh(), s.postnet_dropout, last)
        self.labels, self.audible_emg = nn.Linear(s.width, labels), nn.Linear(s.width, inputs)

    def encode(
        self, emg: torch.Tensor, lengths: torch.Tensor, conditions: torch.Tensor
    ) -> tuple[torch.Tensor, torch.Tensor]:
        """The hidden sequence, and each frame's predicted duration."""
        mask = length_mask(lengths, emg.shape[1])[..., None]
        hidden = self.encoder(self.entry(emg) + self.conditions[conditions][:, None], mask)
        return hidden, 1 + self.durations(hidden, mask)[..., 0]

    def decode(self, hidden: torch.Tensor, lengths: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """Spectra before and after the postnet, and the scores of the labels."""
        mask = length_mask(lengths, hidden.shape[1])[..., None]
        decoded = self.decoder(hidden, mask)
        before = self.spectra(decoded).float()
        scores = self.labels(decoded if self.labels_after_decoder else hidden).float()
        return before, before + self.postnet(before, mask), scores

    def forward(self, emg: torch.Tensor, lengths: torch.Tensor, conditions: torch.Tensor) -> torch.Tensor:
        hidden, predicted = self.encode(emg, lengths, conditions)
        own = [
            whole_durations(row[:n]) for row, n in zip(predicted.detach().cpu().numpy(), lengths.tolist(), strict=True)
        ]
        return self.decode(*regulate(hidden, own))[1]

    def unwarped(self, emg: torch.Tensor, lengths: torch.Tensor, conditions: torch.Tensor) -> torch.Tensor:
        return self.decode(self.encode(emg, lengths, conditions)[0], lengths)[1]


def regulate(hidden: torch.Tensor, durations: list[np.ndarray], step: int = 1) -> tuple[torch.Tensor, torch.Tensor]:
    """The length regulator: each frame repeated as often as its duration says, and the new lengths."""
    sources = [np.repeat(np.arange(len(row)), row) + n * hidden.shape[1] for n, row in enumerate(durations)]
    lengths = torch.tensor(list(map(len, sources)), device=hidden.device)
    return functional.embedding(padded(sources, step, hidden.device), hidden.flatten(0, 1)), lengths
