"""What the frame-by-frame mappings of Diener, Janke and Schultz (2015) share: their input and output."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from espemg.asr.topology import class_count, frame_classes, frame_states
from espemg.core.settings import added, bounded
from espemg.features.transforms import Normaliser, Projection
from espemg.formats.labels import Alignment
from espemg.formats.lexicon import phones_of
from espemg.systems.base import Needs, Recording, SpeechSystem, Training, speech_pairs


@dataclass(frozen=True)
class ProjectionSettings:
    context: int = bounded(15, at_least=0, at_most=50)
    lda_dimensions: int | None = bounded(None, at_least=1)
    lda_ridge: float = bounded(0.0, at_least=0)
    lda_classes: Literal["sub_phones", "phones"] = added("sub_phones")  # the papers' LDA separates whole phones


@dataclass(frozen=True)
class MappingSettings(ProjectionSettings):
    smoothing_frames: float = bounded(0.0, at_least=0)  # deviation of a Gaussian that smooths the output


def fit_projection(settings: ProjectionSettings, job: Training) -> Projection:
    """Fit the projection on the audible training speech."""
    projection = Projection(Normaliser.fit(emg for emg, _ in speech_pairs(job.train, "training")), settings.context)
    if not settings.lda_dimensions:
        return projection
    phones = phones_of(job.lexicon)

    def labels(alignment: Alignment, frames: int) -> np.ndarray:
        states = frame_states(alignment, frames, phones)
        return states[:, 1] if settings.lda_classes == "phones" else frame_classes(states)

    labelled = ((e.emg, labels(e.alignment, len(e.emg))) for e in job.train if e.alignment and e.acoustic is not None)
    return projection.with_lda(labelled, class_count(phones), settings.lda_dimensions, settings.lda_ridge)


class FrameMapping(SpeechSystem):
    """Subclasses map projected EMG to normalised acoustic features."""

    prediction_settings = ("smoothing_frames",)
    acoustic_features = ("cepstra", "mel")

    @classmethod
    def needs(cls, settings: Any, has_lexicon: bool) -> Needs:
        return Needs(acoustic=True, alignments=settings.lda_dimensions is not None, silent_alignments=False)

    @staticmethod
    def fit_transforms(settings: MappingSettings, job: Training) -> tuple[Projection, Normaliser]:
        return fit_projection(settings, job), Normaliser.fit(y for _, y in speech_pairs(job.train, "training"))

    def speak(self, recording: Recording) -> np.ndarray:
        from scipy.ndimage import gaussian_filter1d

        outputs = self.convert(Projection.from_arrays(self.arrays, self.settings.context)(recording.emg))
        if self.settings.smoothing_frames:
            outputs = gaussian_filter1d(outputs, self.settings.smoothing_frames, axis=0)
        return Normaliser(self.arrays["acoustic_cmvn"]).undo(outputs)

    @abstractmethod
    def convert(self, inputs: np.ndarray) -> np.ndarray: ...
