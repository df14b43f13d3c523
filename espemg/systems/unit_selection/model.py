"""The unit database, and conversion with it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from espemg.core.errors import EspemgError
from espemg.core.frames import FRAME_RATE, fit_length, overlap_add
from espemg.core.settings import added, bounded
from espemg.features.acoustic import CEPSTRUM
from espemg.features.transforms import Projection
from espemg.formats.signals import Signal, to_int16
from espemg.systems.base import ConcatenatingSystem, Needs, Recording, Training, spoken
from espemg.systems.mapping import ProjectionSettings, fit_projection
from espemg.systems.unit_selection import joining

if TYPE_CHECKING:
    from espemg.systems.unit_selection.search import Database


@dataclass(frozen=True)
class UnitSettings(ProjectionSettings):
    lda_dimensions: int | None = bounded(32, at_least=1, at_most=200)  # null compares the features as they are
    unit_width: int = bounded(11, at_least=1, at_most=100)
    unit_shift: int = bounded(10, at_least=1)
    concatenation_weight: float = bounded(1.0, at_least=0)
    candidates: int | None = bounded(100, at_least=1)  # null for all units
    active_paths: int | None = bounded(100, at_least=1)
    blend: int = bounded(1, at_least=1)  # units averaged for each segment: the best path's, and the next best paths'
    keep_audio: bool = True  # for the vocoder 'concatenate'
    target_cost: Literal["euclidean", "cosine"] = added("euclidean")  # cosine scales each frame to unit length

    def __post_init__(self) -> None:
        if self.unit_shift > self.unit_width:
            raise EspemgError("'model.unit_shift' exceeds 'model.unit_width', which would leave gaps. Lower it.")


class UnitSelection(ConcatenatingSystem):
    Settings = UnitSettings
    prediction_settings = (
        "unit_width",
        "unit_shift",
        "concatenation_weight",
        "candidates",
        "active_paths",
        "blend",
        "target_cost",
    )

    @classmethod
    def needs(cls, settings: Any, has_lexicon: bool) -> Needs:
        labels = settings.lda_dimensions is not None
        return Needs(acoustic=True, alignments=labels, silent_alignments=False, audio=settings.keep_audio)

    @classmethod
    def train(cls, settings: UnitSettings, job: Training) -> Self:
        arrays = fit_projection(settings, job).arrays() if settings.lda_dimensions else {}
        system, rate = cls(settings, {"rate": job.acoustic.rate}, arrays), job.acoustic.rate
        parts: dict[str, list[Any]] = {"sources": [], "acoustic": [], "room": [], "audio": []}
        for e in spoken(job.train, "training"):
            parts["sources"].append(system._sources(e.emg))
            parts["acoustic"].append(e.acoustic)
            parts["room"].append(np.arange(len(e.emg), 0, -1, dtype=np.int32))
            if e.audio:
                parts["audio"].append(
                    to_int16(fit_length(e.audio.resampled(rate).samples, len(e.emg) * rate // FRAME_RATE))
                )
        return cls(
            settings, system.header, arrays | {name: np.concatenate(pieces) for name, pieces in parts.items() if pieces}
        )

    def speak(self, recording: Recording) -> np.ndarray:
        return joining.smooth(self.arrays["acoustic"], self._select(recording))

    def splice(self, recording: Recording) -> Signal:
        if "audio" not in self.arrays:
            raise EspemgError("The vocoder 'concatenate' needs the training audio. Set 'model.keep_audio' to true.")
        # Averaging unrelated waveforms would cancel their harmonics, so a frame takes the middle one of its units.
        rate, frames = (
            self.header["rate"],
            np.array([shared_frames[len(shared_frames) // 2, 0] for shared_frames in self._select(recording)]),
        )
        return Signal(overlap_add(self.arrays["audio"], frames, rate // FRAME_RATE) / 32768, rate)

    def _sources(self, emg: np.ndarray) -> np.ndarray:
        return Projection.from_arrays(self.arrays, self.settings.context)(emg) if "lda" in self.arrays else emg

    def _compared(self, sources: np.ndarray) -> np.ndarray:
        if self.settings.target_cost == "euclidean":
            return sources
        return sources / (np.linalg.norm(sources, axis=1, keepdims=True) + 1e-20)

    @cached_property
    def _database(self) -> "Database":
        from espemg.systems.unit_selection.search import Database

        cepstra = np.ascontiguousarray(self.arrays["acoustic"][:, CEPSTRUM])
        return Database(self._compared(self.arrays["sources"]), cepstra, self.arrays["room"])

    def _select(self, recording: Recording) -> list[np.ndarray]:
        from espemg.systems.unit_selection.search import Search, select_units

        s, frames = self.settings, len(recording.emg)
        units = int((self._database.room >= s.unit_width).sum())
        if not units:
            raise EspemgError(f"No training utterance has {s.unit_width} frames. Lower 'model.unit_width'.")
        limits = (min(units, limit or units) for limit in (s.candidates, s.active_paths))
        search = Search(s.unit_width, s.unit_shift, float(s.concatenation_weight), *limits)
        length = max(s.unit_width, frames + (s.unit_width - frames) % s.unit_shift)
        inputs = fit_length(self._compared(self._sources(recording.emg)), length)
        chosen, _ = select_units(inputs, self._database, search)
        return joining.sharing(
            np.where(chosen < 0, chosen[:, :1], chosen)[:, : s.blend], s.unit_width, s.unit_shift, frames
        )
