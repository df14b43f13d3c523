"""The joint model's batches and loss."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np
import torch
from torch.nn import functional

from espemg.asr.graph import Graph, sentence
from espemg.asr.viterbi import best_path, path_states
from espemg.formats.lexicon import Lexicon
from espemg.nn.runtime import batches_by_length, device_of, padded
from espemg.nn.trainer import Objective
from espemg.systems.joint import augment, sequence_loss
from espemg.systems.joint.network import JointNetwork
from espemg.systems.joint.settings import JointSettings
from espemg.systems.joint.shape import STEP
from espemg.systems.joint.units import PhoneStates, Units
from espemg.systems.speech_loss import speech_errors

_SMOOTHING = 0.1
_SOFT_SHARE = 0.6  # of a frame's label, where a teacher gives one
_LENGTH_STEP = 16 * STEP
_KEPT_GRAPHS = 1000


@dataclass
class Item:
    emg: np.ndarray  # normalised, [samples, channels]
    frames: int
    session: int
    words: tuple[str, ...]
    states: np.ndarray | None  # [frames, 4]; without them the network aligns the words itself
    trusted: bool  # whether the states come from audio
    acoustic: np.ndarray | None  # normalised
    soft_labels: np.ndarray | None = None  # [frames, classes]


class Batch(NamedTuple):
    members: list[int]
    realign: bool


class _View(NamedTuple):
    """What the network sees of each item of a batch."""

    signals: list[np.ndarray]
    orders: list[np.ndarray]  # the frames to play
    visible: list[np.ndarray]
    sessions: np.ndarray


@dataclass
class JointObjective(Objective[Batch]):
    train: Sequence[Item]
    dev: Sequence[Item]
    units: Units
    lexicon: Lexicon
    settings: JointSettings
    deviation: np.ndarray  # of the acoustic features

    def batches(self, done: float | None, rng: np.random.Generator) -> list[Batch]:
        groups = batches_by_length(self._lengths[done is not None], self.settings.batch_frames, rng)
        return [Batch(group, done is not None and done >= self.settings.realign_from) for group in groups]

    def loss(self, network: JointNetwork, batch: Batch, rng: np.random.Generator) -> tuple[torch.Tensor, int]:
        items, device = [(self.train if network.training else self.dev)[n] for n in batch.members], device_of(network)
        labels = [None if batch.realign and not item.trusted else item.states for item in items]
        view = self._augmented(items, rng) if network.training else _unchanged(items)
        hidden, outputs = _encode(network, view)
        states = [
            self._align(item, outputs[n, : len(order)]) if given is None else given[order]
            for n, (item, given, order) in enumerate(zip(items, labels, view.orders, strict=True))
        ]
        length, unaligned = outputs.shape[1], np.zeros((0, 4), int)
        rows = [self.units.targets(unaligned if own is None else own) for own in states]
        targets, aligned = padded(rows, length, device), padded([np.ones(len(r), bool) for r in rows], length, device)
        if not isinstance(self.units, PhoneStates):
            total = self._ctc(outputs, items, view.orders)
        else:
            total = self._cross_entropy(outputs, targets, aligned)
            total = total + (_distillation(outputs, targets, aligned, items, view) if network.training else 0)
            if self.settings.sequence_weight:
                total = total + self.settings.sequence_weight * self._sequence_loss(outputs, states, self.units)
        spoken = {n: item.acoustic[view.orders[n]] for n, item in enumerate(items) if item.acoustic is not None}
        if spoken and self.settings.speech_weight:
            # Half of the utterances are spoken from their true units, and half from the network's guesses.
            chosen = list(spoken)
            guided = torch.from_numpy(rng.random(len(chosen)) < 0.5).to(device)
            guessed = outputs[chosen].detach().exp()
            true = torch.zeros_like(guessed).scatter_(2, targets[chosen], 1.0)
            voices = torch.tensor([items[n].session for n in chosen], device=device)
            speech = network.decode(hidden[chosen], torch.where(guided[:, None, None], true, guessed), guided, voices)
            errors = speech_errors(speech, padded(list(spoken.values()), length, device), self.deviation)
            total = total + self.settings.speech_weight * (errors * aligned[chosen]).sum()
        frames = sum(map(len, view.orders))
        return total / frames, frames

    @cached_property
    def _lengths(self) -> list[np.ndarray]:
        return [np.array([item.frames for item in part]) for part in (self.dev, self.train)]

    @cached_property
    def _graph(self) -> Callable[[tuple[str, ...]], Graph]:
        return lru_cache(_KEPT_GRAPHS)(partial(sentence, lexicon=self.lexicon, topology=self.units))

    @cached_property
    def _bigram(self) -> np.ndarray:
        aligned = (item.states for item in self.train if item.states is not None)
        return sequence_loss.phone_bigram(aligned, len(self.units.phones))

    def _augmented(self, items: list[Item], rng: np.random.Generator) -> _View:
        s = self.settings.augmentation
        signals = [augment.remix(item.emg, s, rng) for item in items]
        tempo = float(np.exp(rng.normal(0, s.tempo)))
        orders = [augment.retime(item.frames, tempo, s, rng) for item in items]
        sessions = np.array([item.session for item in items]) * (rng.random(len(items)) >= s.anonymous)
        visible = [augment.unmasked(len(order), s, rng) for order in orders]
        return _View(signals, orders, visible, sessions)

    def _align(self, item: Item, outputs: torch.Tensor) -> np.ndarray | None:
        graph = self._graph(item.words)
        path = best_path(graph, self.units.scores(outputs.detach().cpu().numpy()))
        return None if path is None else path_states(graph, path)

    def _cross_entropy(self, outputs: torch.Tensor, targets: torch.Tensor, aligned: torch.Tensor) -> torch.Tensor:
        weights = np.array([1, self.settings.context_weight, self.settings.context_weight])
        spread = outputs.new_tensor(np.repeat(weights / self.units.heads, self.units.heads))
        right = (outputs.gather(2, targets) * outputs.new_tensor(weights)).sum(dim=2)
        return -(((1 - _SMOOTHING) * right + _SMOOTHING * (outputs * spread).sum(dim=2)) * aligned).sum()

    def _sequence_loss(
        self, outputs: torch.Tensor, states: list[np.ndarray | None], units: PhoneStates
    ) -> torch.Tensor:
        """Divided by the scale of the scores, so that its gradient is as large as that of cross-entropy."""
        own = outputs[..., : units.heads[0]]
        scores = own.detach().cpu().numpy() - units.log_priors[: units.heads[0]]
        total, gradient = 0.0, np.zeros_like(scores)
        for n, aligned in ((n, aligned) for n, aligned in enumerate(states) if aligned is not None):
            said, frames = sequence_loss.phone_runs(aligned), slice(len(aligned))
            value, gradient[n, frames] = sequence_loss.mutual_information(scores[n, frames], said, self._bigram)
            total += value
        return -(total + ((own - own.detach()) * own.new_tensor(gradient)).sum()) / sequence_loss.SCALE

    def _ctc(self, outputs: torch.Tensor, items: list[Item], orders: list[np.ndarray]) -> torch.Tensor:
        index = {piece: n for n, piece in enumerate(self.units.phones)}
        labels = [[index[piece] for word in item.words for piece in self.lexicon[word][0]] for item in items]
        flat = torch.tensor([label for row in labels for label in row], device=outputs.device)
        frames, pieces = torch.tensor(list(map(len, orders))), torch.tensor(list(map(len, labels)))
        # A piece lasts several frames, and the loss is taken for each frame.
        return 4 * functional.ctc_loss(
            outputs.transpose(0, 1), flat, frames, pieces, reduction="sum", zero_infinity=True
        )


def _distillation(
    outputs: torch.Tensor, targets: torch.Tensor, aligned: torch.Tensor, items: list[Item], view: _View
) -> torch.Tensor | float:
    """What moves a share of the cross-entropy from the aligned sub-phone classes to a teacher's soft labels."""
    rows = [
        item.soft_labels[order] for item, order in zip(items, view.orders, strict=True) if item.soft_labels is not None
    ]
    if not rows:
        return 0.0
    soft = padded(rows, outputs.shape[1], outputs.device)
    hard = (outputs.gather(2, targets[..., :1])[..., 0] * aligned).sum()
    return _SOFT_SHARE * (hard - (soft * outputs[..., : soft.shape[2]]).sum())


def _unchanged(items: list[Item]) -> _View:
    orders, visible = [np.arange(item.frames) for item in items], [np.ones(item.frames, bool) for item in items]
    return _View([item.emg for item in items], orders, visible, np.array([item.session for item in items]))


def _encode(network: JointNetwork, view: _View) -> tuple[torch.Tensor, torch.Tensor]:
    """Frames are retimed after the filters, so that the cuts leave no clicks in the signal."""
    device = device_of(network)
    features = network.filterbank(padded(view.signals, _LENGTH_STEP * network.filterbank.samples, device))
    starts = features.shape[1] * torch.arange(len(features), device=device)[:, None]
    features = functional.embedding(padded(view.orders, _LENGTH_STEP, device) + starts, features.flatten(0, 1))
    visible = padded(view.visible, _LENGTH_STEP, device)[..., None]
    return network.encode(features * visible, torch.from_numpy(view.sessions).to(device))
