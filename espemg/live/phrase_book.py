"""The phrase list of a folder of takes, in categories. No version of it is ever lost."""

import re
from bisect import bisect
from collections.abc import Iterable, Sequence
from itertools import islice, product
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.core.files import digest
from espemg.core.outputs import user_output
from espemg.core.text_files import read_text
from espemg.formats.boards import Board, is_board, read_boards
from espemg.formats.lists import MAX_LIST_BYTES, list_of, read_list
from espemg.formats.sheets import WORKBOOK_SUFFIXES
from espemg.language.phrases import typed_slots

FIRST_PHRASES = "Yes, please.\nNo, thank you.\nI would like some water.\nTurn {on|off} the light.\nI am in pain.\n"

Categories = dict[str, list[str]]

_HEADING = re.compile(r"\s*#{1,6}\s+(\S.*?)\s*")
_UNNAMED = "Phrases"
_MOST_FORMS = 48  # a line with slots gives at most this many buttons


class PhraseBook:
    def __init__(self, folder: Path) -> None:
        self._path = folder / "phrases.txt"
        self.saved = self._read()  # empty if there is no file
        self.text = self.saved  # what is in use

    @property
    def version(self) -> str:
        return digest(self.text)

    def require_version(self, version: str | None) -> None:
        """Refuse an edit that was made to an earlier list than the present one."""
        if version not in (None, self.version):
            raise EspemgError(
                "The list was changed in another tab, so yours was not saved. It now shows those changes and the lines "
                "that you added. Check it, and save it again."
            )
        if self._read() != self.saved:
            self.saved = self.text = self._read()
            raise EspemgError(
                f"{self._path} was changed by another program, so your list was not saved. It now shows that file and "
                "the lines that you added. Check it, and save it again."
            )

    def save(self, text: str) -> None:
        """Save a new text. The earlier file is kept as phrases.txt.1.bak, and so on."""
        with user_output(self._path, precious=True) as temporary:
            temporary.write_text(text, "utf-8")
        self.text, self.saved = text, self._read()

    def _read(self) -> str:
        return read_text(self._path) if self._path.exists() else ""


def starter_book() -> str:
    return Path(__file__).with_name("starter.txt").read_text("utf-8")


def read_book(path: Path) -> str:
    """Any phrase list, as the text of a book. Boards and headings become its categories."""
    if is_board(path):
        return book_of(read_boards(path, MAX_LIST_BYTES))
    lines = read_list(path).lines
    is_workbook = path.suffix.lower() in WORKBOOK_SUFFIXES
    written = [] if is_workbook else read_text(path, MAX_LIST_BYTES, western=True).split("\n")
    return _written(_by_heading(lines, written))


def book_of(boards: Sequence[Board]) -> str:
    categories: Categories = {}
    for board in boards:
        for button in board.buttons:
            categories.setdefault(board.name or _UNNAMED, []).append(as_line(button.phrase))
    return _written(categories)


def as_line(text: str) -> str:
    """Plain text as a line of a book, in which braces would make a slot."""
    return " ".join(text.replace("{", "(").replace("}", ")").split())


def lines_by_category(book: str) -> Categories:
    return _by_heading(list_of(book.splitlines()).lines, book.splitlines())


def phrases_by_category(book: str) -> Categories:
    """The phrases of each category, with the slots of each line filled in every way."""
    categories = {}
    for name, lines in lines_by_category(book).items():
        slotted = (slots for _, _, slots in typed_slots(enumerate(lines, 1), "The phrase list"))
        forms = (" ".join(" ".join(form).split()) for slots in slotted for form in islice(product(*slots), _MOST_FORMS))
        categories[name] = list(dict.fromkeys(filter(None, forms)))
    return categories


def merged(book: str, other: str) -> str:
    """`book` as it is written, with each line of `other` that it lacks at the end of its category."""
    known = {line for lines in lines_by_category(book).values() for line in lines}
    written = book.rstrip().splitlines()
    for name, lines in lines_by_category(other).items():
        if not (new := [line for line in dict.fromkeys(lines) if line not in known]):
            continue
        known.update(new)
        end = _end_of_category(written, name)
        if end is None:
            written += ["", f"# {name}", *new]
        else:
            written[end:end] = new
    return "\n".join(written).lstrip("\n") + "\n"


def _end_of_category(written: Sequence[str], name: str) -> int | None:
    """The index after the category's last line, or None if the book has no such category."""
    current, end = _UNNAMED, 0 if name == _UNNAMED and not written else None
    for number, line in enumerate(written, 1):
        if heading := _HEADING.fullmatch(line):
            current = heading[1]
        if current == name and line.strip():
            end = number
    return end


def _by_heading(numbered: Iterable[tuple[int, str]], written: Sequence[str]) -> Categories:
    """Sort the `numbered` phrase lines into categories, by the headings among the file's `written` lines."""
    headings = {}
    for number, line in enumerate(written, 1):
        if heading := _HEADING.fullmatch(line):
            headings[number] = heading[1]
    starts, names = list(headings), [_UNNAMED, *headings.values()]
    categories: Categories = {}
    for number, line in numbered:
        categories.setdefault(names[bisect(starts, number)], []).append(line)
    return categories


def _written(categories: Categories) -> str:
    if list(categories) == [_UNNAMED]:
        return "".join(f"{line}\n" for line in categories[_UNNAMED])
    return "\n".join("".join(f"{line}\n" for line in (f"# {name}", *lines)) for name, lines in categories.items())
