"""Where a text file's samples begin, and what its header says of them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.formats.emg_files.base import Column
from espemg.formats.sheets import Row, parse_number


@dataclass
class Layout:
    rows: list[Row]  # the first samples
    delimiter: str
    width: int
    names: list[str] = field(default_factory=list)  # of all columns, or of none
    stated: dict[int, Column] = field(default_factory=dict)  # what the header says that columns are
    rate: float | None = None
    rates: dict[int, float] = field(default_factory=dict)  # of the columns that have their own
    time_units: dict[int, float] = field(default_factory=dict)  # in seconds
    lengths: dict[int, float] = field(default_factory=dict)  # the samples that the header promises in each column
    is_ordered: bool = True  # if not, channels that are named alike are put in the order of their numbers
    has_tails: bool = False  # cells past `width` are remarks
    rewrite: Callable[[str], str] | None = None  # makes a line fit the delimiter
    end_line: int | None = None  # the first that is not read, where the file goes on with another recording
    notes: list[str] = field(default_factory=list)


def width_of(cells: Sequence[str]) -> int:
    return max((n for n, cell in enumerate(cells, 1) if cell), default=0)


def cells_of(rows: Sequence[Row], column: int) -> list[str]:
    return [cells[column] if column < len(cells) else "" for _, cells in rows]


def is_numeric(rows: Sequence[Row], column: int) -> bool:
    cells = list(filter(None, cells_of(rows, column)))
    return 2 * sum(parse_number(cell) is not None or cell.lower() == "nan" for cell in cells) > len(cells)


def is_comment(cells: Sequence[str]) -> bool:
    """A spreadsheet's #DIV/0! or #N/A starts like one."""
    return cells[0].startswith(("%", "#")) and not re.fullmatch(r"#[A-Z/0]+[!?]?", cells[0])


def require_rows(path: Path, rows: list[Row]) -> list[Row]:
    if not rows:
        raise EspemgError(
            f"{path}: holds no rows of numbers. Save a row for each sample and a column for each channel."
        )
    return rows
