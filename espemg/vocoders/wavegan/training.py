"""Trains with the package's own trainer.

Its preprocessing is not used, as it drops clipping files, and its batches drop short ones, without failing. The
features are written here instead, and short recordings are repeated to a batch's length.
"""

import logging
import math
import os
import re
import shutil
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from espemg.core import progress
from espemg.core.errors import EspemgError, suggest
from espemg.core.files import write_file
from espemg.core.settings import merge
from espemg.features.acoustic import AcousticSettings
from espemg.features.transforms import Normaliser
from espemg.formats.yaml_file import format_yaml, read_yaml
from espemg.vocoders.wavegan import package
from espemg.vocoders.wavegan.checkpoints import checkpoint_statistics, checkpoint_weights
from espemg.vocoders.wavegan.generator import network_input
from espemg.vocoders.wavegan.mel_input import MelInput

CHECKPOINT = "checkpoint.pkl"

_PACKAGE_FMAX = 7600  # of its mel loss, where a file gives none

# Samples, and their log mel spectrogram.
Clips = Sequence[tuple[np.ndarray, np.ndarray]]

log = logging.getLogger(__name__)


class _Bar:
    """Stands in for the package's progress bars, which would fill the log."""

    def __init__(self, items: Iterable[Any] = (), initial: int = 0, total: int = 1, desc: str = "") -> None:
        self._items, self._done, self._total = items, initial, total

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def update(self, steps: int) -> None:
        self._done += steps
        progress.report(self._done / self._total)

    def close(self) -> None:
        pass


def _log_if_a_loss(message: object) -> None:
    """Stands in for the package's logging, which also prints whole networks, and a line for every epoch."""
    if re.search("(generator|discriminator)_loss = ", str(message)):
        log.info("%s", message)


def training_config(source: str, acoustic: AcousticSettings) -> dict[str, Any]:
    """A preset, or a file of the package's own kind; what it leaves out is as in the preset 'paper'."""
    presets = {path.stem: path for path in package.PRESETS.glob("*.yaml")}
    if source not in presets and not Path(source).is_file():
        raise EspemgError(f"'vocoder.train' is neither a file nor a preset: '{source}'. {suggest(source, presets)}")
    paper, chosen = read_yaml(presets["paper"]), read_yaml(presets.get(source, Path(source)))
    for part in ("generator", "discriminator"):
        for kind in (part, f"{part}_optimizer", f"{part}_scheduler"):
            if chosen.get(f"{kind}_type", paper[f"{kind}_type"]) != paper[f"{kind}_type"]:
                del paper[f"{kind}_params"]
    config = merge(paper, chosen) | MelInput.of_recipe(acoustic).config()
    generator = config["generator_params"]
    generator["aux_channels" if "aux_channels" in generator else "in_channels"] = acoustic.mel.bands
    if config["generator_type"] == package.WITH_SOURCE:
        hop = generator["hop"]
    else:
        scales = generator.get("upsample_params", generator)["upsample_scales"]
        hop = math.prod(scales) * generator.get("out_channels", 1)
    if hop != acoustic.mel.hop:
        raise EspemgError(
            f"The vocoder '{source}' makes {hop} samples a frame, but 'acoustic.mel.hop' is {acoustic.mel.hop}. Name a "
            "file with other 'upsample_scales', or another 'hop', in 'vocoder.train'."
        )
    return config


def with_steps(config: dict[str, Any], steps: int) -> dict[str, Any]:
    """In a shorter run, the discriminator joins and the rates fall at the same shares of the run."""
    share = min(1.0, steps / config["train_max_steps"])
    changes = {"train_max_steps": steps}
    changes["discriminator_train_start_steps"] = round(share * config["discriminator_train_start_steps"])
    schedules = {}
    for name in ("generator_scheduler_params", "discriminator_scheduler_params"):
        schedules[name] = schedule = dict(config.get(name) or {})
        if "step_size" in schedule:
            schedule["step_size"] = max(1, round(share * schedule["step_size"]))
        if "milestones" in schedule:
            schedule["milestones"] = [max(1, round(share * step)) for step in schedule["milestones"]]
    return config | changes | schedules


