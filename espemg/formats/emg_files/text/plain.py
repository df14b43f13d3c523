"""CSV and the like from no known device: title rows, perhaps headings and units, and then samples."""

import re
from itertools import pairwise, starmap
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.formats.emg_files.base import ReadOptions
from espemg.formats.emg_files.column_names import is_other
from espemg.formats.emg_files.text.layout import Layout, cells_of, is_comment, is_numeric, require_rows, width_of
from espemg.formats.emg_files.text.source import Source
from espemg.formats.emg_files.text.stated_rates import column_rates, stated_rate
from espemg.formats.emg_files.timing import unit_in
from espemg.formats.sheets import Row, parse_number

_UNIT = re.compile(
    r"[(\[]?([mµuμn]?[vs]|(milli)?volts?|sec(onds)?|min|g|hz|deg/s|°/s|counts?|[\d.,]+ ?(hz|s)|-|)[)\]]?", re.IGNORECASE
)
# A decimal number, perhaps with a stray mark, or what programs write in place of one.
_VALUE = re.compile(r"[-+]?(nan|inf(inity)?|\d+[.,]\d+\W?)|n/?a|null|#[\w/]+[!?]|#n/a", re.IGNORECASE)
_NO_VALUE = re.compile(r"n\.a\.?|missing|error|overflow|overload|out of range|\?+", re.IGNORECASE)
_ESTIMATE = re.compile(
    r"(about|approx\w*\.?|around|roughly|ca\.?|circa|[~≈<>≤≥]) ?[-+]?\d+([.,]\d+)?\D*", re.IGNORECASE
)
_DECIMAL_AMONG_WORDS = re.compile(r"\D*(?<![\w.])[-+]?\d+[.,]\d+\D*")
_DECIMAL_WITH_COMMA = re.compile(r"-?(0|[1-9]\d*)(,\d+)?")
_OF_A_HEADER = re.compile(r"e[mx]g|\bch|sensor|hz\b|sps\b|[=:]|\d ?[mµμu]?s\b", re.IGNORECASE)
_REMARKS = re.compile(r"notes?|comments?|remarks?|annotations?|segment[se]?|ereignisse", re.IGNORECASE)


def layout(source: Source, options: ReadOptions) -> Layout:
    rows = source.rows
    start = _first_sample(rows)
    require_rows(source.path, rows[start:])
    above, notes = [cells for _, cells in rows[:start]], []
    width = max(width_of(cells) for _, cells in rows[start : start + 2])
    if above and width < width_of(above[-1]) and _ends_in_empty_columns(above[-1], rows[start][1], width):
        width = width_of(above[-1])
    if not above and options.marker_column == str(width + 1) and len(rows[start][1]) > width:
        width += 1  # the markers' column is empty until the first of them
    if start == 1 and _is_cut(above[0], width):
        above, notes = [], ["The first line is cut, and was left out."]
    names = _headings(source.path, above, width)
    if _seems_one_column_with_decimal_commas(above, rows[start:], width, source.delimiter):
        raise EspemgError(
            f"{source.path}: seems to be one column with decimal commas. Save it with decimal points or, if these are "
            "two columns, give each a heading."
        )
    units = [cells for cells in above if len(cells) >= width and all(map(_UNIT.fullmatch, cells))]
    time_units = {}
    for row_of_units in (names, *units[:1]):
        for column, heading in enumerate(row_of_units):
            if seconds_per_unit := unit_in(heading):
                time_units[column] = seconds_per_unit
    named_rates = {n: float(m[1]) for n, name in enumerate(names) if (m := re.search(r"(?i)@ ?([\d]{3,5}) ?hz", name))}
    table = Layout(rows[start:], source.delimiter, width, names, is_ordered=False, notes=notes)
    table.rate, table.rates, table.time_units = stated_rate(above), named_rates | column_rates(above), time_units
    return table


