"""A trained generator, held as plain values so that a packed model can carry it."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from espemg.core.errors import EspemgError
from espemg.core.settings import build, to_plain_data
from espemg.features.acoustic import AcousticSettings
from espemg.formats.arrays import Arrays, nest, unnest
from espemg.vocoders.wavegan import package
from espemg.vocoders.wavegan.checkpoints import (
    checkpoint_config,
    checkpoint_input,
    checkpoint_statistics,
    checkpoint_weights,
)
from espemg.vocoders.wavegan.mel_input import MelInput

_KEPT = ("generator_type", "generator_params", "pqmf_params", "version", "input")
_MIN_FRAMES = 8  # MelGAN mirrors its input
_OLD_FILTERS = {"taps": 62, "cutoff_ratio": 0.15, "beta": 9.0}  # of the package up to version 0.4.2


def network_input(mels: np.ndarray, statistics: np.ndarray, config: dict[str, Any]) -> np.ndarray:
    """The normalised mels. Where the generator refines a source, each frame's samples of that follow its bands."""
    normalised = (mels - statistics[0]) / statistics[1]
    if config.get("generator_type") != package.WITH_SOURCE:
        return normalised
    from espemg.vocoders.wavegan.source import harmonic_source

    wanted = build(MelInput, config["input"]) if "input" in config else MelInput.of_config(config, "'vocoder.train'")
    return np.hstack([normalised, harmonic_source(mels, wanted).reshape(len(mels), wanted.mel.hop)])


@dataclass(frozen=True)
class Generator:
    arrays: Arrays

    @classmethod
    def read(cls, checkpoint: Path) -> Self:
        config = checkpoint_config(checkpoint) | {"input": to_plain_data(checkpoint_input(checkpoint))}
        weights = {name: value.numpy() for name, value in checkpoint_weights(checkpoint)["generator"].items()}
        text = json.dumps({key: config[key] for key in _KEPT if key in config}).encode()
        fixed = {"config": np.frombuffer(text, np.uint8), "statistics": checkpoint_statistics(checkpoint)}
        generator = cls(fixed | nest("weights", weights))
        try:
            generator(generator.arrays["statistics"][:1])
        except (RuntimeError, TypeError, AttributeError, KeyError, ValueError, AssertionError) as error:
            reason = " ".join(str(error).split())[:200]
            raise EspemgError(f"{checkpoint}: does not fit its configuration ({reason}). Use its own.") from None
        return generator

    def mel_input(self, acoustic: AcousticSettings) -> MelInput:
        """A packed model that does not say takes the mels of its recipe."""
        stored = self._config.get("input")
        return build(MelInput, stored) if stored else MelInput.of_recipe(acoustic)

    def __call__(self, mels: np.ndarray) -> np.ndarray:
        import torch

        padded = np.pad(mels, ((0, max(0, _MIN_FRAMES - len(mels))), (0, 0)), mode="edge")
        inputs = network_input(padded, self.arrays["statistics"], self._config)
        network = self._network
        with torch.no_grad(), torch.random.fork_rng(devices=[]):
            torch.manual_seed(0)
            samples = network.inference(torch.from_numpy(inputs.astype(np.float32))).flatten().numpy()
        return samples[: len(samples) // len(inputs) * len(mels)]

    @cached_property
    def _config(self) -> dict[str, Any]:
        return dict(json.loads(self.arrays["config"].tobytes()))

    @cached_property
    def _network(self) -> Any:
        from espemg.nn.runtime import load_weights

        config = self._config
        options = {key.replace("kernal", "kernel"): value for key, value in config["generator_params"].items()}
        network = getattr(package.load_models(), config.get("generator_type", "ParallelWaveGANGenerator"))(**options)
        load_weights(network, unnest("weights", self.arrays))
        if options.get("out_channels", 1) > 1:
            is_old = [int(n) for n in str(config.get("version", "0.1.0")).split(".")[:3]] <= [0, 4, 2]
            filters = config.get("pqmf_params", _OLD_FILTERS if is_old else {})
            network.pqmf = package.load("layers").PQMF(options["out_channels"], **filters)
        network.remove_weight_norm()
        return network.eval()
