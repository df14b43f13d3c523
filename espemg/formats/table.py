"""Kaldi's tables: a key and a value on each line."""

from collections.abc import Mapping
from pathlib import Path

from espemg.core.files import write_file
from espemg.formats.text import read_lines


def read_rows(path: Path) -> list[tuple[str, str]]:
    """Every row in file order, repeated keys included."""
    fields = (line.split(None, 1) for _, line in read_lines(path))
    return [(row[0], row[1] if len(row) > 1 else "") for row in fields]


def write_table(path: Path, rows: Mapping[str, str]) -> None:
    """Sorted by code point, which is the byte order of UTF-8."""
    write_file(path, "".join(f"{key} {rows[key]}".rstrip() + "\n" for key in sorted(rows)))
