"""Phrase and word lists as people keep them: lines, numbered or bulleted lists, tables and communication boards."""

import html
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from espemg.core.errors import EspemgError, list_briefly
from espemg.core.text_files import read_text
from espemg.formats.boards import is_board, read_board
from espemg.formats.sheets import WORKBOOK_SUFFIXES, Row, read_sheet, split_rows

MAX_LIST_BYTES = 32 << 20

Line = tuple[int, str]  # its number and its text

_SOFT_BREAK = re.compile("[\v\f\x1c-\x1e\x85\u2028\u2029]")
_BULLET = re.compile(
    r"(?:[•◦▪▫■□●○‣⁃∙·►▶➢➤→✓✔☐☑★◆◇※\uf0a7\uf0b7①-⑳]\s*|[-*+–—>]\s+|[-*](?=[^\W\d])|o\t|\[[ xX]?\]\s+)+"
)
_NUMBERING = re.compile(
    r"(?:[(（]?(?P<bracketed>\d{1,6}|[a-zA-Z]|[ivx]{2,5})\.?[)）]\s*|(?P<chinese>[\d一二三四五六七八九十]{1,4})、(?!\d+[^\d])\s*"
    r"|(?P<dotted>\d{1,6})(?:\.\d{1,3})?(?:[.．](?!\d)\s*|\t\s*)|(?P<loose>\d{1,6})(?:、\s*|[:：]\s+|\s+[-–—]\s+)"
    r"|(?P<letter>[a-zA-Z])\.\s+)(?=\S)"
)
_BARE_NUMBER = re.compile(r"(\d{1,6})\s+(?![a-z\d])(.+)")
_MARKUP = re.compile(r"\x1b\[[\d;]*m|</?(?:b|i|u|em|strong|p|li|br) ?/?>|\*\*(?=\w)|(?<=\S)\*\*(?!\w)", re.IGNORECASE)
_DECORATION = re.compile(r"[-=_*#~+|:\s—–]{3,}|```\w*|#{1,6}\s.*|\"?sep=.\"?", re.IGNORECASE)
# Headings of the column that holds the list, the surest first.
_HEADINGS = (
    r"vocali[sz]ations?|(?:\w+[ _])?(?:phrase|sentence|utterance)s?(?:[ _](?:text|list))?"
    "|短语|短語|句子|语句|語句|常用语",
    r"messages?|texts?|transcripts?|prompts?|commands?|words?|vocabulary|文本|内容|內容|词语|詞語|单词|词",
)
_OTHER_HEADINGS = r"categor(?:y|ies)|topics?|groups?|types?|tags?|sections?|ids?|no\.?|#|numbers?|notes?|类别|分类|序号"
_TITLE_ROWS, _SNIFFED_LINES = 10, 200
_DELIMITERS = "\t;,|"


class Listed(NamedTuple):
    lines: list[Line]
    notes: list[str]  # on what was left out by a guess


def read_list(path: Path, of_words: bool = False) -> Listed:
    """In a table `of_words`, every cell counts unless a column has a heading such as 'word'."""
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return _from_table(list(read_sheet(path, MAX_LIST_BYTES)), path, of_words)
    if is_board(path):
        return Listed(list(enumerate(read_board(path, MAX_LIST_BYTES), 1)), [])
    text = read_text(path, MAX_LIST_BYTES, western=True)
    _require_list(text, path)
    lines = text.split("\n")
    is_sheet = path.suffix.lower() in (".csv", ".tsv")
    if delimiter := _delimiter(lines, path, is_sheet):
        rows = list(split_rows(path, lines, delimiter))
        return _from_table(_with_commas_restored(rows, path) if delimiter == "," else rows, path, of_words)
    if is_sheet:
        return _from_table([(number, [_unquoted(line)]) for number, line in enumerate(lines, 1)], path, of_words)
    return list_of(lines)


def list_of(lines: Iterable[str]) -> Listed:
    """Of lines that are in no table."""
    return _without_markers((number, part) for number, line in enumerate(lines, 1) for part in _SOFT_BREAK.split(line))


def _require_list(text: str, path: Path) -> None:
    for pattern, kind in (
        (r"(?s).{0,2000}?^\\data\\$", "an ARPA language model, which goes with --lm"),
        (r"\s*<(?:!doctype|html|\?xml)", "an HTML or XML document"),
        (r'\s*(?:\{\s*"[^"\n]*"\s*:|\[\s*(?:\{|"[^"\n]*"\s*[,\]]))', "a JSON file"),
    ):
        if re.match(pattern, text[:4000], re.IGNORECASE | re.MULTILINE):
            raise EspemgError(f"{path}: is {kind}, and no list. Give a text file with one entry on each line.")


