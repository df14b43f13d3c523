"""Lines below the last sample: BioTrace's `<end of exported RAW data>`, a count of samples, or a row of means."""

import re
from collections.abc import Collection

from espemg.core.errors import EspemgError
from espemg.formats.emg_files.text.layout import Layout, is_comment, is_numeric
from espemg.formats.emg_files.text.source import Source
from espemg.formats.emg_files.timing import time_of_day
from espemg.formats.sheets import parse_number, split_rows

_MAX_LINES = 40
_WORDS_OR_RULE = re.compile(r"[^\W\d_]{2}|[-=*_~]{3}")
_MISSING_VALUE = re.compile(r"[-+]?(nan|inf(inity)?)|n/?a|null|#[\w/]+[!?]?", re.IGNORECASE)


def split_footer(block: bytes, source: Source, layout: Layout, numeric: Collection[int]) -> tuple[bytes, list[str]]:
    """The last block of a file without its footer, and the lines of that. `numeric` columns are read as numbers."""
    footer: list[str] = []
    end = kept = len(block)
    for line in reversed(block.rsplit(b"\n", _MAX_LINES)[1:]):
        text = source.decode(line).strip("\n")
        try:
            rows = list(split_rows(source.path, [(layout.rewrite or str)(text)], layout.delimiter))
        except EspemgError:
            break
        end -= len(line) + 1
        if rows and not is_comment(rows[0][1]):
            if not _is_no_sample(rows[0][1], layout, numeric):
                return block[:kept], footer
            footer.insert(0, text.strip().strip(layout.delimiter))
            kept = end + 1
    return block, []


def _is_no_sample(cells: list[str], layout: Layout, numeric: Collection[int]) -> bool:
    """It has words where the samples have numbers or times."""
    starts_with_time = time_of_day(layout.rows[0][1][0]) is not None
    if starts_with_time and _is_text(cells[0]) and time_of_day(cells[0]) is None:
        return True
    if _is_text(cells[0]) and not any(cells[1:]) and (len(numeric) > 1 or is_numeric(layout.rows[:20], 0)):
        return True
    return any(_is_text(cell) for n, cell in enumerate(cells) if n in numeric)


def _is_text(cell: str) -> bool:
    return bool(_WORDS_OR_RULE.search(cell)) and not _MISSING_VALUE.fullmatch(cell) and parse_number(cell) is None
