"""A text file of samples, read a block at a time."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.core.text_files import decode_text, is_wide_text, open_bytes
from espemg.formats.sheets import MAX_SHEET_BYTES, Row, find_delimiter, split_rows

HEAD_ROWS = 1000
BLOCK_BYTES = 1 << 19

_HEAD_BYTES, _MAX_LINE_BYTES = 1 << 20, 1 << 18
# Recorders for Windows write units in its Western code page. These signs mean the same in most of the others.
_UNIT_SIGNS = "µ°±²³®™\xa0".encode("cp1252")
_ASCII = bytes(range(128))


@dataclass
class Source:
    path: Path

    @cached_property
    def lines(self) -> list[str]:
        """The first ones."""
        first = next(self._blocks(_HEAD_BYTES), b"")
        return self.decode(first).split("\n")[: 4 * HEAD_ROWS]

    @cached_property
    def size(self) -> int:
        return self.path.stat().st_size

    @cached_property
    def delimiter(self) -> str:
        return find_delimiter(self.lines, spaces=True)

    @cached_property
    def rows(self) -> list[Row]:
        """The first ones that are not empty."""
        return self.split(self.delimiter)

    def split(self, delimiter: str, rewrite: Callable[[str], str] = str) -> list[Row]:
        return list(islice(split_rows(self.path, map(rewrite, self.lines), delimiter), HEAD_ROWS))

    def rows_from(self, first_line: int, end_line: int | None) -> list[Row]:
        """The first ones that are not empty, of a part of the file."""
        lines = self.decode(next(self.blocks(first_line, end_line), b"")).split("\n")
        return list(islice(split_rows(self.path, lines, self.delimiter, first_line), HEAD_ROWS))

    def blocks(self, first_line: int, end_line: int | None = None) -> Iterator[bytes]:
        """Whole lines, from `first_line` up to, but without, `end_line`. The first and last block are not short."""
        blocks = self._lines_between(first_line, end_line)
        held = next(blocks, b"")
        for block in blocks:
            if min(len(held), len(block)) < BLOCK_BYTES // 2:
                held += block
            else:
                yield held
                held = block
        if held:
            yield held

    def _lines_between(self, first_line: int, end_line: int | None) -> Iterator[bytes]:
        skipped, wanted = first_line - 1, None if end_line is None else end_line - first_line
        for block in self._blocks(BLOCK_BYTES):
            *before, rest = block.split(b"\n", skipped) if skipped else [block]
            skipped -= len(before)
            if skipped or not rest:
                continue
            if wanted is not None:
                if rest.count(b"\n") >= wanted:
                    yield rest[: len(rest) - len(rest.split(b"\n", wanted)[-1])]
                    return
                wanted -= rest.count(b"\n")
            yield rest

    def decode(self, block: bytes) -> str:
        try:
            return decode_text(block, self.path)
        except EspemgError:
            if block.translate(None, _ASCII + _UNIT_SIGNS):
                raise
            return decode_text(block.decode("cp1252").encode(), self.path)

    def _blocks(self, size: int) -> Iterator[bytes]:
        rest = b""
        for chunk in self._chunks(size):
            end = chunk.rfind(b"\n") + 1
            if len(rest) + (chunk.find(b"\n") if end else len(chunk)) > _MAX_LINE_BYTES:
                raise EspemgError(
                    f"{self.path}: has a line past the limit of {_MAX_LINE_BYTES >> 10} kB. Save a row for each sample "
                    "and a column for each channel."
                )
            if end:
                yield b"".join([rest, memoryview(chunk)[:end]])
            rest = chunk[end:] if end else rest + chunk
        if rest:
            yield rest

    def _chunks(self, size: int) -> Iterator[bytes]:
        """In an encoding that keeps ASCII, with a line feed at the end of each line."""
        with open_bytes(self.path, MAX_SHEET_BYTES) as handle:
            start = handle.read(_MAX_LINE_BYTES)
            handle.seek(0)
            if is_wide_text(start) or re.search(rb"\r[^\r\n]", start):
                whole = self._as_utf8
                yield from (whole[n : n + size] for n in range(0, len(whole), size))
            else:
                yield from iter(lambda: handle.read(size), b"")

    @cached_property
    def _as_utf8(self) -> bytes:
        return self.decode(self.path.read_bytes()).encode()