def _without_markers(numbered: Iterable[Line]) -> Listed:
    """The lines without their bullets and numbering, and without rules and headings."""
    lines = [(number, line.strip()) for number, line in numbered]
    lines = [(number, _without_markup(line)) for number, line in lines if line and not _DECORATION.fullmatch(line)]
    texts = _without_numbering([_without_bullet(line) for _, line in lines])
    notes = []
    if counted := _without_bare_numbers(texts):
        texts = counted
        notes.append("The numbers that start its lines are taken for numbering, and are not said.")
    kept, headings = [], []
    for position, (number, line) in enumerate(lines):
        heads_a_list = position + 1 < len(lines) and texts[position + 1] != lines[position + 1][1]
        if line.endswith((":", "：")) and texts[position] == line and heads_a_list:
            headings.append(f"'{line}'")
        elif texts[position]:
            kept.append((number, texts[position]))
    if headings:
        notes.append(f"These are taken for headings, and left out: {list_briefly(headings)}.")
    return Listed(kept, notes)


def _without_markup(line: str) -> str:
    """What copying from a web page or a terminal leaves."""
    if "&" in line:
        line = re.sub(r"&#?\w{2,8};", lambda entity: html.unescape(entity[0]), line)
    return _MARKUP.sub("", line).strip()


def _without_bullet(line: str) -> str:
    bullet = _BULLET.match(line)
    return line[bullet.end() :] if bullet else line


def _without_numbering(lines: Sequence[str]) -> list[str]:
    """'3)' always is numbering. '3.' is in a numbered list, but '7. That is my pain.' alone is a sentence."""
    markers = [_NUMBERING.match(line) for line in lines]
    values = {_value(marker) for marker in markers if marker}
    is_mostly_numbered = sum(map(bool, markers)) >= max(2, len(lines) / 2)
    texts = []
    for line, marker in zip(lines, markers, strict=True):
        if marker:
            in_sequence = not values.isdisjoint({_value(marker) - 1, _value(marker) + 1})
            is_usual = marker["dotted"] and (is_mostly_numbered or _value(marker) == 1)
            is_range = marker["loose"] and line[marker.end()].isdigit()
            if marker["bracketed"] or marker["chinese"] or is_usual or (in_sequence and not is_range):
                line = line[marker.end() :]
        texts.append(line)
    return texts


def _value(marker: re.Match[str]) -> int:
    """Letters count on from a value that no number has."""
    label = marker[str(marker.lastgroup)]
    return int(label) if label.isdecimal() else 10**7 + ord(label[0].lower())


def _without_bare_numbers(lines: Sequence[str]) -> list[str] | None:
    """If the lines count up from 1, as in '1 Thank you', and not as in '1 pill' and '2 pills'."""
    matches = [match for line in lines if (match := _BARE_NUMBER.fullmatch(line))]
    if len(matches) < max(3, len(lines)) or int(matches[0][1]) > 1:
        return None
    texts = [match[2] for match in matches]
    counts_up = all(int(later[1]) == int(earlier[1]) + 1 for earlier, later in pairwise(matches))
    return texts if counts_up and len(set(texts)) > len(texts) / 2 + 1 else None


def _delimiter(lines: Sequence[str], path: Path, is_sheet: bool) -> str | None:
    """None unless the lines are a table of several columns. The comma of 'Yes, please' makes none."""
    head = [line for line in lines[:_SNIFFED_LINES] if line.strip() and not _DECORATION.fullmatch(line)]
    tables = {}
    for delimiter in _DELIMITERS:
        if any(delimiter in line for line in head):
            tables[delimiter] = [cells for _, cells in split_rows(path, head, delimiter)]
    for delimiter, rows in tables.items():
        is_table = is_sheet and sum(len(cells) > 1 for cells in rows) > len(rows) / 2
        if any(len(cells) > 1 and _is_header(cells, is_table) for cells in rows[:_TITLE_ROWS]):
            return delimiter
    for delimiter, rows in tables.items():
        is_prose = delimiter != "\t" and all(re.search(rf"\{delimiter} |\d,\d{{3}}|[{{]", line) for line in head)
        is_even = len(rows) > 1 and sum(len(cells) > 1 for cells in rows) >= 0.9 * len(rows)
        is_indented = delimiter == "\t" and not any("\t" in _without_bullet(line.strip()) for line in head)
        if is_even and not is_prose and not is_indented and (is_sheet or delimiter == "\t"):
            return delimiter
    return None


def _is_header(cells: Sequence[str], is_table: bool) -> bool:
    """One known heading is enough in what surely `is_table`. Elsewhere 'Text, please' is a phrase."""
    is_known = [bool(re.fullmatch("|".join([*_HEADINGS, _OTHER_HEADINGS]), _heading(cell))) for cell in cells]
    return sum(is_known) >= 2 or (is_table and any(is_known) and not any(cell.endswith(tuple(".!?")) for cell in cells))


