"""The sampling rate, in the words of a preamble."""

import re
import unicodedata
from collections.abc import Sequence

from espemg.formats.emg_files.timing import unit_in
from espemg.formats.sheets import parse_number

_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_GAP = r"""[\s:="']+"""
_TIME_UNIT = r"[mµμu]?s(?:ec\w*)?|millis\w*|micros\w*|min"
# The likeliest first, so that a filter's frequency counts only where nothing else is said.
_RATES = (
    rf"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs|\bsrate|\bsfreq|abtast\w+|output rate|ausgabegeschwindigkeit|采样频?率)"
    rf"[ _]?[(\[]?(k?)(?:hz)?[)\]]?{_GAP}{_NUMBER} ?(k?)",
    rf"()(?<![\d.,]){_NUMBER} ?(k?)(?:samples? ?(?:/|per) ?s|sps\b|s/s\b|sa/s\b)",
    rf"(?:^\W*(?:data |scan )?(?:rate|frequency)|sampled at) ?[(\[]?(k?)(?:hz)?[)\]]?{_GAP}{_NUMBER} ?(k?)(?:hz\b|$)",
)
_INTERVALS = (
    rf"(?:sampl\w*[ _]?(?:interval|period)|^\W*(?:interval|dt|delta_x))(?P<before> ?[(\[]\w+[)\]])?"
    rf"{_GAP}(?P<value>{_NUMBER}) ?(?P<unit>{_TIME_UNIT})?",
    rf"(?<![\d.,])(?P<before>)(?P<value>{_NUMBER}) ?(?P<unit>{_TIME_UNIT}) ?/ ?sample",
)


def stated_rate(rows: Sequence[Sequence[str]]) -> float | None:
    """The one rate, or the one time between samples, that some rows name."""
    lines = [" ".join(unicodedata.normalize("NFKC", " ".join(cells)[:2000]).lower().split()) for cells in rows]
    lines = [re.sub(r"(?<=\d) (?=\d+e[-+])", ".", line) for line in lines]
    grouped = [re.sub(r"(?<![\d.])([1-9]\d?)[ ,.](\d{3})(?= ?hz|$)", r"\1\2", line) for line in lines]  # 1,000 Hz
    for pattern in _RATES:
        matches = filter(None, (re.search(pattern, line) for line in grouped))
        if rates := {(parse_number(match[2]) or 0) * (1000 if match[1] or match[3] else 1) for match in matches}:
            return rates.pop() or None if len(rates) == 1 else None
    intervals = set()
    for match in filter(None, (re.search(pattern, line) for line in lines for pattern in _INTERVALS)):
        value = parse_number(match["value"]) or 0
        if unit := unit_in(match["unit"] or match["before"] or ""):
            intervals.add(value * unit)
        else:  # without a unit, only a small number can be seconds; 0 stands for an interval that cannot be used
            intervals.add(value if value < 0.02 else 0.0)
    return round(1 / intervals.pop(), 4) if len(intervals) == 1 and 1e-7 < min(intervals) < 0.1 else None


def column_rates(rows: Sequence[Sequence[str]]) -> dict[int, float]:
    """The rate of each column, from a row that holds nothing but rates."""
    for cells in rows:
        if any(cells) and all(re.fullmatch(r"(?i)[\d.,]+\s?hz|", cell) for cell in cells):
            return {n: rate for n, cell in enumerate(cells) if (rate := parse_number(cell[:-2].strip()))}
    return {}
