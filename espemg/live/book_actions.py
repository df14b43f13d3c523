"""What the page can do with the phrase book: edit it, take boards in, give them out, and add recordings to phrases."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from espemg.core.errors import EspemgError, list_briefly
from espemg.formats import boards
from espemg.formats.boards import Board, Button
from espemg.formats.lists import MAX_LIST_BYTES
from espemg.live import phrase_book
from espemg.live.controller import Action, Command, Download, Resource
from espemg.live.phrase_book import PhraseBook
from espemg.live.sounds import PhraseRecordings

_TITLE, _TYPED_CATEGORY = "Phrase book", "My own"


class BookActions:
    """`change` makes the model follow a new text of the book, saves that, and returns a sentence for the user."""

    def __init__(self, book: PhraseBook, recordings: PhraseRecordings, change: Callable[[str], str]) -> None:
        self._book, self._recordings, self._change = book, recordings, change
        self.recording_changes = 0

    def actions(self) -> dict[str, Action]:
        return {
            "phrases": self._save,
            "add": self._add_typed,
            "starter": lambda _: self._add(phrase_book.starter_book()),
            "import": self._import,
            "attach": self._attach,
            "detach": self._detach,
        }

    def resources(self) -> dict[str, Resource]:
        return {"phrases.obz": self._as_obz, "phrases.obf": self._as_obf}

    def contents(self) -> dict[str, Any]:
        categories = phrase_book.phrases_by_category(self._book.text)
        return {
            "text": self._book.text,
            "version": self._book.version,
            "categories": list(categories.items()),
            "recorded": [phrase for phrases in categories.values() for phrase in filter(self._recordings.has, phrases)],
        }

    def _save(self, command: Command) -> str:
        self._book.require_version(command.version)
        return self._change(command.text)

    def _add(self, other: str) -> str:
        self._book.require_version(None)
        return self._change(phrase_book.merged(self._book.text, other))

    def _add_typed(self, command: Command) -> str:
        if not command.text.strip():
            raise EspemgError("Type a phrase first.")
        return self._add(f"# {_TYPED_CATEGORY}\n{phrase_book.as_line(command.text)}")

    def _import(self, command: Command) -> str:
        """Add the phrases of an uploaded file to the book, with any sounds that a board holds.

        `command.text` is the file's name.
        """
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"list{Path(command.text).suffix[:10]}")
            path.write_bytes(command.file)
            try:
                if boards.is_board(path):
                    imported_boards = boards.read_boards(path, MAX_LIST_BYTES, with_sounds=True)
                    text = phrase_book.book_of(imported_boards)
                else:
                    imported_boards, text = [], phrase_book.read_book(path)
            except EspemgError as error:
                raise EspemgError(str(error).replace(str(path), command.text)) from None
        if not text.strip():
            raise EspemgError(f"{command.text}: holds no phrases. Choose another file.")
        message, unread = self._add(text), []
        for phrase, sound in (button for board in imported_boards for button in board.buttons):
            try:
                if sound and not self._recordings.has(phrase_book.as_line(phrase)):
                    self._attach(Command(phrase_book.as_line(phrase), file=sound))
            except EspemgError:
                unread.append(f"'{phrase}'")
        return f"{message} The sound of {list_briefly(unread)} cannot be played." if unread else message

    def _attach(self, command: Command) -> str:
        self._recordings.keep(command.text, command.file)
        self.recording_changes += 1
        return f"'{command.text}' now plays its own recording."

    def _detach(self, command: Command) -> str:
        self._recordings.remove(command.text)
        self.recording_changes += 1
        return f"'{command.text}' is spoken by the voice."

    def _boards(self) -> list[Board]:
        return [
            Board(name, [Button(phrase, self._recordings.read(phrase)) for phrase in phrases])
            for name, phrases in phrase_book.phrases_by_category(self._book.text).items()
        ]

    def _as_obz(self, _: str) -> Download:
        return Download(boards.encode_obz(_TITLE, self._boards()), "application/zip")

    def _as_obf(self, _: str) -> Download:
        buttons = [button for board in self._boards() for button in board.buttons]
        return Download(boards.encode_obf(Board(_TITLE, buttons)), "application/octet-stream")
