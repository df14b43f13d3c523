"""Praat's TextGrid files, in the long, the short and the chronological text form.

As in Praat, only free-standing numbers and quoted texts count. All else, such as `xmin =` and `item [1]:`, is comment.
praatio does not read all that Praat writes: it fails on exponents, and drops minus signs.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from praatio import textgrid
from praatio.utilities.errors import PraatioException

from espemg.core.errors import EspemgError
from espemg.core.text_files import decode_text, read_bytes

_MAX_BYTES, _MAX_SECONDS = 256 << 20, 1e9
_TOKEN = re.compile(
    r'"(?P<text>(?:[^"]|"")*+)"|![^\n]*|\[[^\]\n]{0,20}\]'
    r"|(?<![^\s=])(?P<number>[-+]?(?:\d++(?:[.,]\d*+)?|[.,]\d++)(?:[eE][-+]?\d++)?)(?!\S)"
)


class Interval(NamedTuple):
    start: float  # in seconds, like `end`
    end: float
    label: str


@dataclass
class Tier:
    name: str
    has_intervals: bool  # or else points, which are not kept
    intervals: list[Interval] = field(default_factory=list)  # those that have a label


def read_tiers(path: Path) -> list[Tier]:
    data = read_bytes(path, _MAX_BYTES)
    if data.startswith(b"ooBinaryFile"):
        raise EspemgError(f"{path}: is in Praat's binary form. Open it there, and choose 'Save as text file'.")
    text = decode_text(data, path)
    try:
        return _json_tiers(path) if text.lstrip().startswith("{") else _text_tiers(_Tokens(text))
    except (PraatioException, ValueError, LookupError, TypeError, AttributeError) as error:
        raise EspemgError(f"{path}: not a whole TextGrid ({error}). Save it again from Praat.") from None


class _Tokens:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens: Iterator[re.Match[str]] = (token for token in _TOKEN.finditer(text) if token.lastgroup)
        self._next = next(self._tokens, None)

    @property
    def is_at_end(self) -> bool:
        return self._next is None

    def text(self) -> str:
        return self._take("text").replace('""', '"').strip()

    def number(self) -> float:
        value = float(self._take("number").replace(",", "."))
        if abs(value) > _MAX_SECONDS:
            raise ValueError(f"{value:g} is too large")
        return value

    def _take(self, kind: str) -> str:
        token = self._next
        if token is None:
            raise ValueError("it ends too early")
        if token.lastgroup != kind:
            line = self._text.count("\n", 0, token.start()) + 1
            raise ValueError(f"a {kind} is missing at or before line {line}")
        self._next = next(self._tokens, None)
        return token[kind]


def _text_tiers(tokens: _Tokens) -> list[Tier]:
    is_chronological = "chronological" in tokens.text().lower()
    if not is_chronological and not (kind := tokens.text()).lower().startswith("textgrid"):
        raise ValueError(f"it holds a {kind[:40]}")
    _start, _end, count = tokens.number(), tokens.number(), tokens.number()
    tiers = []
    for _ in range(int(count)):
        kind, name, _start, _end = tokens.text(), tokens.text(), tokens.number(), tokens.number()
        tiers.append(Tier(name, kind.lower() == "intervaltier"))
        for _ in range(0 if is_chronological else int(tokens.number())):
            _add_entry(tiers[-1], tokens)
    while is_chronological and not tokens.is_at_end:
        _add_entry(tiers[int(tokens.number()) - 1], tokens)
    if not tokens.is_at_end:
        raise ValueError("it has more entries than its sizes state")
    return tiers


def _add_entry(tier: Tier, tokens: _Tokens) -> None:
    start = tokens.number()
    end = tokens.number() if tier.has_intervals else start
    label = tokens.text()
    if label and tier.has_intervals:
        tier.intervals.append(Interval(start, end, label))


def _json_tiers(path: Path) -> list[Tier]:
    """praatio's own form."""
    tiers = []
    for tier in textgrid.openTextgrid(str(path), includeEmptyIntervals=False, reportingMode="silence").tiers:
        has_intervals = isinstance(tier, textgrid.IntervalTier)
        tiers.append(Tier(tier.name, has_intervals, [Interval(*entry) for entry in tier.entries if has_intervals]))
    return tiers
