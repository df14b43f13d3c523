"""EMG to speech with a joint-density Gaussian mixture (Diener, Janke and Schultz, 2015, III-A)."""

import logging
from dataclasses import dataclass
from typing import Self

import numpy as np

from espemg.asr.full_covariance import FullMixture
from espemg.core import progress
from espemg.core.settings import bounded
from espemg.formats.arrays import nest, unnest
from espemg.systems.base import Training, speech_pairs
from espemg.systems.mapping import FrameMapping, MappingSettings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class GmmSettings(MappingSettings):
    lda_dimensions: int | None = bounded(32, at_least=1, at_most=200)
    mixtures: int = bounded(128, at_least=1, at_most=4096)
    covariance_prior: float = bounded(50.0, above=0)  # frames of the pooled covariance added to each
    iterations: int = bounded(20, at_least=1)


class Gmm(FrameMapping):
    Settings = GmmSettings

    @classmethod
    def train(cls, settings: GmmSettings, job: Training) -> Self:
        """EM on joint vectors. The iteration with the least development error is kept."""
        projection, acoustic = cls.fit_transforms(settings, job)
        train, dev = (
            np.concatenate([np.hstack([projection(x), acoustic(y)]) for x, y in speech_pairs(examples, split)])
            for examples, split in ((job.train, "training"), (job.dev, "development"))
        )
        size = train.shape[1] - len(acoustic.mean)

        def error(mixture: FullMixture, rows: np.ndarray) -> float:
            errors = (mixture.regress(rows[:, :size]) - rows[:, size:]) * acoustic.deviation
            return float(np.mean(errors**2))

        best = mixture = FullMixture.seeded(train, settings.mixtures, np.random.default_rng(job.seed))
        curves: list[dict[str, float]] = []
        for epoch in progress.tracked(range(1, settings.iterations + 1)):
            mixture = mixture.improved(train, settings.covariance_prior)
            losses = {
                "train": error(mixture, train[:: len(train) // len(dev) + 1]),
                "dev": error(mixture, dev),
            }
            log.info("iteration %d: train error %.4f, dev error %.4f", epoch, *losses.values())
            if all(losses["dev"] < earlier["dev"] for earlier in curves):
                best = mixture
            curves.append({"epoch": epoch, **losses})
        arrays = projection.arrays() | {"acoustic_cmvn": acoustic.statistics} | nest("mixture", best._asdict())
        return cls(settings, {"curves": curves}, arrays)

    def convert(self, inputs: np.ndarray) -> np.ndarray:
        return FullMixture(**unnest("mixture", self.arrays)).regress(inputs)


SYSTEM = Gmm
