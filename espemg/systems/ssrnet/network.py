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

    def __init__(self, settings: SsrnetSettings) -> None:
        super().__init__()
        self.heads = settings.heads
        self.attention_norm, self.convolution_norm = nn.LayerNorm(settings.width), nn.LayerNorm(settings.width)
        self.queries_keys_values, self.attended = (
            nn.Linear(settings.width, 3 * settings.width),
            nn.Linear(settings.width, settings.width),
        )
        self.expand = TimeConvolution(settings.width, settings.hidden, settings.kernel)
        self.reduce = TimeConvolution(settings.hidden, settings.width, settings.kernel)
        self.dropout = Dropout(settings.dropout)

    def forward(self, values: torch.Tensor, mask: torch.Tensor) -> torch.Tensor:
        """`values` and the result are [batch, frames, width], and `mask` is [batch, frames, 1]."""
        parts = self.queries_keys_values(self.attention_norm(values)).unflatten(2, (3, self.heads, -1))
        queries, keys, contents = parts.permute(2, 0, 3, 1, 4)  # each [batch, heads, frames, width / heads]
        attention_output = functional.scaled_dot_product_attention(
            queries, keys, contents, mask.transpose(1, 2)[:, None]
        )
        values = values + self.dropout(self.attended(attention_output.transpose(1, 2).flatten(2)))
        inner = functional.relu(self.expand(self.convolution_norm(values) * mask))
        return values + self.dropout(self.reduce(inner * mask))


class _Stack(nn.Module):
    """Transformer blocks that learn the order of frames from sinusoidal position codes, as in the paper."""

    def __init__(self, settings: SsrnetSettings, layers: int) -> None:
        super().__init__()
        self.position_scale = nn.Parameter(torch.ones(()))
        self.blocks = nn.ModuleList(FeedForwardTransformer(settings) for _ in range(layers))
        self.norm = nn.LayerNorm(settings.width)

    def forward(self, values: torch.Tensor, mask: torch.Tensor) -> torch.Tensor:
        """`values` and the result are [batch, frames, width], and `mask` is [batch, frames, 1]."""
        frames, width = values.shape[1:]
        rates = 1e-4 ** (torch.arange(0, width, 2, device=values.device) / width)
        angles = torch.arange(frames, device=values.device)[:, None] * rates
        values = values + self.position_scale * torch.cat([angles.sin(), angles.cos()], dim=1)
        for block in self.blocks:
            values = block(values, mask)
        return self.norm(values)


class _LocalStack(nn.Module):
    """Order comes from a convolution before each block: an hour of EMG is too little for position codes."""

    def __init__(self, settings: SsrnetSettings, layers: int) -> None:
        super().__init__()
        self.local = nn.ModuleList(
            ConvolutionBlock(settings.width, settings.local_kernel, settings.dropout, False) for _ in range(layers)
        )
        self.blocks = nn.ModuleList(FeedForwardTransformer(settings) for _ in range(layers))
        self.norm = nn.LayerNorm(settings.width)

    def forward(self, values: torch.Tensor, mask: torch.Tensor) -> torch.Tensor:
        """`values` and the result are [batch, frames, width], and `mask` is [batch, frames, 1]."""
        for local, block in zip(self.local, self.blocks, strict=True):
            values = block(local(values * mask), mask)
        return self.norm(values)


class _Convolutions(nn.Module):
    """Convolutions through the widths in `sizes`, each normalised and activated, and then the layer `last`."""

    def __init__(self, sizes: list[int], kernel: int, activation: nn.Module, dropout: float, last: nn.Module) -> None:
        super().__init__()
        self.layers = nn.ModuleList(
            nn.Sequential(TimeConvolution(a, b, kernel), nn.LayerNorm(b), activation, Dropout(dropout))
            for a, b in pairwise(sizes)
        ).append(last)

    def forward(self, values: torch.Tensor, mask: torch.Tensor) -> torch.Tensor:
        """Map `values`, [batch, frames, sizes[0]], to [batch, frames, the last layer's width].

        `mask` is [batch, frames, 1].
        """
        for layer in self.layers:
            values = layer(values * mask)
        return values.float()


