"""BrainFlow's files name no board. The column count, the place of the clock and its pace tell which it was."""

import numpy as np

from espemg.core.errors import EspemgError
from espemg.formats.emg_files.base import Column, ReadOptions
from espemg.formats.emg_files.text.layout import Layout, cells_of, width_of
from espemg.formats.emg_files.text.source import Source
from espemg.formats.emg_files.timing import rate_of
from espemg.formats.sheets import parse_number

_UNIX_TIMES = (1e9, 1e10)
# By column count: the channels and rates of the Ganglion, the Cyton, and the Cyton with Daisy, from BrainFlow 5.24.
_BOARDS = {15: (4, (200.0,)), 25: (4, (1600.0,)), 24: (8, (250.0, 1000.0)), 32: (16, (125.0, 250.0, 1000.0))}


def layout(source: Source, options: ReadOptions) -> Layout | None:
    rows = source.rows
    first = [parse_number(cell) for cell in rows[0][1][: width_of(rows[0][1])]] if rows else []
    clocks = [n for n, value in enumerate(first) if n >= 4 and _UNIX_TIMES[0] < (value or 0) < _UNIX_TIMES[1]]
    if not clocks or None in first or options.channels or clocks[0] == len(first) - 1:
        return None
    times = np.array([time for cell in cells_of(rows, clocks[0]) if (time := parse_number(cell))])
    count, rates = _BOARDS.get(len(first), (0, ())) if clocks[0] == len(first) - 2 else (0, ())
    pace = rate_of(times) or 1.0
    rate = options.rate or next((rate for rate in rates if abs(rate / pace - 1) < 0.15), None)
    if not (count and rate):
        raise EspemgError(
            f"{source.path}: looks like BrainFlow's, but not of an OpenBCI board. Give --channels and --rate."
        )
    stated = {n: Column(str(n + 1), "other", "BrainFlow's other inputs and markers", True) for n in range(len(first))}
    stated |= {n: Column(str(n + 1), "emg", "the channels of the OpenBCI board", True) for n in range(1, count + 1)}
    stated[0] = Column("1", "counter", "BrainFlow's packet counter", True)
    stated[clocks[0]] = Column(str(clocks[0] + 1), "time", "BrainFlow's clock", True)
    return Layout(rows, source.delimiter, len(first), [column.name for column in stated.values()], stated, rate)
