"""Stored models: named arrays and a JSON header in one safetensors file. Loading runs no code."""

import hashlib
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
    write_file(path, encode_arrays(header, arrays))


def encode_arrays(header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> bytes:
    dense = {name: np.asarray(array, order="C") for name, array in arrays.items()}
    content = json.loads(json.dumps({"format_version": FORMAT_VERSION, **header}))  # as it will be read
    return safetensors.numpy.save(dense, {"espemg": json.dumps(content | {"checksum": _checksum(content, dense)})})


def read_arrays(path: Path) -> tuple[dict[str, Any], Arrays]:
    """The header and the arrays, which must fit their checksum. Files of the first release have none."""
    if not path.is_file():
        raise EspemgError(f"{path}: no such file. Check the path.")
    try:
        with safetensors.safe_open(path, "numpy") as stored:
            content = json.loads((stored.metadata() or {}).get("espemg", "{}"))
            header = check_version(content.copy() if isinstance(content, dict) else content, path)
            arrays = {name: stored.get_tensor(name) for name in stored.keys()}  # noqa: SIM118
    except (safetensors.SafetensorError, ValueError) as error:
        raise EspemgError(f"{path}: truncated, or not an espemg model ({error}). Make it again.") from None
    if "checksum" in header and content.pop("checksum") != _checksum(content, arrays):
        raise EspemgError(f"{path}: damaged: it does not fit its checksum. Copy it again, or make it again.")
    header.pop("checksum", None)
    return header, arrays


def has_checksum(path: Path) -> bool:
    with safetensors.safe_open(path, "numpy") as stored:
        return "checksum" in json.loads(stored.metadata()["espemg"])


def nest(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def unnest(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    start = f"{prefix}."
    return {name.removeprefix(start): array for name, array in arrays.items() if name.startswith(start)}


def _checksum(header: Mapping[str, Any], arrays: Arrays) -> str:
    state = hashlib.sha256(json.dumps(header).encode())
    for name, array in sorted(arrays.items()):
        state.update(f"{name} {array.dtype} {array.shape}".encode())
        state.update(array.reshape(-1).view(np.uint8).data)
    return state.hexdigest()
