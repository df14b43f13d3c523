"""The package's Parallel WaveGAN generator, set to correct a source in a few frequency bands.

From noise alone it needs days on a GPU to find the harmonics. Given them, it learns the rest in minutes on a CPU.
"""

from typing import Any

import torch
from torch import nn
from torch.nn import functional

from espemg.vocoders.wavegan import package

_SUBBANDS, _SUBBAND_FILTER = 8, {"taps": 62, "cutoff_ratio": 0.0795}
_LEAST_LEVEL, _USUAL_LOG_LEVEL = 1e-5, -2.5
_MOST_LOG_GAIN = 3


class SourceParallelWaveGANGenerator(nn.Module):
    """Each frame of its input holds `aux_channels` mel bands, and then that frame's `hop` samples of the source."""

    def __init__(self, aux_channels: int, aux_context_window: int, hop: int, out_channels: int, **sizes: Any) -> None:
        """`sizes` are those of the package's generator. `out_channels` is 1, so that its trainer joins no bands."""
        super().__init__()
        self.mel_bands, self.context, self.hop = aux_channels, aux_context_window, hop
        width = sizes["residual_channels"]
        self.pqmf = package.load("layers").PQMF(_SUBBANDS, **_SUBBAND_FILTER)
        self.mel_encoder = nn.Sequential(
            nn.Conv1d(aux_channels, 4 * width, 2 * aux_context_window + 1),
            nn.GELU(),
            nn.Conv1d(4 * width, 2 * width, 1),
        )
        self.network = package.load("models").ParallelWaveGANGenerator(
            in_channels=3 * _SUBBANDS,  # the source, noise, and the source's level
            out_channels=2 * _SUBBANDS,  # a gain on the source, and what is added to it
            aux_channels=width,
            upsample_conditional_features=False,
            use_weight_norm=False,
            **sizes,
        )
        nn.init.zeros_(self.network.last_conv_layers[-1].weight)  # so that it starts as its source

    def forward(self, noise: torch.Tensor, frames: torch.Tensor) -> torch.Tensor:
        """Noise and result are [batch, 1, samples]. `frames` is [batch, mel bands + hop, frames with their context]."""
        mels, source = frames[:, : self.mel_bands], frames[:, self.mel_bands :].transpose(1, 2).flatten(1)[:, None]
        steps = self.hop // _SUBBANDS  # of a band, in a frame
        bands = self.pqmf.analysis(source)
        levels = functional.avg_pool1d(bands.square(), 2 * steps + 1, 1, steps).sqrt() + _LEAST_LEVEL
        inner = slice(self.context * steps, bands.shape[2] - self.context * steps)
        bands, levels = bands[..., inner], levels[..., inner]
        half_frames = self.mel_encoder(mels).unflatten(1, (-1, 2)).transpose(2, 3).flatten(2)
        conditions = functional.interpolate(half_frames, bands.shape[2], mode="linear")
        inputs = torch.cat([bands / levels, noise.view_as(bands), levels.log10() - _USUAL_LOG_LEVEL], dim=1)
        gains, additions = self.network(inputs, conditions).chunk(2, dim=1)
        correction = self.pqmf.synthesis(bands * gains.clamp(max=_MOST_LOG_GAIN).expm1() + levels * additions)
        return source[..., inner.start * _SUBBANDS : inner.stop * _SUBBANDS] + correction

    def inference(self, frames: torch.Tensor) -> torch.Tensor:
        """[frames, mel bands + hop] to [samples, 1], as the package's generators do."""
        padded = functional.pad(frames.T[None], (self.context, self.context), mode="replicate")
        return self(torch.randn(1, 1, len(frames) * self.hop), padded)[0].T

    def remove_weight_norm(self) -> None:
        """It has none."""
