"""OpenSignals (BITalino and biosignalsplux). A line of JSON gives each device's columns, sensors and rate."""

import json
import re

from espemg.core.errors import EspemgError
from espemg.formats.emg_files.base import Column, ReadOptions
from espemg.formats.emg_files.column_names import plain
from espemg.formats.emg_files.text.layout import Layout, require_rows, width_of
from espemg.formats.emg_files.text.source import Source


def layout(source: Source, options: ReadOptions) -> Layout | None:
    if not any("opensignals text file format" in line.lower() for line in source.lines[:5]):
        return None
    delimiter = source.delimiter
    rows = require_rows(source.path, source.split(delimiter, _without_header))
    columns: list[Column] = []
    try:
        line = next(line for line in source.lines[:6] if "{" in line)
        devices = sorted(
            json.JSONDecoder().raw_decode(line, line.index("{"))[0].values(), key=lambda entry: entry.get("position", 0)
        )
        (rate,) = {float(device["sampling rate"]) for device in devices}
        for number, device in enumerate(devices, 1):
            prefix = f"device {number}: " if len(devices) > 1 else ""
            columns += [
                column._replace(name=prefix + column.name)
                for column in _columns(device["column"], device.get("sensor", []))
            ]
    except (StopIteration, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise EspemgError(
            f"{source.path}: its OpenSignals header is damaged. Use the file as it was recorded."
        ) from None
    if width_of(rows[0][1]) != len(columns):
        raise EspemgError(
            f"{source.path}: its header lists {len(columns)} columns, but its rows have "
            f"{width_of(rows[0][1])}. Use the file as it was recorded."
        )
    return Layout(rows, delimiter, len(columns), [column.name for column in columns], dict(enumerate(columns)), rate)


def _without_header(line: str) -> str:
    return line if re.match(r"\s*\d", line) else ""


def _columns(names: list[str], sensors: list[str]) -> list[Column]:
    analog = [name for name in names if not re.fullmatch(r"nSeq|[IO]\d|D[IO]\d?", name)]
    kinds = dict(zip(analog, sensors, strict=True)) if len(analog) == len(sensors) else {}
    return [_column(name, name in analog, kinds.get(name, "RAW").upper()) for name in names]


def _column(name: str, is_analog: bool, sensor: str) -> Column:
    if name == "nSeq":
        return Column(name, "counter", "the header calls it a counter", True)
    if not is_analog:
        return Column(name, "other", "the header calls it a digital pin", True)
    if sensor.startswith("EMG"):
        return Column(name, "emg", "the header calls it EMG", True)
    return plain(name) if sensor in ("RAW", "") else Column(name, "other", f"the header calls it {sensor}")