def with_mel_loss_at_its_rate(config: dict[str, Any]) -> dict[str, Any]:
    """A file that was written for another rate gives that rate to its mel loss, whose bands would then be misplaced."""
    loss, rate = config.get("mel_loss_params"), config["sampling_rate"]
    if not loss:
        return config
    highest = min(loss.get("fmax", _PACKAGE_FMAX) or rate / 2, rate / 2)
    return config | {"mel_loss_params": loss | {"fs": rate, "fmax": highest}}


def train(
    folder: Path, config: dict[str, Any], train: Clips, dev: Clips, start: Path | None = None, gpus: int = 0
) -> None:
    """Leaves CHECKPOINT with its config.yml and stats.npy in `folder`. An interrupted run is resumed.

    From `start`, another checkpoint, it takes the weights and the statistics.
    """
    if start:
        statistics = checkpoint_statistics(start)
    else:
        normaliser = Normaliser.fit(mels for _, mels in train)
        statistics = np.array([normaliser.mean, normaliser.deviation], np.float32)
    config = config | {"format": "npy", "remove_short_samples": False, "num_workers": 0, "allow_cache": False}
    work = folder / "work"
    for name, clips in (("train", train), ("dev", dev)):
        _dump(work / name, clips, statistics, config)
    write_file(work / "given.yaml", format_yaml(config))
    words = ["--train-dumpdir", work / "train", "--dev-dumpdir", work / "dev", "--config", work / "given.yaml"]
    steps, latest = _latest(work)
    if latest:
        log.info("resuming the vocoder after step %d", steps)
        words += ["--resume", latest]
    elif start:
        words += ["--pretrain", _whole_checkpoint(start, config, work / "start.pkl")]
    if steps < config["train_max_steps"]:
        from espemg.nn.runtime import choose_device

        package.load_models()
        trainer, on_gpu = package.load("bin.train"), choose_device(gpus) == "cuda"
        arguments = ["train", *map(str, [*words, "--outdir", work])]
        with (
            patch.object(sys, "argv", arguments),
            patch.object(trainer, "tqdm", _Bar),
            patch.object(trainer.logging, "info", _log_if_a_loss),
            patch.object(trainer.torch.cuda, "is_available", lambda: on_gpu),  # by which it picks its device
            warnings.catch_warnings(action="ignore"),
        ):
            trainer.main()
    np.save(folder / "stats.npy", statistics)
    shutil.copy(work / "config.yml", folder)
    os.replace(str(_latest(work)[1]), folder / CHECKPOINT)
    shutil.rmtree(work)


def _whole_checkpoint(start: Path, config: dict[str, Any], path: Path) -> Path:
    """The package's trainer loads a discriminator even if it never uses one."""
    import torch

    weights = checkpoint_weights(start)
    if "discriminator" not in weights:
        if config["discriminator_train_start_steps"] < config["train_max_steps"]:
            raise EspemgError(f"{start}: holds no discriminator, which tuning it needs. Use the whole checkpoint.")
        kind = getattr(package.load("models"), config.get("discriminator_type", "ParallelWaveGANDiscriminator"))
        weights["discriminator"] = kind(**config["discriminator_params"]).state_dict()
    torch.save({"model": weights}, path)
    return path


def _dump(folder: Path, clips: Clips, statistics: np.ndarray, config: dict[str, Any]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    hop = config["hop_size"]
    shortest = config["batch_max_steps"] // hop + 2 * config["generator_params"].get("aux_context_window", 0) + 2
    for number, (samples, mels) in enumerate(clips):
        whole = np.pad(samples, (0, max(0, len(mels) * hop - len(samples))))[: len(mels) * hop]
        times = -(-shortest // len(mels))
        np.save(folder / f"{number}-wave.npy", np.tile(whole, times).astype(np.float32))
        np.save(folder / f"{number}-feats.npy", np.tile(network_input(mels, statistics, config), (times, 1)))
    log.info("%s: %d recordings, none left out", folder.name, len(clips))


def _latest(work: Path) -> tuple[int, Path | None]:
    """The whole checkpoint with the most steps: the package does not write them atomically."""
    by_steps = {int(re.sub(r"\D", "", path.name)): path for path in work.glob("checkpoint-*steps.pkl")}
    for steps in sorted(by_steps, reverse=True):
        with suppress(EspemgError):
            checkpoint_weights(by_steps[steps])
            return steps, by_steps[steps]
    return 0, None
