"""LabChart's text export: lines such as `Interval=` and `ChannelTitle=`, then rows that may end in a comment.

Each block, from one start of the recorder to its stop, has such a header of its own.
"""

import codecs
import re
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from espemg.core.errors import EspemgError
from espemg.formats.emg_files.base import Column, ReadOptions
from espemg.formats.emg_files.blocks import choose_block
from espemg.formats.emg_files.column_values import only_rises
from espemg.formats.emg_files.text.layout import Layout, cells_of, require_rows, width_of
from espemg.formats.emg_files.text.source import Source
from espemg.formats.emg_files.text.stated_rates import stated_rate
from espemg.formats.sheets import Row, parse_number

_BLOCK_START = re.compile(rb'(?i)\n[ "]*interval=')
_SAMPLE_START = re.compile(rb'\n[ \t"]*(?:[-+]?[.,]?\d|NaN)')
_HEADER_ROWS = 20


def layout(source: Source, options: ReadOptions) -> Layout | None:
    header, _ = _split_header(source.rows)
    if not {"interval=", "channeltitle="} <= header.keys():
        return None
    first_line, end_line = _chosen_block(source, options.variable)
    block_header, rows = _split_header(source.rows_from(first_line, end_line))
    header |= block_header
    titles = header["channeltitle="]
    times = _time_columns(source, require_rows(source.path, rows), len(titles))
    stated = {
        n: Column(name, "time" if name == "time" else "other", f"LabChart's {name}", True)
        for n, name in enumerate(times)
    }
    for n, title in enumerate(titles, len(times)):
        if all(cell.lower() in ("", "nan") for cell in cells_of(rows, n)):
            stated[n] = Column(title, "other", "it was off in this block", True)
    names, rate = times + titles, stated_rate([["interval=", *header["interval="][:1]]])
    return Layout(rows, source.delimiter, len(names), names, stated, rate, has_tails=True, end_line=end_line)


def _split_header(rows: list[Row]) -> tuple[dict[str, list[str]], list[Row]]:
    """The values of each key in the first header, and the rows below it."""
    header: dict[str, list[str]] = {}
    end = 0
    for number, (_, cells) in enumerate(rows[:_HEADER_ROWS], 1):
        if cells[0].lower() in header:
            break
        if re.fullmatch(r"\w+=", cells[0]):
            header[cells[0].lower()], end = cells[1 : width_of(cells)], number
    return header, rows[end:]


def _chosen_block(source: Source, variable: str | None) -> tuple[int, int | None]:
    """The first line of the chosen block, and that of the next block if there is one."""
    starts, line = [], 1
    for text in _pieces(source):
        starts += [line + text.count(b"\n", 0, header.start()) for header in _BLOCK_START.finditer(text)]
        line += text.count(b"\n") - 1
    if len(starts) < 2:
        return 1, None
    block = choose_block(source.path, _block_lengths(source), variable)
    return starts[block], starts[block + 1] if block + 1 < len(starts) else None


def _block_lengths(source: Source) -> list[int]:
    lengths = [0]  # the first is of what stands above the first header
    for text in _pieces(source):
        continued, *begun = (len(_SAMPLE_START.findall(part)) for part in _BLOCK_START.split(text))
        lengths[-1] += continued
        lengths += begun
    return lengths[1:]


def _pieces(source: Source) -> Iterator[bytes]:
    """The whole file, with a line feed before each piece. To search for one is quicker than for the start of a line."""
    return (b"\n" + text.removeprefix(codecs.BOM_UTF8) for text in source.blocks(1))


def _time_columns(source: Source, rows: list[Row], channels: int) -> list[str]:
    """The date and the time are optional, and have no titles. The last channels may be empty."""
    width = width_of(list(takewhile(lambda cell: cell[:1] != "#", rows[0][1])))
    first_column = np.array([value for cell in cells_of(rows[:200], 0) if (value := parse_number(cell)) is not None])
    if width <= channels < len(rows[0][1]) and only_rises(first_column):
        return ["time"]
    if not 0 <= width - channels <= 2:
        raise EspemgError(f"{source.path}: has {channels} channel titles over {width} columns. Export it again.")
    return ["date", "time"][2 - (width - channels) :]
