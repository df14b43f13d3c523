"""The joint model's batches and loss. Each term of the loss is a sum over the frames of a batch."""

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
from espemg.systems.joint.augment import View
from espemg.systems.joint.items import Item
from espemg.systems.joint.network import JointNetwork
from espemg.systems.joint.settings import JointSettings
from espemg.systems.joint.shape import STEP
from espemg.systems.joint.units import PhoneStates, Units
from espemg.systems.speech_loss import speech_errors

_SMOOTHING = 0.1
_SOFT_SHARE = 0.6  # of a frame's label, where a teacher gives one
_CTC_WEIGHT = 4  # a piece lasts several frames, and the loss is divided by the number of frames
_GUIDED_SHARE = 0.5  # of the utterances, which are spoken from their true units and not from the network's guesses
_LENGTH_STEP = 16 * STEP
_KEPT_GRAPHS = 1000


class Batch(NamedTuple):
    members: list[int]
    realign: bool  # whether the network aligns the items whose states are not trusted


class Labels(NamedTuple):
    """Of a batch, in the order in which its frames are played."""

    states: list[np.ndarray | None]  # [frames, 4]; None for an item that could not be aligned
    targets: torch.Tensor  # [batch, frames, heads]: the right output of each head
    is_aligned: torch.Tensor  # [batch, frames]: False on padding, and for items without states


