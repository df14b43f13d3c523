"""Makes each training utterance different every time it is seen."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch.nn import functional

from espemg.core.frames import FRAME_RATE
from espemg.systems.joint.items import Item
from espemg.systems.joint.settings import Augmentation

_MAX_MASK_FRAMES = 12
_TEMPO_KNOT_FRAMES = 40
_NOISE_ROWS = 512  # on a CPU, drawing fresh noise for every frame would cost as much as a layer
_OFFSET_SHARE = 2 / 3  # the deviation of an utterance's offset, beside that of each frame's noise


class View(NamedTuple):
    """What the network sees of each item of a batch."""

    signals: list[np.ndarray]  # [samples, channels]
    orders: list[np.ndarray]  # the frames to play
    visible: list[np.ndarray]  # False for the frames of that order which are masked
    sessions: np.ndarray  # 0 where the session is withheld
    mixed_shares: np.ndarray | None = None  # of the item before it in the batch, in each item's features and labels


def unchanged(items: Sequence[Item]) -> View:
    return View(
        signals=[item.emg for item in items],
        orders=[np.arange(item.frames) for item in items],
        visible=[np.ones(item.frames, bool) for item in items],
        sessions=np.array([item.session for item in items]),
    )


def augmented(items: Sequence[Item], settings: Augmentation, rng: np.random.Generator) -> View:
    """The items share one mean tempo, so that their lengths stay alike."""
    signals = [remix(item.emg, settings, rng) for item in items]
    tempo = float(np.exp(rng.normal(0, settings.tempo)))
    orders = [retime(item.frames, tempo, settings, rng) for item in items]
    sessions = np.where(rng.random(len(items)) < settings.anonymous, 0, [item.session for item in items])
    visible = [unmasked(len(order), settings, rng) for order in orders]
    mixed_shares = rng.uniform(0, settings.mixup, len(items)).astype(np.float32) if settings.mixup else None
    return View(signals, orders, visible, sessions, mixed_shares)


def remix(emg: np.ndarray, settings: Augmentation, rng: np.random.Generator) -> np.ndarray:
    """As if the electrodes sat a little differently. `emg` is [samples, channels]."""
    channels = emg.shape[1]
    gains = np.exp(settings.gain * (rng.normal(size=channels) + rng.normal()) / np.sqrt(2))
    gains *= rng.random(channels) >= settings.channel_drop
    mixing = np.eye(channels) + rng.normal(0, settings.crosstalk, (channels, channels))
    return emg @ (mixing * gains).astype(np.float32)


def retime(frames: int, tempo: float, settings: Augmentation, rng: np.random.Generator) -> np.ndarray:
    """The frames to play, with a wandering tempo."""
    length = max(2, round(frames / tempo))
    knots = np.exp(rng.normal(0, settings.tempo, length // _TEMPO_KNOT_FRAMES + 2))
    position = np.cumsum(np.interp(np.linspace(0, len(knots) - 1, length), np.arange(len(knots)), knots))
    return ((position - position[0]) * (frames - 1) / (position[-1] - position[0])).round().astype(int)


def unmasked(frames: int, settings: Augmentation, rng: np.random.Generator) -> np.ndarray:
    """False in a few short stretches, which the network does not get to see."""
    visible = np.ones(frames, bool)
    for start in rng.integers(0, frames, rng.poisson(settings.masks_per_second * frames / FRAME_RATE)):
        visible[start : start + rng.integers(1, _MAX_MASK_FRAMES + 1)] = False
    return visible


def with_noise(features: torch.Tensor, deviation: float) -> torch.Tensor:
    """Add noise to each frame of `features`, [batch, frames, size], and an offset to each utterance.

    The power of EMG is itself a noisy estimate, and without this the network learns that noise by heart.
    """
    batch, frames, size = features.shape
    rows = torch.randint(_NOISE_ROWS, (batch, frames), device=features.device)
    noise = functional.embedding(rows, torch.randn(_NOISE_ROWS, size, device=features.device))
    offsets = torch.randn(batch, 1, size, device=features.device)
    return features + deviation * (noise + _OFFSET_SHARE * offsets)


def mixed(features: torch.Tensor, shares: np.ndarray) -> torch.Tensor:
    """Mixup (Zhang et al., 2018): each row of `features`, [batch, frames, size], takes a share of the row before."""
    return features.lerp(features.roll(1, 0), features.new_tensor(shares)[:, None, None])
