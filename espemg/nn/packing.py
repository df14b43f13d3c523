"""Lays the utterances of a batch end to end, so that no layer computes their padding."""

import torch
from torch.nn import functional

from espemg.nn.runtime import length_mask

_LENGTH_STEP = 32  # few shapes let kernels be reused


class Packing:
    """One long sequence, in which zeros keep the utterances out of each other's reach.

    A convolution that reaches no further than `gap` frames sees each utterance as it would see it alone.
    """

    def __init__(self, lengths: torch.Tensor, frames: int, gap: int, device: torch.device) -> None:
        """`lengths`, [batch] and on the CPU, are those of utterances that are padded to `frames`."""
        utterance, frame = length_mask(lengths, frames).nonzero().unbind(dim=1)
        places = torch.arange(len(frame)) + gap * utterance
        length = -(-(int(places[-1]) + 1) // _LENGTH_STEP) * _LENGTH_STEP
        sources, packed_places = torch.zeros(length, dtype=torch.long), torch.zeros(len(lengths), frames).long()
        is_filled = torch.zeros(length, dtype=torch.bool)
        sources[places], packed_places[utterance, frame], is_filled[places] = utterance * frames + frame, places, True
        self._sources, self._places = sources.to(device)[None], packed_places.to(device)
        self.is_filled = is_filled.to(device)[None]  # [1, length]: False in the gaps

    def pack(self, padded: torch.Tensor) -> torch.Tensor:
        """[batch, frames, size] to [1, length, size]."""
        return functional.embedding(self._sources, padded.flatten(0, 1)) * self.is_filled[..., None]

    def unpack(self, packed: torch.Tensor) -> torch.Tensor:
        """[1, length, size] to [batch, frames, size]. What lies after the end of an utterance means nothing."""
        return functional.embedding(self._places, packed.squeeze(0))