@dataclass
class JointObjective(Objective[Batch]):
    train: Sequence[Item]
    dev: Sequence[Item]
    units: Units
    lexicon: Lexicon
    settings: JointSettings
    deviation: np.ndarray  # of the acoustic features

    def batches(self, done: float | None, rng: np.random.Generator) -> list[Batch]:
        lengths = self._dev_lengths if done is None else self._train_lengths
        realign = done is not None and done >= self.settings.realign_from
        return [Batch(members, realign) for members in batches_by_length(lengths, self.settings.batch_frames, rng)]

    def loss(self, network: JointNetwork, batch: Batch, rng: np.random.Generator) -> tuple[torch.Tensor, int]:
        if network.training:
            items = [self.train[n] for n in batch.members]
            view = augment.augmented(items, self.settings.augmentation, rng)
        else:
            items = [self.dev[n] for n in batch.members]
            view = augment.unchanged(items)
        hidden, outputs = self._encode(network, view)
        labels = self._labels(items, view, outputs, batch.realign)

        if isinstance(self.units, PhoneStates):
            total = self._frame_loss(outputs, labels, view)
            if network.training:
                total = total + distillation_loss(outputs, labels, items, view.orders)
            if self.settings.sequence_weight:
                total = total + self.settings.sequence_weight * self._sequence_loss(outputs, labels, self.units)
        else:
            total = self._ctc_loss(outputs, items, view)
        if self.settings.speech_weight and any(item.acoustic is not None for item in items):
            speech_loss = self._speech_loss(network, hidden, outputs, labels, items, view, rng)
            total = total + self.settings.speech_weight * speech_loss
        frames = sum(map(len, view.orders))
        return total / frames, frames

    def _encode(self, network: JointNetwork, view: View) -> tuple[torch.Tensor, torch.Tensor]:
        """Frames are retimed after the filters, so that the cuts leave no clicks in the signal."""
        device = device_of(network)
        features = network.filterbank(padded(view.signals, _LENGTH_STEP * network.filterbank.samples, device))
        row_starts = features.shape[1] * torch.arange(len(features), device=device)[:, None]
        features = functional.embedding(padded(view.orders, _LENGTH_STEP, device) + row_starts, features.flatten(0, 1))
        if network.training and self.settings.augmentation.feature_noise:
            features = augment.with_noise(features, self.settings.augmentation.feature_noise)
        features = features * padded(view.visible, _LENGTH_STEP, device)[..., None]
        steps = _steps_of(view)
        if view.mixed_shares is not None:
            features, steps = augment.mixed(features, view.mixed_shares), steps.maximum(steps.roll(1))
        return network.encode(features, torch.from_numpy(view.sessions).to(device), steps)

    def _labels(self, items: Sequence[Item], view: View, outputs: torch.Tensor, realign: bool) -> Labels:
        states: list[np.ndarray | None] = []
        for n, (item, order) in enumerate(zip(items, view.orders, strict=True)):
            if item.states is None or (realign and not item.trusted):
                states.append(self._align(item, outputs[n, : len(order)]))
            else:
                states.append(item.states[order])
        no_states = np.zeros((0, 4), int)
        targets = [self.units.targets(no_states if aligned is None else aligned) for aligned in states]
        length, device = outputs.shape[1], outputs.device
        is_aligned = padded([np.ones(len(row), bool) for row in targets], length, device)
        return Labels(states, padded(targets, length, device), is_aligned)

    def _align(self, item: Item, outputs: torch.Tensor) -> np.ndarray | None:
        graph = self._graph(item.words)
        path = best_path(graph, self.units.scores(outputs.detach().cpu().numpy()))
        return None if path is None else path_states(graph, path)

    def _frame_loss(self, outputs: torch.Tensor, labels: Labels, view: View) -> torch.Tensor:
        """Where two items are mixed, the labels of each count by its share."""
        if view.mixed_shares is None:
            return self._cross_entropy(outputs, labels.targets, labels.is_aligned)
        shares = outputs.new_tensor(view.mixed_shares)[:, None]
        of_main_item = self._cross_entropy(outputs, labels.targets, (1 - shares) * labels.is_aligned)
        of_other_item = self._cross_entropy(outputs, labels.targets.roll(1, 0), shares * labels.is_aligned.roll(1, 0))
        return of_main_item + of_other_item

    def _cross_entropy(self, outputs: torch.Tensor, targets: torch.Tensor, frame_weights: torch.Tensor) -> torch.Tensor:
        """Of the three heads, with label smoothing."""
        head_weights = np.array([1, self.settings.context_weight, self.settings.context_weight])
        even_labels = outputs.new_tensor(np.repeat(head_weights / self.units.heads, self.units.heads))
        of_right_outputs = (outputs.gather(2, targets) * outputs.new_tensor(head_weights)).sum(dim=2)
        of_all_outputs = (outputs * even_labels).sum(dim=2)
        return -(((1 - _SMOOTHING) * of_right_outputs + _SMOOTHING * of_all_outputs) * frame_weights).sum()

    def _sequence_loss(self, outputs: torch.Tensor, labels: Labels, units: PhoneStates) -> torch.Tensor:
        """Divided by the scale of the scores, so that its gradient is as large as that of cross-entropy."""
        class_outputs = outputs[..., : units.heads[0]]
        scores = class_outputs.detach().cpu().numpy() - units.log_priors[: units.heads[0]]
        total, gradient = 0.0, np.zeros_like(scores)
        for n, states in enumerate(labels.states):
            if states is not None:
                said, frames = sequence_loss.phone_runs(states), slice(len(states))
                value, gradient[n, frames] = sequence_loss.mutual_information(scores[n, frames], said, self._bigram)
                total += value
        # This term is zero, and carries the gradient that was computed outside PyTorch.
        carrier = ((class_outputs - class_outputs.detach()) * class_outputs.new_tensor(gradient)).sum()
        return -(total + carrier) / sequence_loss.SCALE

    def _ctc_loss(self, outputs: torch.Tensor, items: Sequence[Item], view: View) -> torch.Tensor:
        numbers = {piece: n for n, piece in enumerate(self.units.phones)}
        spellings = [[numbers[piece] for word in item.words for piece in self.lexicon[word][0]] for item in items]
        return _CTC_WEIGHT * functional.ctc_loss(
            outputs.transpose(0, 1),
            targets=torch.tensor([piece for spelling in spellings for piece in spelling], device=outputs.device),
            input_lengths=torch.tensor(list(map(len, view.orders))),
            target_lengths=torch.tensor(list(map(len, spellings))),
            reduction="sum",
            zero_infinity=True,
        )

    def _speech_loss(
        self,
        network: JointNetwork,
        hidden: torch.Tensor,
        outputs: torch.Tensor,
        labels: Labels,
        items: Sequence[Item],
        view: View,
        rng: np.random.Generator,
    ) -> torch.Tensor:
        """Of the items that have acoustic features."""
        acoustic = {n: item.acoustic[view.orders[n]] for n, item in enumerate(items) if item.acoustic is not None}
        rows, device = list(acoustic), outputs.device
        is_guided = torch.from_numpy(rng.random(len(rows)) < _GUIDED_SHARE).to(device)
        guessed_units = outputs[rows].detach().exp()
        true_units = torch.zeros_like(guessed_units).scatter_(2, labels.targets[rows], 1.0)
        units = torch.where(is_guided[:, None, None], true_units, guessed_units)
        voices = torch.tensor([items[n].session for n in rows], device=device)
        speech = network.decode(hidden[rows], units, is_guided, voices, _steps_of(view)[rows])
        errors = speech_errors(speech, padded(list(acoustic.values()), outputs.shape[1], device), self.deviation)
        return (errors * labels.is_aligned[rows]).sum()

    @cached_property
    def _train_lengths(self) -> np.ndarray:
        return np.array([item.frames for item in self.train])

    @cached_property
    def _dev_lengths(self) -> np.ndarray:
        return np.array([item.frames for item in self.dev])

    @cached_property
    def _graph(self) -> Callable[[tuple[str, ...]], Graph]:
        return lru_cache(_KEPT_GRAPHS)(partial(sentence, lexicon=self.lexicon, topology=self.units))

    @cached_property
    def _bigram(self) -> np.ndarray:
        alignments = (item.states for item in self.train if item.states is not None)
        return sequence_loss.phone_bigram(alignments, len(self.units.phones))


def _steps_of(view: View) -> torch.Tensor:
    """[batch]: how many of the network's steps each item lasts."""
    return torch.tensor([-(-len(order) // STEP) for order in view.orders])


def distillation_loss(
    outputs: torch.Tensor, labels: Labels, items: Sequence[Item], orders: Sequence[np.ndarray]
) -> torch.Tensor | float:
    """Added to the cross-entropy, it moves a share of each label from the aligned class to a teacher's soft labels."""
    taught = [item.soft_labels[orders[n]] for n, item in enumerate(items) if item.soft_labels is not None]
    if not taught:
        return 0.0
    soft_labels = padded(taught, outputs.shape[1], outputs.device)
    of_aligned_classes = (outputs.gather(2, labels.targets[..., :1])[..., 0] * labels.is_aligned).sum()
    of_soft_labels = (soft_labels * outputs[..., : soft_labels.shape[2]]).sum()
    return _SOFT_SHARE * (of_aligned_classes - of_soft_labels)