def _heading(cell: str) -> str:
    return re.sub(r"\(.*\)", "", cell[:100]).strip(" *:\"'").lower()


def _unquoted(line: str) -> str:
    line = line.strip().rstrip(",;")
    return line[1:-1].replace('""', '"') if len(line) > 1 and line[0] == line[-1] == '"' else line


def _with_commas_restored(rows: list[Row], path: Path) -> list[Row]:
    """In a CSV file that was typed by hand, 'Food,Water, please' has more cells than its header."""
    if not (headed := _headed_column(rows)):
        return rows
    start, column = headed
    width, restored = len(rows[start][1]), rows[: start + 1]
    for number, cells in rows[start + 1 :]:
        if any(cells[width:]) and column < width - 1:
            raise EspemgError(f"{path}, line {number}: has more cells than the header. Put its phrase in quotes.")
        if any(cells[width:]):
            cells = [*cells[:column], re.sub(r"(?<=\d), (?=\d{3}\b)", ",", ", ".join(filter(None, cells[column:])))]
        restored.append((number, cells))
    return restored


def _from_table(rows: list[Row], path: Path, of_words: bool) -> Listed:
    rows = [(number, cells) for number, cells in rows if any(cells) and not _DECORATION.fullmatch("|".join(cells))]
    if headed := _headed_column(rows):
        start, column = headed
        heading = rows[start][1][column]
        cells = [(number, cells[column]) for number, cells in rows[start + 1 :] if column < len(cells)]
        return _without_markers((number, " ".join(cell.split())) for number, cell in cells if cell != heading)
    columns, notes = _text_columns(rows), []
    if rows and len(columns) > 1 and _is_header(rows[0][1], is_table=True):
        header, rows = rows[0][1], rows[1:]
        columns = [n for n in columns if n >= len(header) or not re.fullmatch(_OTHER_HEADINGS, _heading(header[n]))]
    if len(columns) > 1 and not of_words:
        columns = [_wordiest_column(rows, columns, path)]
        notes.append(f"No column is headed 'phrase', so column {columns[0] + 1} is taken for the list.")
    cells = [(number, cells[column]) for number, cells in rows for column in columns if column < len(cells)]
    listed = _without_markers((number, " ".join(cell.split())) for number, cell in cells)
    return Listed(listed.lines, notes + listed.notes)


def _headed_column(rows: Sequence[Row]) -> tuple[int, int] | None:
    """The positions of the header and of the list's column. A title may stand above them."""
    widths = [sum(map(bool, cells)) for _, cells in rows[:_SNIFFED_LINES]]
    for pattern in _HEADINGS:
        for position, (_, cells) in enumerate(rows[:_TITLE_ROWS]):
            for column, heading in enumerate(map(_heading, cells)):
                if re.fullmatch(pattern, heading) and _may_head(heading, position, widths):
                    return position, column
    return None


def _may_head(heading: str, position: int, widths: Sequence[int]) -> bool:
    """`widths` count the filled cells of each row. In a single column, 'Text' further down is an entry."""
    if max(widths) > 1:
        return widths[position] > max(widths[:position], default=1)
    if position:
        return heading in ("phrase", "phrases")
    return " " not in heading or heading.endswith(("list", "s"))


def _text_columns(rows: Sequence[Row]) -> list[int]:
    """Those with letters in most of their cells, or else all that hold something."""
    filled: dict[int, list[bool]] = {}
    for _, cells in rows:
        for column, cell in enumerate(cells):
            if cell:
                filled.setdefault(column, []).append(any(map(str.isalpha, cell)))
    return sorted(column for column, lettered in filled.items() if 2 * sum(lettered) > len(lettered)) or sorted(filled)


def _wordiest_column(rows: Sequence[Row], columns: Sequence[int], path: Path) -> int:
    """The column with the most text, where the others hold only short names such as categories."""

    def mean_words(column: int) -> float:
        cells = [cells[column] for _, cells in rows if column < len(cells) and cells[column]]
        return sum(len(re.findall(r"[a-zA-Z']+|[\u3400-\u9fff]{1,2}|\w+", cell)) for cell in cells) / max(1, len(cells))

    *_, second, first = sorted(columns, key=mean_words)
    if mean_words(second) > 2 or mean_words(first) < 1.5 * mean_words(second):
        raise EspemgError(
            f"{path}: has {len(columns)} columns of text, and none is headed 'phrase'. Give the list's column that "
            "heading, or save the phrases as a .txt file, one on each line."
        )
    return first
