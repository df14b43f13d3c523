"""Stored models: named arrays and a JSON header in one safetensors file. Loading runs no code."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from espemg.core.errors import EspemgError
from espemg.core.files import FORMAT_VERSION, check_version, write_file

Arrays = dict[str, np.ndarray]


def write_arrays(path: Path, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    metadata = {"espemg": json.dumps({"format_version": FORMAT_VERSION, **header})}
    dense = {name: np.asarray(array, order="C") for name, array in arrays.items()}
    write_file(path, safetensors.numpy.save(dense, metadata))


def read_arrays(path: Path) -> tuple[dict[str, Any], Arrays]:
    if not path.is_file():
        raise EspemgError(f"{path}: no such file. Check the path.")
    try:
        with safetensors.safe_open(path, "numpy") as stored:
            header = check_version(json.loads((stored.metadata() or {}).get("espemg", "{}")), path)
            return header, {name: stored.get_tensor(name) for name in stored.keys()}  # noqa: SIM118
    except (safetensors.SafetensorError, ValueError) as error:
        raise EspemgError(f"{path}: truncated, or not an espemg model ({error}). Make it again.") from None


def nest(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def unnest(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    start = f"{prefix}."
    return {name.removeprefix(start): array for name, array in arrays.items() if name.startswith(start)}
