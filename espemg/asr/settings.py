"""Settings of the recogniser and the decoder, apart from them so that reading a configuration is quick."""

from dataclasses import dataclass, replace
from typing import Self

from espemg.asr.mixtures import MixtureSettings
from espemg.core.errors import EspemgError
from espemg.core.settings import added, bounded

_STREAMS = ("voiced", "consonant", "alveolar", "unround", "fricative", "front", "plosive", "nasal")
_NEAR = 1.25  # a lattice holds the best paths for LM weights within this factor of the search's
_AROUND = (0.7, 0.85, 1.0, 1.2, 1.45)


@dataclass(frozen=True)
class RecogniserSettings:
    context: int = bounded(10, at_least=0, at_most=50)
    lda_dimensions: int = bounded(12, at_least=1)
    lda_ridge: float = bounded(0.0, at_least=0)
    streams: tuple[str, ...] = _STREAMS  # none gives plain phone models
    stream_weights: tuple[float, ...] = bounded((), above=0)  # none shares out what `phone_weight` leaves
    phone_weight: float = bounded(0.0, at_least=0, below=1)
    leaves: int = bounded(120, at_least=7)
    leaf_frames: int = bounded(30, at_least=1)
    mode_questions: bool = False
    iterations: int = bounded(4, at_least=0)
    mixtures: MixtureSettings = MixtureSettings()

    def __post_init__(self) -> None:
        if self.stream_weights and len(self.stream_weights) != len(self.streams):
            raise EspemgError("'model.stream_weights' must have one weight for each of 'model.streams'.")


@dataclass(frozen=True)
class SearchSettings:
    lm_weight: float = bounded(11.0, above=0)
    word_penalty: float = 0.0
    beam: float = bounded(100.0, above=0)
    word_beam: float = bounded(60.0, above=0)
    lattice_beam: float = bounded(50.0, at_least=0)
    max_active: int = bounded(2000, at_least=1)
    right_context: bool = added(True)  # false averages over the next phone; phrases, words and open vocabulary do
    lm_weights: tuple[float, ...] = bounded((6.0, 7.5, 9.0, 11.0, 13.0, 16.0, 19.0), above=0)
    word_penalties: tuple[float, ...] = (-15.0, -10.0, -5.0, 0.0, 5.0, 10.0, 15.0)
    partner_scale: float = added(1.0, above=0)  # times the weight of every partner
    partner_scales: tuple[float, ...] = added((), above=0)  # development data is decoded with each, and chooses one

    @property
    def grid(self) -> list[tuple[float, float]]:
        """The language-model weights and word penalties that lattices are rescored with."""
        weights, penalties = self.lm_weights or (self.lm_weight,), self.word_penalties or (self.word_penalty,)
        return [(weight, penalty) for weight in weights for penalty in penalties]

    def suits(self, lm_weight: float) -> bool:
        """Whether a weight that was chosen from the grid needs no second search."""
        is_at_edge = len(self.lm_weights) > 2 and lm_weight in (min(self.lm_weights), max(self.lm_weights))
        return not is_at_edge and 1 / _NEAR <= lm_weight / self.lm_weight <= _NEAR

    def moved_to(self, lm_weight: float, word_penalty: float) -> Self:
        """The search at these weights, with a grid around them. A higher weight needs wider beams."""
        wider = max(1.0, lm_weight / self.lm_weight)
        return replace(
            self,
            lm_weight=lm_weight,
            word_penalty=word_penalty,
            beam=round(wider * self.beam, 2),
            word_beam=round(wider * self.word_beam, 2),
            lattice_beam=round(wider * self.lattice_beam, 2),
            lm_weights=tuple(round(factor * lm_weight, 2) for factor in _AROUND),
            word_penalties=tuple(penalty + word_penalty - self.word_penalty for penalty in self.word_penalties),
        )
