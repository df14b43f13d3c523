"""BIOPAC's text export: the time between samples, a name and a unit for each channel, headings, and sample counts."""

import re

from espemg.core.errors import EspemgError
from espemg.formats.emg_files.base import Column, ReadOptions
from espemg.formats.emg_files.text.layout import Layout, require_rows, width_of
from espemg.formats.emg_files.text.source import Source
from espemg.formats.emg_files.text.stated_rates import stated_rate
from espemg.formats.emg_files.timing import unit_in


def layout(source: Source, options: ReadOptions) -> Layout | None:
    lines = [line.strip(' \t,;"') for line in source.lines]
    place = next((n for n, line in enumerate(lines[:12]) if re.fullmatch(r"(?i)\d{1,3} channels?", line)), 0)
    if not place or not re.search(r"(?i)/sample|samples/sec", lines[place - 1]):
        return None
    count = int(lines[place].split()[0])
    titles, end = lines[place + 1 : place + 1 + 2 * count : 2], place + 1 + 2 * count
    rows = [row for row in source.rows if row[0] > end]
    headings = rows[0][1][: width_of(rows[0][1])] if rows else []
    timed = len(headings) - count
    if timed not in (0, 1) or not count or not all(re.fullmatch(r"(?i)ch ?\d+", name) for name in headings[timed:]):
        raise EspemgError(f"{source.path}: its BIOPAC header does not fit its {count} channel(s). Export it again.")
    names = headings[:timed] + [f"{name}: {title}" for name, title in zip(headings[timed:], titles, strict=True)]
    table = Layout(require_rows(source.path, rows[1:]), source.delimiter, len(names), names)
    table.rate = stated_rate([[lines[place - 1]]])
    if timed:
        table.stated, table.time_units = (
            {0: Column(names[0], "time", "BIOPAC's time axis", True)},
            {0: unit_in(names[0]) or 1},
        )
    counts = [re.fullmatch(r"(\d{1,12})( samples)?", cell) for cell in table.rows[0][1][timed : len(names)]]
    lengths = {n: float(match[1]) for n, match in enumerate(counts, timed) if match}
    if len(lengths) == count and max(lengths.values()) >= len(table.rows) - 1:
        table.rows, table.lengths = require_rows(source.path, table.rows[1:]), lengths
    return table
