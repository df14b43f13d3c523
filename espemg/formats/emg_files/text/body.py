"""Reads the wanted columns of every row. In a large file, compiled code takes the blocks that are plain."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import AnyStr

import numpy as np

from espemg.core.errors import EspemgError
from espemg.formats.emg_files.base import LabelRun
from espemg.formats.emg_files.text.footer import split_footer
from espemg.formats.emg_files.text.layout import Layout, cells_of, is_comment
from espemg.formats.emg_files.text.source import Source
from espemg.formats.sheets import may_be_thousands, parse_number, split_rows

SMALLEST_COMPILED = 2 << 20  # bytes; below that, loading the code takes longer than it saves

_POINTED = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+")
_DECIMAL_COMMA = re.compile(r"[-+]?[\d.]+,(\d\d?|\d{4,})|-?0,\d+")


class Body:
    """The `signals` go side by side into one matrix of single precision, and the `exact` columns apart.

    Of the `texts`, the runs of equal cells are kept.
    """

    def __init__(
        self, source: Source, layout: Layout, signals: Sequence[int], exact: Sequence[int], texts: Sequence[int]
    ) -> None:
        self.source, self.layout, self.signals, self.exact, self.texts = source, layout, signals, exact, texts
        self.runs: dict[int, list[LabelRun]] = {n: [] for n in texts}
        self._tables: list[np.ndarray] = [np.empty((0, len(signals)), np.float32), np.empty((0, len(exact)))]
        self._first_gaps: dict[int, int] = {}  # the line in which each column first has no value
        self._length = self._expected = 0
        # Where commas mark the decimals, points can only group thousands.
        self._has_commas = any(_DECIMAL_COMMA.fullmatch(cell) for _, cells in layout.rows[:50] for cell in cells)
        line, is_large = layout.rows[0][0], source.size >= SMALLEST_COMPILED and not layout.rewrite
        self.notes: list[str] = []
        for block in self._blocks_of_samples(line):
            before = self._length
            self._expected = self._expected or round(1.2 * (block.count(b"\n") + 1) * source.size / len(block))
            if is_large and self._add_plain(block):
                line += self._length - before
            else:
                self._add_carefully(block, line)
                line += block.count(b"\n")

    @property
    def matrix(self) -> np.ndarray:
        return self._tables[0][: self._length]

    def column(self, number: int, whole: bool) -> np.ndarray:
        """Down to its last value. A gap is refused if it must be `whole`; else a few are bridged, and more empty it."""
        is_exact = number in self.exact
        values = self._tables[is_exact][: self._length, (self.exact if is_exact else self.signals).index(number)]
        if number not in self._first_gaps and len(values):
            return values
        values = values[: np.flatnonzero(~np.isnan(values)).max(initial=-1) + 1]
        if len(values) and not np.isnan(values).any():
            return values
        if whole:
            line = self._first_gaps.get(number, self.layout.rows[0][0])
            raise EspemgError(
                f"{self.source.path}, line {line}: column {number + 1} has no value. Interpolate over the gap, or cut "
                "it out."
            )
        known = np.flatnonzero(~np.isnan(values))
        is_nearly_whole = len(known) > 0.9 * len(values)
        return np.interp(np.arange(len(values)), known, values[known]) if is_nearly_whole else values[:0]

    def _blocks_of_samples(self, first_line: int) -> Iterator[bytes]:
        blocks = self.source.blocks(first_line, self.layout.end_line)
        last = next(blocks, b"")
        for block in blocks:
            yield last
            last = block
        last, footer = split_footer(last, self.source, self.layout, {*self.signals, *self.exact})
        if footer:
            self.notes.append(f"A footer of {len(footer)} line(s) was left out: '{footer[0][:60]}'.")
        if last:
            yield last

    def _add_plain(self, block: bytes) -> bool:
        from espemg.formats.emg_files.text import scanner

        layout, numeric, texts = self.layout, [*self.signals, *self.exact], sorted(self.texts)
        slots = np.full(layout.width, scanner.SKIPPED)
        slots[numeric], slots[texts] = range(len(numeric)), scanner.TEXT
        if not block.endswith(b"\n") or set(texts) & set(numeric):
            return False
        text, most = np.frombuffer(block, np.uint8), len(block) // (2 * len(numeric)) + 1
        values, spans = np.empty((most, len(numeric))), np.empty((most, len(texts), 2), np.int64)
        point = ord("," if self._has_commas else ".")
        count = scanner.scan(text, ord(layout.delimiter), point, slots, layout.has_tails, values, spans)
        if count < 0:
            return False
        for place, column in enumerate(texts):
            runs = _runs(block[start:end] for start, end in spans[:count, place].tolist())
            self._add_runs(column, [(self.source.decode(cell).strip(), length) for cell, length in runs])
        self._add_numbers(values[:count])
        return True

    def _add_numbers(self, values: np.ndarray) -> None:
        """The signals, and then the exact columns. Rows that are never filled take no memory."""
        end = self._length + len(values)
        for place, block in enumerate(np.split(values, [len(self.signals)], axis=1)):
            if end > len(table := self._tables[place]):
                self._tables[place] = np.empty((max(self._expected, 3 * end // 2), block.shape[1]), table.dtype)
                self._tables[place][: self._length] = table[: self._length]
            self._tables[place][self._length : end] = block
        self._length = end

    def _add_carefully(self, block: bytes, first_line: int) -> None:
        path, layout = self.source.path, self.layout
        lines = list(map(layout.rewrite or str, self.source.decode(block).split("\n")))
        rows = [row for row in split_rows(path, lines, layout.delimiter, first_line) if not is_comment(row[1])]
        for line, cells in () if layout.has_tails else rows:
            if any(cells[layout.width :]) and parse_number(cells[-1]) is not None:
                raise EspemgError(f"{path}, line {line}: has more cells than the rows above it. Correct or remove it.")
        places = [line for line, _ in rows]
        numbers = {n: self._numbers(cells_of(rows, n), places) for n in (*self.signals, *self.exact)}
        for n, values in numbers.items():
            values[np.isinf(values)] = np.nan
            if np.isnan(values).any():
                self._first_gaps.setdefault(n, places[np.isnan(values).argmax()])
        for n in self.texts:
            self._add_runs(n, _runs(cells_of(rows, n)))
        self._add_numbers(np.column_stack(list(numbers.values())))

    def _add_runs(self, column: int, lengths: Iterable[tuple[str, int]]) -> None:
        runs = self.runs[column]
        for label, length in lengths:
            end = runs[-1].end if runs else 0
            runs.append(LabelRun(runs.pop().start if runs and runs[-1].label == label else end, end + length, label))

    def _numbers(self, cells: list[str], lines: Sequence[int]) -> np.ndarray:
        if self._has_commas:
            cells = [cell.replace(".", "") if _POINTED.fullmatch(cell) else cell for cell in cells]
        try:
            return np.array(cells, np.float64)
        except ValueError:
            values = [np.nan if cell.lower() in ("", "nan") else parse_number(cell) for cell in cells]
        if lines and values[-1] is None and re.fullmatch(r"[-+]|[-+]?[\d.]+e[-+]?", cells[-1], re.IGNORECASE):
            values[-1] = np.nan  # the recorder was stopped inside this number
        if None in values:
            n = values.index(None)
            raise EspemgError(
                f"{self.source.path}, line {lines[n]}: '{cells[n][:40]}' is not a number. Correct it, or remove it."
            )
        with_commas = [cell for cell in cells if "," in cell]
        if with_commas and not self._has_commas and all(map(may_be_thousands, with_commas)):
            raise EspemgError(
                f"{self.source.path}: the comma in '{with_commas[0]}' could mark decimals or thousands. Save the "
                "numbers with decimal points and without grouping."
            )
        return np.array(values, np.float64)


def _runs(cells: Iterable[AnyStr]) -> list[tuple[AnyStr, int]]:
    return [(cell, len(list(run))) for cell, run in groupby(cells)]
