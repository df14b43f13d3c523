"""Rows and cells from CSV, TSV and xlsx files, and numbers as any locale writes them."""

import csv
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.formats.text import read_bytes, read_text

MAX_SHEET_BYTES = 512 << 20
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")  # the first two can be read

# The line number and the stripped cells.
Row = tuple[int, list[str]]

_DELIMITERS = "\t;,| "
_SNIFFED = 60
_DECLARATION = re.compile(r'"?sep=([^"\w])"?\s*', re.IGNORECASE)
_NO_ROW = re.compile(rf"```\w*|{_DECLARATION.pattern}", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d++[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*((?!\1)[.,]\d+)?")


def read_sheet(path: Path, limit: int = MAX_SHEET_BYTES) -> Iterator[Row]:
    """The rows that are not empty."""
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return ((line, cells) for line, cells in _workbook_rows(path, limit) if any(cells))
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        raise EspemgError(f"{path}: this kind of spreadsheet cannot be read. Save it as xlsx or CSV.")
    lines = read_text(path, limit).split("\n")
    return split_rows(path, lines, find_delimiter(lines))


def parse_number(cell: str) -> float | None:
    """A lone comma or point is the decimal mark; see `may_be_thousands`."""
    cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2019", "'").removeprefix("'")
    if not _NUMBER.fullmatch(cell) and (grouped := _GROUPED.fullmatch(cell)):
        cell = cell.replace(grouped[1], "")
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def may_be_thousands(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell))


def find_delimiter(lines: Sequence[str], spaces: bool = False) -> str:
    """Find the delimiter of these lines. With `spaces`, it may be a run of spaces."""
    if declared := _DECLARATION.fullmatch(lines[0]):
        return declared[1]
    sniffed = [line for line in lines[: 4 * _SNIFFED] if line.strip()][-_SNIFFED:]
    return _delimiter(sniffed, _DELIMITERS if spaces else _DELIMITERS[:-1])


def split_rows(path: Path, lines: Iterable[str], delimiter: str, first_line: int = 1) -> Iterator[Row]:
    """Those that are not empty. Excel's `sep=;` and the fences of Markdown count as empty."""
    kept = (
        "" if line.startswith(("```", "sep", "SEP", '"sep')) and _NO_ROW.fullmatch(line) else line for line in lines
    )
    source = (f"{line.strip() if delimiter == ' ' else line}\n" for line in kept)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(stripped := [cell.strip() for cell in cells]):
                yield reader.line_num + first_line - 1, stripped
    except csv.Error as error:
        line = reader.line_num + first_line - 1
        raise EspemgError(f"{path}, line {line}: {error}. Close the quotation mark before it.") from None


def _delimiter(lines: list[str], delimiters: str) -> str:
    """The first that splits most lines, and the most evenly. Decimal commas make the comma a late choice."""

    def evenness(delimiter: str) -> float:
        try:
            widths = Counter(
                map(len, csv.reader(map(str.strip, lines) if delimiter == " " else lines, delimiter=delimiter))
            )
        except csv.Error:
            return 0
        return (widths.total() - widths[1]) / max(1, widths.total())

    shares = {delimiter: evenness(delimiter) for delimiter in delimiters}
    if " " in shares and re.fullmatch(r"\s*[-+]?\d+,\d+(\s+[-+]?\d+,\d+)+\s*", lines[-1] if lines else ""):
        shares[","] = 0
    return next((d for d in delimiters if shares[d] >= 0.5), max(delimiters, key=shares.__getitem__))


def _workbook_rows(path: Path, limit: int) -> Iterator[Row]:
    """The first sheet that is not empty. Formulas give the values that were last computed."""
    import openpyxl

    data = io.BytesIO(read_bytes(path, limit))
    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(data).infolist()) > 4 * limit:
            raise EspemgError(f"{path}: unpacks to over {4 * limit >> 20} MB. Use a smaller file.")
        for sheet in openpyxl.load_workbook(data, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()
            rows = [(n, list(map(_cell_text, row))) for n, row in enumerate(sheet.iter_rows(values_only=True), 1)]
            if any(any(cells) for _, cells in rows):
                return iter(rows)
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError):
        raise EspemgError(f"{path}: not a whole xlsx workbook. Save it again, as xlsx or CSV.") from None
    return iter([])


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()