class SsrnetNetwork(nn.Module):
    def __init__(self, settings: SsrnetSettings, inputs: int, outputs: int, conditions: int, labels: int) -> None:
        super().__init__()
        self.labels_after_decoder = settings.toneme_position == "after_decoder"
        self.entry = nn.Sequential(Dropout(settings.input_dropout), nn.Linear(inputs, settings.width), nn.ReLU())
        self.conditions = nn.Parameter(torch.zeros(conditions, settings.width))
        stack = _LocalStack if settings.local_kernel else _Stack
        self.encoder, self.decoder = stack(settings, settings.encoder_layers), stack(settings, settings.decoder_layers)
        sizes = [settings.width, settings.duration_width, settings.duration_width]
        self.durations = _Convolutions(sizes, _DURATION_KERNEL, nn.ReLU(), settings.dropout, nn.Linear(sizes[-1], 1))
        self.spectra = nn.Linear(settings.width, outputs)
        sizes = [outputs] + [settings.postnet_width] * (settings.postnet_layers - 1)
        last = TimeConvolution(sizes[-1], outputs, _POSTNET_KERNEL)
        self.postnet = _Convolutions(sizes, _POSTNET_KERNEL, nn.Tanh(), settings.postnet_dropout, last)
        self.labels, self.audible_emg = nn.Linear(settings.width, labels), nn.Linear(settings.width, inputs)

    def encode(
        self, emg: torch.Tensor, lengths: torch.Tensor, conditions: torch.Tensor
    ) -> tuple[torch.Tensor, torch.Tensor]:
        """Return the hidden sequence, [batch, frames, width], and each frame's predicted duration, [batch, frames].

        `emg` is [batch, frames, inputs]. `lengths` and `conditions` are [batch].
        """
        mask = length_mask(lengths, emg.shape[1])[..., None]
        hidden = self.encoder(self.entry(emg) + self.conditions[conditions][:, None], mask)
        return hidden, 1 + self.durations(hidden, mask)[..., 0]

    def decode(self, hidden: torch.Tensor, lengths: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """Return the spectra before and after the postnet, each [batch, frames, outputs], and the labels' scores.

        `hidden` is [batch, frames, width], `lengths` is [batch], and the scores are [batch, frames, labels].
        """
        mask = length_mask(lengths, hidden.shape[1])[..., None]
        decoded = self.decoder(hidden, mask)
        before = self.spectra(decoded).float()
        scores = self.labels(decoded if self.labels_after_decoder else hidden).float()
        return before, before + self.postnet(before, mask), scores

    def forward(self, emg: torch.Tensor, lengths: torch.Tensor, conditions: torch.Tensor) -> torch.Tensor:
        """Map `emg`, [batch, EMG frames, inputs], to spectra in the predicted timing, [batch, speech frames, outputs].

        `lengths` and `conditions` are [batch].
        """
        hidden, predicted = self.encode(emg, lengths, conditions)
        rows = predicted.detach().cpu().numpy()
        durations = [whole_durations(row[:length]) for row, length in zip(rows, lengths.tolist(), strict=True)]
        return self.decode(*regulate(hidden, durations))[1]

    def unwarped(self, emg: torch.Tensor, lengths: torch.Tensor, conditions: torch.Tensor) -> torch.Tensor:
        """Like `forward`, but the spectra keep the timing of the EMG: [batch, EMG frames, outputs]."""
        return self.decode(self.encode(emg, lengths, conditions)[0], lengths)[1]


def regulate(hidden: torch.Tensor, durations: list[np.ndarray], step: int = 1) -> tuple[torch.Tensor, torch.Tensor]:
    """The length regulator: repeat each frame of `hidden`, [batch, frames, width], as often as its duration says.

    Return the new sequences, [batch, new frames, width], padded to a multiple of `step`, and their lengths, [batch].
    """
    sources = [np.repeat(np.arange(len(row)), row) + n * hidden.shape[1] for n, row in enumerate(durations)]
    lengths = torch.tensor(list(map(len, sources)), device=hidden.device)
    return functional.embedding(padded(sources, step, hidden.device), hidden.flatten(0, 1)), lengths