def _first_sample(rows: list[Row]) -> int:
    """The first of two rows that have numbers in half of the places where later rows have them."""
    later = rows[(2 * len(rows)) // 3 :][:20]
    width = min(1000, max((len(cells) for _, cells in later), default=0))
    numeric = [n for n in range(width) if is_numeric(later, n)]

    def is_sample(number: int) -> bool:
        cells = rows[number][1]
        numbers = sum(n < len(cells) and parse_number(cells[n]) is not None for n in numeric)
        if 2 * numbers >= len(numeric) and not is_comment(cells):
            return not stated_rate([cells])
        below = rows[number + 1 : number + 20]
        is_under_headings = number > 0 and len(numeric) > 1 and width_of(rows[number - 1][1]) >= len(cells)
        return _is_spoiled_sample(cells, numeric, below, is_under_headings)

    for start, (_, cells) in enumerate(rows if numeric else ()):
        if all(map(is_sample, range(start, min(start + 2, len(rows))))):
            is_heading = _numbers_its_columns(cells, numeric, rows[start + 1 : start + 20])
            return start + (is_heading or _has_a_stray_start(cells, rows[start + 1 : start + 20], start))
    return len(rows)


def _is_spoiled_sample(cells: list[str], numeric: list[int], below: list[Row], is_under_headings: bool) -> bool:
    """Its values are missing or marred. Taken for headings, it would rename the columns and hide the gap."""
    # Words beside a decimal may also be a title or a heading, so those need another sign of being a sample.
    is_full = all(cells[n] for n in numeric if n < len(cells))
    may_have_words = is_full and (is_under_headings or any(map(_VALUE.fullmatch, cells)))

    def is_value(cell: str) -> bool:
        if _VALUE.fullmatch(cell) or _ESTIMATE.fullmatch(cell):
            return True
        is_worded = _NO_VALUE.fullmatch(cell) or _DECIMAL_AMONG_WORDS.fullmatch(cell[:100])
        return bool(may_have_words and is_worded and not _OF_A_HEADER.search(cell))

    def belongs(n: int, cell: str) -> bool:
        if not cell or is_value(cell) or parse_number(cell) is not None:
            return True
        shapes = [re.sub(r"\d", "0", text) for text in (cell, *cells_of(below, n))]  # of labels, or of times of day
        return n not in numeric and 2 * shapes.count(shapes[0]) > len(shapes)

    is_whole = bool(below) and len(cells) == len(below[0][1])
    return is_whole and any(map(is_value, cells)) and all(starmap(belongs, enumerate(cells)))


def _numbers_its_columns(cells: list[str], numeric: list[int], below: list[Row]) -> bool:
    """Whether a row numbers the columns, as pandas heads unnamed ones with 0, 1, 2. Names may stand between."""
    numbers = [cell for cell in cells if parse_number(cell) is not None]
    if not numbers or numbers[0] not in ("0", "1") or not all(cell.isascii() and cell.isdecimal() for cell in numbers):
        return False
    has_name = any(cells[n][:1].isalpha() and cells[n].lower() != "nan" for n in numeric if n < len(cells))
    has_name |= any(cell[:1].isalpha() and is_other(cell) for cell in cells)
    has_decimals = any(re.search(r"\d[.,]\d", cell) for _, row in below for cell in row)
    # The more else speaks for a heading, the fewer consecutive numbers it takes.
    if has_name:
        is_enough = True
    elif numbers[0] == "0" or has_decimals:
        is_enough = len(numbers) >= 2
    else:
        is_enough = len(numbers) >= 3
    return is_enough and all(int(b) == int(a) + 1 for a, b in pairwise(numbers))


def _has_a_stray_start(cells: list[str], below: list[Row], start: int) -> bool:
    """A log that begins inside a line has too few cells there, or the end of a word in its first."""
    return not start and bool(below) and len(cells) <= len(below[0][1]) and _is_cut(cells, len(below[0][1]))


def _is_cut(cells: list[str], width: int) -> bool:
    are_numbers = all(parse_number(cell) is not None for cell in cells[1:]) and not re.search(r"[^\d\s.e+-]", cells[0])
    return are_numbers and (len(cells) < width or (bool(cells[0]) and parse_number(cells[0]) is None and width > 1))


def _ends_in_empty_columns(headings: list[str], first: list[str], width: int) -> bool:
    """Some writers leave out the delimiters of columns that are empty."""
    surplus = filter(None, headings[max(width, len(first)) :])
    return all(is_other(name) or _REMARKS.fullmatch(name) for name in surplus)


def _seems_one_column_with_decimal_commas(above: list[list[str]], rows: list[Row], width: int, delimiter: str) -> bool:
    """Either one channel's heading stands over two columns, or the comma has split numbers such as -0,5 and 41,08."""
    if above and width_of(above[-1]) >= width:
        return False
    if width == 2 and len(above) == 1 and _is_heading_of_a_channel(above[0]):
        return True
    if delimiter != "," or not all(_DECIMAL_WITH_COMMA.fullmatch(",".join(cells)) for _, cells in rows):
        return False
    pairs = [cells for _, cells in rows if len(cells) == 2]
    return any(whole == "-0" or re.match(r"0\d", fraction) for whole, fraction in pairs)


def _is_heading_of_a_channel(cells: list[str]) -> bool:
    is_title = cells[0].startswith(("%", "#")) or stated_rate([cells])
    return not is_title and bool(re.search(r"emg|ch", cells[0].lower()))


def _headings(path: Path, above: list[list[str]], width: int) -> list[str]:
    """The last full row above the samples that is not one of units. Empty where there is no such row."""
    for cells in reversed(above):
        is_units = all(map(_UNIT.fullmatch, cells))
        if is_units or (stated_rate([cells]) and width_of(cells) <= 3):
            continue
        if 2 * sum(map(bool, cells)) >= width == width_of(cells):
            names = [cell.lstrip("#% ") for cell in cells[:width]]
            return [f"column {name}" if name.isdecimal() else name for name in names]
        if not cells[0].startswith(("%", "#")) and width > 1 and width_of(cells) > 1 and not stated_rate([cells]):
            raise EspemgError(
                f"{path}: the header has {width_of(cells)} columns and the samples have {width}. If commas are "
                "both decimal marks and delimiters, save it with semicolons; otherwise give each column a heading."
            )
    return []
