"""Signals in formats that describe their channels: EDF and BDF with their BIDS sidecars, and XDF."""

import json
import logging
import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from espemg.core.errors import EspemgError, suggest
from espemg.formats.emg_files.base import EmgFile, ReadOptions, choose_columns, from_signals
from espemg.formats.sheets import read_sheet
from espemg.formats.signals import MAX_SIGNAL_BYTES, Signal
from espemg.formats.text import read_bytes, read_text


def read_edf(path: Path, options: ReadOptions) -> EmgFile:
    import edfio

    data = read_bytes(path, MAX_SIGNAL_BYTES)
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            stored: Any = (edfio.read_bdf if data[:1] == b"\xff" else edfio.read_edf)(data, header_encoding="latin-1")
            names, continuous = [signal.label for signal in stored.signals], stored.is_continuous
            types = _bids_types(path)
            chosen = choose_columns(path, names, options.channels, [types.get(name, "") for name in names])
            signals = [Signal(stored.signals[n].data, stored.signals[n].sampling_frequency) for n in chosen]
    except (ValueError, IndexError, ZeroDivisionError, UnboundLocalError, MemoryError):
        raise EspemgError(f"{path}: truncated, or not an EDF or BDF file. Export the recording again.") from None
    if not continuous:
        raise EspemgError(f"{path}: has gaps in time (EDF+D). Export each unbroken stretch as a file of its own.")
    found = from_signals(path, signals, [names[n] for n in chosen])
    found.notes += [str(warning.message) for warning in caught or () if warning.category is UserWarning]
    _check_bids_rate(path, found.signal.rate)
    return found


def _bids_types(path: Path) -> dict[str, str]:
    sidecar = path.with_name(f"{path.stem.rpartition('_')[0]}_channels.tsv")
    rows = [cells for _, cells in read_sheet(sidecar)] if sidecar.is_file() else []
    records = (dict(zip(map(str.lower, rows[0]), cells, strict=False)) for cells in rows[1:])
    return {record.get("name", ""): record.get("type", "") for record in records}


def _check_bids_rate(path: Path, rate: float) -> None:
    sidecar = path.with_suffix(".json")
    try:
        stated = float(json.loads(read_text(sidecar)).get("SamplingFrequency", rate)) if sidecar.is_file() else rate
    except (ValueError, TypeError, AttributeError):
        raise EspemgError(f"{sidecar}: not a valid BIDS sidecar. Correct its JSON, or remove it.") from None
    if abs(stated / rate - 1) > 1e-3:
        raise EspemgError(
            f"{path}: is sampled at {rate:g} Hz, but {sidecar.name} says {stated:g}. Correct the wrong one."
        )


def read_xdf(path: Path, options: ReadOptions) -> EmgFile:
    import pyxdf

    if not read_bytes(path, MAX_SIGNAL_BYTES).startswith(b"XDF:"):
        raise EspemgError(f"{path}: not an XDF file. Check the path.")
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    try:
        loaded = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)[0]
    except (struct.error, SyntaxError, ValueError, LookupError, RuntimeError, EOFError, OSError):
        raise EspemgError(f"{path}: truncated or damaged. Copy the recording again.") from None
    streams = [
        stream for stream in loaded if isinstance(stream["time_series"], np.ndarray) and len(stream["time_stamps"])
    ]
    likely = [
        stream for stream in streams if "emg" in (_text(stream["info"], "type") + _name(stream)).lower()
    ] or streams
    if options.variable:
        likely = [stream for stream in streams if _name(stream).lower() == options.variable.lower()]
    if len(likely) != 1:
        advice = suggest(options.variable, map(_name, streams))
        raise EspemgError(f"{path}: name the stream that holds the EMG with --variable. {advice}")
    info, samples = likely[0]["info"], likely[0]["time_series"]
    described = (_child(_child(info, "desc"), "channels") or {}).get("channel") or []
    described = described if len(described) == samples.shape[1] else [None] * samples.shape[1]
    names = [_text(channel, "label") or str(n) for n, channel in enumerate(described, 1)]
    chosen = choose_columns(path, names, options.channels, [_text(channel, "type") for channel in described])
    rate = float(_text(info, "nominal_srate") or 0) or None
    return EmgFile(samples[:, chosen], [names[n] for n in chosen], rate, likely[0]["time_stamps"])


def _child(node: Any, name: str) -> Any:
    return (node.get(name) or [None])[0] if isinstance(node, dict) else None


def _text(node: Any, name: str) -> str:
    return str(_child(node, name) or "")


def _name(stream: Any) -> str:
    return _text(stream["info"], "name")
