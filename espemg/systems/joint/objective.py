"""The joint model's batches and loss."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch.nn import functional

from espemg.asr.graph import Graph, sentence
from espemg.asr.viterbi import best_path, path_states
from espemg.features.acoustic import LOG_F0, VOICING
from espemg.formats.lexicon import Lexicon
from espemg.nn.runtime import device_of
from espemg.systems.joint import augment
from espemg.systems.joint.network import JointNetwork
from espemg.systems.joint.settings import JointSettings
from espemg.systems.joint.shape import STEP
from espemg.systems.joint.units import Pieces, Units

_SMOOTHING = 0.1
_LENGTH_STEP = 16 * STEP  # few distinct shapes let the matrix library reuse its kernels


@dataclass
class Item:
    emg: np.ndarray  # normalised, [samples, channels]
    frames: int
    session: int
    words: tuple[str, ...]
    states: np.ndarray | None  # [frames, 4]; without them the network aligns the words itself
    trusted: bool  # whether the states come from audio
    word_starts: np.ndarray
    acoustic: np.ndarray | None  # normalised
    graph: Graph | None = None


class Batch(NamedTuple):
    items: list[Item]
    realign: bool


@dataclass
class JointObjective:
    train: Sequence[Item]
    dev: Sequence[Item]
    units: Units
    lexicon: Lexicon
    settings: JointSettings
    deviation: np.ndarray  # of the acoustic features

    def batches(self, done: float | None, rng: np.random.Generator) -> list[Batch]:
        """Utterances of about one length go together."""
        items = self.dev if done is None else self.train
        lengths = np.array([item.frames for item in items]) * rng.uniform(0.92, 1.08, len(items))
        groups: list[list[Item]] = []
        for n in np.argsort(lengths):
            if not groups or (len(groups[-1]) + 1) * lengths[n] > self.settings.batch_frames:
                groups.append([])
            groups[-1].append(items[n])
        realign = done is not None and done >= self.settings.realign_from
        return [Batch(groups[n], realign) for n in rng.permutation(len(groups))]

    def loss(self, network: JointNetwork, batch: Batch, rng: np.random.Generator) -> tuple[torch.Tensor, int]:
        items, s, device = batch.items, self.settings.augmentation, device_of(network)
        own = [item.states is None or (batch.realign and not item.trusted) for item in items]
        signals, orders = [item.emg for item in items], [np.arange(item.frames) for item in items]
        sessions = known = np.array([item.session for item in items])
        if network.training:
            signals = [augment.remix(signal, s, rng) for signal in signals]
            tempo = float(np.exp(rng.normal(0, s.tempo)))
            cuts = [
                i.word_starts[: 0 if o or rng.random() >= s.word_shuffle else None]
                for i, o in zip(items, own, strict=True)
            ]
            orders = [augment.retime(i.frames, tempo, c, s, rng) for i, c in zip(items, cuts, strict=True)]
            known = sessions * (rng.random(len(items)) >= s.anonymous)
        visible = [augment.unmasked(len(o), s, rng) if network.training else o >= 0 for o in orders]

        def tensor(rows: Sequence[np.ndarray], step: int = _LENGTH_STEP) -> torch.Tensor:
            return torch.from_numpy(_padded(rows, step)).to(device)

        features = network.filterbank(tensor(signals, _LENGTH_STEP * network.filterbank.samples))
        index = tensor(orders) + features.shape[1] * torch.arange(len(items), device=device)[:, None]
        features = functional.embedding(index, features.flatten(0, 1)) * tensor(visible)[..., None]
        hidden, outputs = network.encode(features, torch.from_numpy(known).to(device))
        states = [
            self._align(item, outputs[n, : len(order)]) if own[n] or item.states is None else item.states[order]
            for n, (item, order) in enumerate(zip(items, orders, strict=True))
        ]
        aligned = tensor([np.full(len(o), rows is not None) for o, rows in zip(orders, states, strict=True)])
        targets = tensor(
            [self.units.targets(np.zeros((1, 4), int) if rows is None else rows) for rows in states],
            outputs.shape[1],
        )
        frames = sum(map(len, orders))
        total = (
            self._ctc(outputs, items, orders)
            if isinstance(self.units, Pieces)
            else self._cross_entropy(outputs, targets, aligned)
        )
        spoken = [(n, item.acoustic[orders[n]]) for n, item in enumerate(items) if item.acoustic is not None]
        if spoken and self.settings.speech_weight:
            rows = [n for n, _ in spoken]
            guided = torch.from_numpy(rng.random(len(rows)) < 0.5).to(device)
            guessed = outputs[rows].detach().exp()
            units = torch.where(
                guided[:, None, None], torch.zeros_like(guessed).scatter_(2, targets[rows], 1.0), guessed
            )
            speech = network.decode(hidden[rows], units, guided, torch.from_numpy(sessions[rows]).to(device))
            errors = self._speech_errors(speech, tensor([a for _, a in spoken], outputs.shape[1]))
            total = total + self.settings.speech_weight * (errors * aligned[rows]).sum()
        return total / frames, frames

    def _align(self, item: Item, outputs: torch.Tensor) -> np.ndarray | None:
        item.graph = item.graph or sentence(item.words, self.lexicon, self.units)
        path = best_path(item.graph, self.units.scores(outputs.detach().cpu().numpy()))
        return None if path is None else path_states(item.graph, path)

    def _cross_entropy(self, outputs: torch.Tensor, targets: torch.Tensor, aligned: torch.Tensor) -> torch.Tensor:
        weights = np.array([1, self.settings.context_weight, self.settings.context_weight])
        spread = outputs.new_tensor(np.repeat(weights / self.units.heads, self.units.heads))
        right = (outputs.gather(2, targets) * outputs.new_tensor(weights)).sum(dim=2)
        return -(((1 - _SMOOTHING) * right + _SMOOTHING * (outputs * spread).sum(dim=2)) * aligned).sum()

    def _ctc(self, outputs: torch.Tensor, items: list[Item], orders: list[np.ndarray]) -> torch.Tensor:
        index = {piece: n for n, piece in enumerate(self.units.phones)}
        labels = [[index[piece] for word in item.words for piece in self.lexicon[word][0]] for item in items]
        flat = torch.tensor([label for row in labels for label in row], device=outputs.device)
        frames, pieces = torch.tensor(list(map(len, orders))), torch.tensor(list(map(len, labels)))
        # A piece lasts several frames, and the loss is taken for each frame.
        return 4 * functional.ctc_loss(
            outputs.transpose(0, 1), flat, frames, pieces, reduction="sum", zero_infinity=True
        )

    def _speech_errors(self, speech: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
        """For each frame: the cepstral distance that MCD measures, plus errors of level, F0 and voicing."""
        errors = speech - targets
        distance = ((errors * speech.new_tensor(self.deviation))[..., 1:LOG_F0].square().sum(dim=2) + 1e-6).sqrt()
        return (
            2 * distance
            + 0.5 * errors[..., 0].abs()
            + 0.15 * errors[..., LOG_F0].abs()
            + 0.2 * errors[..., VOICING].square()
        )


def _padded(rows: Sequence[np.ndarray], step: int) -> np.ndarray:
    """Stack, with zeros after each row up to a common multiple of `step`."""
    length = -(-max(map(len, rows)) // step) * step
    padded = np.zeros((len(rows), length, *rows[0].shape[1:]), rows[0].dtype)
    for target, row in zip(padded, rows, strict=True):
        target[: len(row)] = row
    return padded
