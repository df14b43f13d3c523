"""EMG to speech with a feed-forward network (Diener, Janke and Schultz, 2015, III-B)."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from espemg.core.lazy import Lazy
from espemg.core.settings import added, bounded
from espemg.features.acoustic import LOG_F0, VOICING
from espemg.formats.arrays import unnest
from espemg.nn.settings import TrainerSettings
from espemg.systems.base import Training, speech_pairs
from espemg.systems.mapping import FrameMapping, MappingSettings


@dataclass(frozen=True)
class DnnSettings(MappingSettings):
    layers: tuple[int, ...] = bounded((2500, 32, 1024), at_least=1, at_most=20000)
    dropout: float = bounded(0.0, at_least=0, below=1)
    input_dropout: float = bounded(0.0, at_least=0, below=1)
    batch_size: int = bounded(512, at_least=1)
    trainer: TrainerSettings = TrainerSettings()
    init_from: str | None = added(None)  # an experiment or a packed model to train on from
    # 'distortion' weights each cepstrum's error as MCD does; 'normalised' is the paper's sum of squared errors.
    loss: Literal["distortion", "normalised"] = added("distortion")


class Dnn(FrameMapping):
    Settings = DnnSettings
    neural = True

    @classmethod
    def train(cls, settings: DnnSettings, job: Training) -> Self:
        import torch

        from espemg.nn.frame_regression import FrameRegression, feed_forward
        from espemg.nn.runtime import choose_device, start_from, weights_of
        from espemg.nn.trainer import fit

        projection, acoustic = cls.fit_transforms(settings, job)
        if (
            job.start
            and projection.lda is not None
            and projection.lda.shape == job.start.arrays.get("lda", np.zeros(0)).shape
        ):
            projection = replace(projection, lda=job.start.arrays["lda"])  # a new fit would turn the axes
        # Without LDA the objective stacks the context, batch by batch.
        prepare, context = (projection, 0) if settings.lda_dimensions else (projection.normaliser, settings.context)
        train, dev = (
            Lazy(lambda pair: (prepare(pair[0]), acoustic(pair[1])), speech_pairs(examples, split))
            for examples, split in ((job.train, "training"), (job.dev, "development"))
        )
        # Each cepstral error counts as it does in the distortion; level, F0 and voicing count like c2.
        weights = acoustic.deviation**2
        if job.acoustic.features == "cepstra":
            weights[[0, LOG_F0, VOICING]] = weights[2]
        weights = weights / weights.sum() if settings.loss == "distortion" else np.ones_like(weights)
        device = choose_device(job.gpus)
        shares = torch.tensor(weights, dtype=torch.float32, device=device)

        def error(outputs: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
            return ((outputs - targets).square().mean(dim=0) * shares).sum()

        torch.manual_seed(job.seed)
        sizes = [train[0][0].shape[1] * (2 * context + 1), *settings.layers, len(weights)]
        network = feed_forward(sizes, settings.dropout, settings.input_dropout)
        linear = torch.nn.ModuleDict()
        for layer in (layer for layer in network if isinstance(layer, torch.nn.Linear)):
            linear[f"layer{len(linear)}"] = layer
        if job.start:
            start_from(linear, {name: value for name, value in job.start.arrays.items() if name.startswith("layer")})
        objective = FrameRegression(train, dev, context, settings.batch_size, error)
        curves = fit(network, objective, settings.trainer, job.seed, job.checkpoint, device)
        arrays = projection.arrays() | {"acoustic_cmvn": acoustic.statistics}
        return cls(settings, {"curves": curves}, arrays | weights_of(linear))

    def convert(self, inputs: np.ndarray) -> np.ndarray:
        """In NumPy: importing torch takes longer than converting an utterance."""
        for number in range(len(self.settings.layers) + 1):
            layer = unnest(f"layer{number}", self.arrays)
            inputs = (np.maximum(inputs, 0) if number else inputs) @ layer["weight"].T + layer["bias"]
        return inputs


SYSTEM = Dnn
