"""The OpenBCI GUI before version 5, whose rows have no headings: an index, the channels, other inputs, and times.

The first versions do not state the number of channels, which is 4, 8 or 16, and have no times.
"""

import re

from espemg.core.errors import EspemgError
from espemg.formats.emg_files.base import Column, ReadOptions
from espemg.formats.emg_files.text.layout import Layout, is_comment, require_rows, width_of
from espemg.formats.emg_files.text.source import Source
from espemg.formats.emg_files.text.stated_rates import stated_rate
from espemg.formats.emg_files.timing import time_of_day
from espemg.formats.sheets import parse_number

_BOARDS = (4, 8, 16)
_FIRST_UNIX_TIME = 1e9


def layout(source: Source, options: ReadOptions) -> Layout | None:
    preamble = [line for line in source.lines[:20] if line.lstrip('"').startswith("%")]
    if not any("openbci raw" in line.lower() for line in preamble):
        return None
    # In some locales it writes decimal commas, which only the space after a delimiter tells apart.
    has_commas = any(re.match(r"\d+, -?\d+,\d", line) for line in source.lines[:20])
    rewrite = (lambda line: line.replace(", ", ";")) if has_commas else None
    delimiter = ";" if has_commas else source.delimiter
    rows = require_rows(source.path, [row for row in source.split(delimiter, rewrite or str) if not is_comment(row[1])])
    if parse_number(rows[0][1][0]) is None:
        return None
    widths = {width_of(cells) for _, cells in rows[:-1] or rows}
    first = rows[0][1][: min(widths)]
    times = [
        n
        for n, cell in enumerate(first)
        if time_of_day(cell) is not None or (parse_number(cell) or 0) > _FIRST_UNIX_TIME
    ]
    signals, stated = (
        min(times, default=len(first)) - 1,
        re.search(r"(?i)number of channels\D{1,5}(\d{1,3})", " ".join(preamble)),
    )
    count = int(stated[1]) if stated else max((size for size in _BOARDS if size <= signals), default=0)
    if not 0 < count <= signals:
        raise EspemgError(f"{source.path}: has fewer columns than OpenBCI channels. Use the file as it was recorded.")
    columns = [Column("Sample Index", "counter", "OpenBCI's counter", True)]
    columns += [Column(f"EXG Channel {n}", "emg", "the channels of the OpenBCI board", True) for n in range(count)]
    for n in range(len(columns), len(first) if len(widths) == 1 else 0):
        is_time = n in times
        columns.append(
            Column(f"Timestamp {n - signals}", "time", "OpenBCI's clock", True)
            if is_time
            else Column(f"Aux {n - count}", "other", "OpenBCI's accelerometer or auxiliary inputs", True)
        )
    rate = stated_rate([[line.rstrip(',;"')] for line in preamble])
    names = [column.name for column in columns]
    return Layout(
        rows, delimiter, len(columns), names, dict(enumerate(columns)), rate, has_tails=len(widths) > 1, rewrite=rewrite
    )
