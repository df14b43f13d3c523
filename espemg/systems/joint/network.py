"""The joint network: learned filters, an encoder that scores units, and a speech decoder on top of both."""

from typing import cast

import numpy as np
import torch
from torch import nn

from espemg.core.frames import FRAME_RATE
from espemg.nn.layers import ConvolutionBlock, Dropout, with_context
from espemg.nn.packing import Packing
from espemg.systems.joint.settings import JointSettings
from espemg.systems.joint.shape import (
    FILTER_FRAMES,
    FILTER_SCALE,
    GUIDED_DAMPING,
    POWER_FLOOR,
    POWER_SCALE,
    SLOW_SCALE,
    STEP,
    filter_stride,
)


class Filterbank(nn.Module):
    """Samples to the log powers of filters across channels and time, and each channel's slow waveform."""

    def __init__(self, channels: int, samples: int, settings: JointSettings) -> None:
        super().__init__()
        self.samples, self.causal = samples, settings.causal
        self.stride = filter_stride(samples)
        taps = _band_filters(channels, FILTER_FRAMES * samples, samples * FRAME_RATE, settings.filters)
        self.taps = nn.Parameter(torch.tensor(taps / FILTER_SCALE, dtype=torch.float32), settings.learn_filters)
        self.size = settings.filters + channels

    def forward(self, emg: torch.Tensor) -> torch.Tensor:
        """[batch, samples, channels] to [batch, frames, size]."""
        length = FILTER_FRAMES * self.samples
        longer = with_context(emg, length - self.stride, self.causal)
        windows = longer.flatten(1).unfold(1, length * emg.shape[2], self.stride * emg.shape[2])
        power = (windows @ (self.taps * FILTER_SCALE)).square().unflatten(1, (-1, self.samples // self.stride))
        slow = emg.unflatten(1, (-1, self.samples)).mean(dim=2)
        both = with_context(torch.cat([power.mean(dim=2).float(), slow], dim=2), 1, True)
        power, slow = (both[:, 1:] + both[:, :-1]).split([self.taps.shape[1], emg.shape[2]], dim=2)
        return torch.cat([POWER_SCALE * torch.log(power + POWER_FLOOR), torch.asinh(SLOW_SCALE * slow)], dim=2)


def _band_filters(channels: int, length: int, rate: float, count: int) -> np.ndarray:
    """[length * channels, count]: wavelets on each channel, then on the differences of random pairs."""
    rng = np.random.default_rng(0)
    time = (np.arange(length) - (length - 1) / 2) / rate
    centres = np.geomspace(30, min(0.42 * rate, 400), 5)
    filters = np.zeros((length, channels, count))
    for n in range(count):
        hz = centres[n // channels % len(centres)]
        wavelet = np.exp(-0.5 * (time * hz / 0.4) ** 2) * np.cos(2 * np.pi * hz * time + rng.uniform(0, np.pi))
        filters[:, n % channels, n] = wavelet - wavelet.mean()
        if n >= len(centres) * channels and channels > 1:
            other = (n + rng.integers(1, channels)) % channels
            filters[:, other, n] = -filters[:, n % channels, n]
    return (filters / np.linalg.norm(filters, axis=(0, 1))).reshape(-1, count)


class JointNetwork(nn.Module):
    """Row 0 of the session tables stands for a session that the network does not know."""

    def __init__(
        self,
        settings: JointSettings,
        channels: int,
        samples: int,
        sessions: int,
        heads: list[int],
        acoustic: int,
    ) -> None:
        super().__init__()
        width = settings.width

        def blocks(count: int) -> nn.ModuleList:
            return nn.ModuleList(
                ConvolutionBlock(width, settings.kernel, settings.dropout, settings.causal) for _ in range(count)
            )

        self.heads = heads
        self.filterbank = Filterbank(channels, samples, settings)
        self.dropout = Dropout(settings.dropout)
        self.entry = nn.Linear(STEP * self.filterbank.size, width)
        self.session_gain = nn.Parameter(torch.zeros(sessions + 1, self.filterbank.size))
        self.session_bias = nn.Parameter(torch.zeros(sessions + 1, width))
        self.encoder = blocks(settings.blocks)
        self.encoder_norm = nn.LayerNorm(width)
        self.units = nn.Linear(width, STEP * sum(heads))
        self.from_units = nn.Linear(STEP * sum(heads), width)
        self.from_encoder = nn.Linear(width, width)
        self.voice = nn.Parameter(torch.zeros(sessions + 1, width))
        self.guidance = nn.Parameter(torch.zeros(width))
        self.decoder = blocks(settings.speech_blocks)
        self.speech = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, STEP * max(acoustic, 1)))
        nn.init.normal_(self.from_units.weight, std=0.3)

    def encode(
        self, features: torch.Tensor, sessions: torch.Tensor, steps: torch.Tensor | None = None
    ) -> tuple[torch.Tensor, torch.Tensor]:
        """`features` are the filterbank's, [batch, frames, size], and `sessions` their rows in the tables, [batch].

        `steps`, [batch], are the utterances' lengths, after which the outputs mean nothing.
        Returns the hidden sequence, [batch, steps, width], and the log probabilities of all heads side by side,
        [batch, frames, outputs].
        """
        features = self.dropout(features * (1 + self.session_gain[sessions][:, None]))
        hidden = self.entry(_grouped(features)).float() + self.session_bias[sessions][:, None]
        hidden = self.encoder_norm(self.through_blocks(self.encoder, hidden, steps))
        logits = _ungrouped(self.units(hidden)).float()
        return hidden, torch.cat([head.log_softmax(dim=2) for head in logits.split(self.heads, dim=2)], dim=2)

    def decode(
        self,
        hidden: torch.Tensor,
        units: torch.Tensor,
        guided: torch.Tensor,
        sessions: torch.Tensor,
        steps: torch.Tensor | None = None,
    ) -> torch.Tensor:
        """Normalised acoustic features, [batch, frames, features], in the voices of `sessions`, [batch].

        `hidden` is the encoder's, [batch, steps, width], and `units` are probabilities, [batch, frames, outputs].
        `guided`, [batch], is 1 where they are the true units and 0 where they are guesses. `steps` are as in `encode`.
        """
        flag = guided.float()[:, None, None]
        hidden = self.from_encoder(hidden).float() * (1 - GUIDED_DAMPING * flag) + self.from_units(_grouped(units))
        hidden = hidden + self.voice[sessions][:, None] + flag * self.guidance
        return _ungrouped(self.speech(self.through_blocks(self.decoder, hidden, steps))).float()

    @staticmethod
    def through_blocks(blocks: nn.ModuleList, hidden: torch.Tensor, steps: torch.Tensor | None) -> torch.Tensor:
        """`hidden` is [batch, steps, width]. Given the utterances' lengths, the blocks leave out their padding."""
        if steps is None:
            return nn.Sequential(*blocks)(hidden)
        packing = Packing(steps, hidden.shape[1], cast(ConvolutionBlock, blocks[0]).reach, hidden.device)
        packed = packing.pack(hidden)
        for block in blocks:
            packed = block(packed, packing)
        return packing.unpack(packed)


def _grouped(frames: torch.Tensor) -> torch.Tensor:
    """[batch, frames, size] to [batch, steps, STEP * size]."""
    return frames.reshape(len(frames), -1, STEP * frames.shape[2])


def _ungrouped(steps: torch.Tensor) -> torch.Tensor:
    return steps.reshape(len(steps), -1, steps.shape[2] // STEP)
