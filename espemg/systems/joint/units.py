"""What the network's outputs stand for: states of phones in context, or sentencepiece units for CTC."""

import io
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from espemg.asr.topology import STATES, Hmm, class_count, frame_classes, subphone_class
from espemg.formats.lexicon import SILENCE, Lexicon


@dataclass(frozen=True)
class Units(ABC):
    """Also the decoder's topology."""

    phones: Sequence[str]

    @property
    @abstractmethod
    def heads(self) -> list[int]:
        """The size of each softmax."""

    @property
    @abstractmethod
    def has_context(self) -> bool: ...

    @abstractmethod
    def hmm(self, left: int, phone: int, right: int) -> Hmm: ...

    @abstractmethod
    def scores(self, outputs: np.ndarray) -> np.ndarray:
        """Log probabilities, [frames, outputs], to the decoder's frame scores."""

    @abstractmethod
    def targets(self, states: np.ndarray) -> np.ndarray:
        """Aligned states, [frames, 4], to the right output of each head, [frames, heads]."""

    def spell(self, lexicon: Lexicon) -> Lexicon:
        return lexicon


@dataclass(frozen=True)
class PhoneStates(Units):
    """Three heads: the sub-phone class and the phones to either side. A state's score sums all three."""

    log_priors: np.ndarray  # already weighted
    context_weight: float

    @property
    def heads(self) -> list[int]:
        return [class_count(self.phones), len(self.phones), len(self.phones)]

    @property
    def has_context(self) -> bool:
        return self.context_weight > 0

    def hmm(self, left: int, phone: int, right: int) -> Hmm:
        classes = class_count(self.phones)
        if phone == 0:  # silence is the same between any phones
            left = right = 0
        sides = (classes + left, classes + len(self.phones) + right)
        return tuple([(class_column, *sides) for class_column in self._classes[phone]])

    @cached_property
    def _classes(self) -> list[list[int]]:
        return subphone_class(np.arange(len(self.phones))[:, None], np.arange(STATES)).tolist()

    def scores(self, outputs: np.ndarray) -> np.ndarray:
        scores = (outputs - self.log_priors).astype(np.float32)
        scores[:, class_count(self.phones) :] *= self.context_weight
        return scores

    def targets(self, states: np.ndarray) -> np.ndarray:
        offsets = np.cumsum([0, *self.heads[:-1]])
        return np.column_stack([frame_classes(states), states[:, 0], states[:, 2]]) + offsets


@dataclass(frozen=True)
class Pieces(Units):
    """One head, whose output 0 is CTC's blank. A piece is its own state, then one that may be blank."""

    model: np.ndarray  # the bytes of the sentencepiece model

    @classmethod
    def train(cls, sentences: Iterable[Sequence[str]], size: int) -> "Pieces":
        import sentencepiece

        lines = [" ".join(words) for words in sentences]
        model = io.BytesIO()
        sentencepiece.SentencePieceTrainer.train(
            sentence_iterator=iter(lines),
            model_writer=model,
            model_type="bpe",
            vocab_size=max(size, len(set("".join(lines))) + 2),
            hard_vocab_limit=False,
            character_coverage=1.0,
            normalization_rule_name="identity",
            bos_id=-1,
            eos_id=-1,
            num_threads=1,
            minloglevel=2,
        )
        pieces = sentencepiece.SentencePieceProcessor(model_proto=model.getvalue()).get_piece_size()
        return cls([SILENCE, *map(str, range(pieces))], np.frombuffer(model.getvalue(), np.uint8))

    @property
    def heads(self) -> list[int]:
        return [len(self.phones)]

    @property
    def has_context(self) -> bool:
        return False

    def hmm(self, left: int, phone: int, right: int) -> Hmm:
        return (phone,), (len(self.phones) + phone,)

    def scores(self, outputs: np.ndarray) -> np.ndarray:
        return np.hstack([outputs, np.maximum(outputs, outputs[:, :1])])

    def targets(self, states: np.ndarray) -> np.ndarray:
        return states[:, 1:2].astype(np.int64)

    def spell(self, lexicon: Lexicon) -> Lexicon:
        import sentencepiece

        processor = sentencepiece.SentencePieceProcessor(model_proto=self.model.tobytes())
        return {word: [tuple(map(str, processor.encode(word)))] for word in lexicon}
