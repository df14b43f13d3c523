"""Blocks over phones predict their durations, and blocks over frames the acoustic features, as in FastSpeech."""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from espemg.nn.layers import ConvolutionBlock
from espemg.nn.runtime import padded
from espemg.systems.synthesiser.script import PLACES
from espemg.systems.synthesiser.settings import SynthesiserSettings

_STEP = 2  # frames that the blocks take at a time
_PARTS = 4  # of a phone, each with an embedding of its own
_KERNEL, _TYPICAL_FRAMES = 5, 8


class SynthesiserNetwork(nn.Module):
    def __init__(self, settings: SynthesiserSettings, phones: int, voices: int, acoustic: int) -> None:
        super().__init__()
        width = settings.width

        def blocks(count: int) -> nn.ModuleList:
            return nn.ModuleList(ConvolutionBlock(width, _KERNEL, settings.dropout, False) for _ in range(count))

        sizes = phones, PLACES, voices, phones * _PARTS
        self.phone, self.place, self.voice, self.part = (nn.Embedding(size, width) for size in sizes)
        for table in (self.phone, self.place, self.voice, self.part):
            nn.init.normal_(table.weight, std=0.3)
        self.encoder, self.decoder = blocks(settings.phone_blocks), blocks(settings.frame_blocks)
        self.duration = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, 1))
        self.timing = nn.Parameter(0.3 * torch.randn(2, width))
        self.entry = nn.Linear(_STEP * width, width)
        self.speech = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, _STEP * acoustic))

    def encode(self, scripts: list[np.ndarray], voices: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """Return the hidden sequence, [batch, phones, width], and the log of each phone's frames, [batch, phones].

        Each script is [phones, 2]: a phone and its place. `voices` is [batch].
        """
        rows = padded(scripts, 8, voices.device)
        inside = padded([np.ones((len(script), 1), np.float32) for script in scripts], 8, voices.device)
        hidden = self.phone(rows[..., 0]) + self.place(rows[..., 1]) + self.voice(voices)[:, None]
        for block in self.encoder:
            hidden = block(hidden * inside)
        return hidden, self.duration(hidden)[..., 0].float() + np.log(_TYPICAL_FRAMES)

    def decode(
        self, hidden: torch.Tensor, scripts: list[np.ndarray], durations: list[np.ndarray], voices: torch.Tensor
    ) -> torch.Tensor:
        """Return normalised acoustic features, [batch, frames, acoustic], from `hidden`, [batch, phones, width].

        `durations` holds each utterance's number of frames for each phone, and `voices` is [batch].
        """
        frame_descriptions = (_frames(*pair) for pair in zip(scripts, durations, strict=True))
        owners, parts, timing = (
            padded(rows, 16 * _STEP, voices.device) for rows in zip(*frame_descriptions, strict=True)
        )
        starts = hidden.shape[1] * torch.arange(len(hidden), device=voices.device)[:, None]
        frames = functional.embedding(owners + starts, hidden.flatten(0, 1)) + self.part(parts) + timing @ self.timing
        hidden = self.entry(frames.reshape(len(frames), -1, _STEP * frames.shape[2])) + self.voice(voices)[:, None]
        for block in self.decoder:
            hidden = block(hidden)
        return self.speech(hidden).float().reshape(*frames.shape[:2], -1)


def _frames(script: np.ndarray, durations: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Describe each frame of an utterance by three arrays.

    They hold its row in the script, [frames]; the number of its part of that phone, [frames]; and how far through the
    phone it lies and how long the phone is, [frames, 2].
    """
    owners = np.repeat(np.arange(len(script)), durations)
    through = (np.arange(len(owners)) - (np.cumsum(durations) - durations)[owners] + 0.5) / durations[owners]
    timing = np.column_stack([4 * through - 2, np.log(durations[owners] / _TYPICAL_FRAMES)])
    return owners, script[owners, 0] * _PARTS + (through * _PARTS).astype(int), timing.astype(np.float32)
