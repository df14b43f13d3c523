"""The exports of Delsys. Each sensor has a rate and a time column of its own, and slower ones end early."""

import re

from espemg.core.errors import EspemgError
from espemg.formats.emg_files.base import ReadOptions
from espemg.formats.emg_files.text import plain
from espemg.formats.emg_files.text.layout import Layout, require_rows, width_of
from espemg.formats.emg_files.text.source import Source
from espemg.formats.emg_files.text.stated_rates import column_rates
from espemg.formats.sheets import parse_number

_LABEL = re.compile(r"Label: (.{1,200}?) Sampling frequency: (\S+)(?: Number of points: (\d{1,12}))?", re.IGNORECASE)


def emgworks_layout(source: Source, options: ReadOptions) -> Layout | None:
    """A line for each channel stands above ordinary headings."""
    labels = {}
    for line in source.lines:
        if label := _LABEL.match(line.lstrip('"')):
            labels[label[1].lower()] = label
    if not labels:
        return None
    table = plain.layout(source, options)
    for n, name in enumerate(table.names):
        if label := labels.get(name.lower()):
            rate = parse_number(label[2])
            if rate and 0 < rate < 1e6:
                table.rates |= {n: rate}
            table.lengths[n] = int(label[3] or 0)
    return table


def discover_layout(source: Source, options: ReadOptions) -> Layout | None:
    """Trigno Discover: facts; rows of sensors, modes, channels, rates and periods; events to the right."""
    if not any("trigno discover" in line.lower() for line in source.lines[:3]):
        return None
    above = [cells for _, cells in source.rows[:12]]
    facts = next((n for n, cells in enumerate(above) if cells[0].lower().startswith("collection length")), 2)
    place = next((n for n, cells in enumerate(above) if column_rates([cells])), 0)
    if place < facts + 3:
        raise EspemgError(f"{source.path}: lacks Trigno Discover's rows of sensors and rates. Export it again.")
    channels, rates = above[place - 1][: width_of(above[place - 1])], column_rates([above[place]])
    sensors = [*above[facts + 1], *[""] * len(channels)]
    for n in range(1, len(sensors)):  # a sensor is named above its first channel alone
        sensors[n] = sensors[n] or sensors[n - 1]
    names = [f"{sensor}: {channel}" for sensor, channel in zip(sensors, channels, strict=False)]
    rows = [row for row in source.rows[place + 1 :] if not any(re.fullmatch(r"[\d.,]+ s", cell) for cell in row[1][:2])]
    seconds = parse_number([*above[facts], ""][1]) or 0
    lengths = {n: (seconds - 0.05) * rate for n, rate in rates.items()}  # sensors stop within a packet of each other
    return Layout(
        require_rows(source.path, rows),
        source.delimiter,
        len(names),
        names,
        rates=rates,
        lengths=lengths,
        has_tails=True,
    )
