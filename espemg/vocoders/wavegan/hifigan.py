"""HiFi-GAN (Kong, Kim and Bae, 2020) as its authors save it, in the terms of the package's generator."""

import json
import re
from pathlib import Path
from typing import Any

from espemg.core.errors import EspemgError
from espemg.formats.text import read_bytes
from espemg.formats.yaml_file import read_yaml
from espemg.vocoders.wavegan import package

_MAX_CONFIG_BYTES = 1 << 20
_LAYERS = {
    r"conv_pre": r"input_conv",
    r"ups\.(\d+)": r"upsamples.\1.1",
    r"resblocks\.(\d+)\.convs1?\.(\d+)": r"blocks.\1.convs1.\2.1",
    r"resblocks\.(\d+)\.convs2\.(\d+)": r"blocks.\1.convs2.\2.1",
    r"conv_post": r"output_conv.1",
}
# A generator comes without its discriminators, so it is tuned by spectral losses alone.
_TUNING = {
    "discriminator_params": {"layers": 2, "conv_channels": 1},
    "discriminator_train_start_steps": 10**9,
    "use_mel_loss": True,
    "batch_size": 2,
    "generator_optimizer_type": "Adam",
    "generator_optimizer_params": {"lr": 2e-4, "betas": [0.8, 0.99]},
    "save_interval_steps": 500,
}


def translated_config(path: Path) -> dict[str, Any]:
    """Of a config.json."""
    try:
        theirs = json.loads(read_bytes(path, _MAX_CONFIG_BYTES))
        generator = {
            "in_channels": theirs["num_mels"],
            "out_channels": 1,
            "channels": theirs["upsample_initial_channel"],
            "upsample_scales": theirs["upsample_rates"],
            "upsample_kernel_sizes": theirs["upsample_kernel_sizes"],
            "resblock_kernel_sizes": theirs["resblock_kernel_sizes"],
            "resblock_dilations": theirs["resblock_dilation_sizes"],
            "use_additional_convs": str(theirs["resblock"]) == "1",
        }
        mels = {key: theirs[key] for key in ("sampling_rate", "hop_size", "num_mels", "fmin", "fmax")}
        mels |= {"fft_size": theirs["n_fft"], "win_length": theirs["win_size"], "window": "hann", "log_base": None}
        mels |= {"mel_floor": 1e-5, "frame_offset": theirs["hop_size"] // 2, "batch_max_steps": 32 * theirs["hop_size"]}
    except (ValueError, KeyError, TypeError) as error:
        raise EspemgError(f"{path}: is not the config.json of a HiFi-GAN ({error!r}). Use the original.") from None
    translated = {"generator_type": "HiFiGANGenerator", "generator_params": generator}
    return read_yaml(package.PRESETS / "paper.yaml") | _TUNING | mels | translated


def translated_weights(weights: dict[str, Any]) -> dict[str, Any]:
    for theirs, ours in _LAYERS.items():
        weights = {re.sub(rf"^{theirs}(?=\.)", ours, name): value for name, value in weights.items()}
    return weights
