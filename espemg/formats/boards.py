"""Communication boards in Open Board Format: one board (.obf), or a zip archive of them (.obz)."""

import base64
import io
import json
import math
import zipfile
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from espemg.core.errors import EspemgError
from espemg.core.text_files import open_bytes, read_text

_FORMAT = "open-board-0.1"
_MAX_ARCHIVE_BYTES = 1 << 30  # most of an archive is pictures, which are not read
_MAX_SOUND_BYTES = 200 << 20  # in all
_DAMAGE = (ValueError, TypeError, KeyError, AttributeError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error)


class Button(NamedTuple):
    phrase: str
    sound: bytes | None = None  # a sound file, which is played in place of a voice


class Board(NamedTuple):
    name: str
    buttons: Sequence[Button]


def is_board(path: Path) -> bool:
    return path.suffix.lower() in (".obf", ".obz")


def read_board(path: Path, limit: int) -> list[str]:
    """What each button says, once."""
    return list(dict.fromkeys(button.phrase for board in read_boards(path, limit) for button in board.buttons))


def read_boards(path: Path, limit: int, with_sounds: bool = False) -> list[Board]:
    """Read the boards, keeping the buttons that say something. A sound that is only a link is not fetched."""
    try:
        if path.suffix.lower() == ".obz":
            return _zipped_boards(path, limit, with_sounds)
        return [_board(json.loads(read_text(path, limit)), _embedded_sound if with_sounds else None)]
    except _DAMAGE:
        raise EspemgError(f"{path}: is not a whole board in Open Board Format. Export it again.") from None


def encode_obf(board: Board) -> bytes:
    """Encode one board as an .obf file. Its sounds must be WAV files."""
    return _encode("board", board.name, *_buttons_and_sounds(board))


def encode_obz(name: str, boards: Sequence[Board]) -> bytes:
    """A first board of that name has a button that opens each of `boards`."""
    paths = {f"board{number}": f"boards/{number}.obf" for number in range(len(boards) + 1)}
    (root, root_path), *others = paths.items()
    links = [
        {"id": key, "label": board.name, "load_board": {"id": key, "path": path}}
        for board, (key, path) in zip(boards, others, strict=True)
    ]
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        manifest = {"format": _FORMAT, "root": root_path, "paths": {"boards": paths, "images": {}, "sounds": {}}}
        archive.writestr("manifest.json", json.dumps(manifest))
        archive.writestr(root_path, _encode(root, name, links, []))
        for board, (key, path) in zip(boards, others, strict=True):
            archive.writestr(path, _encode(key, board.name, *_buttons_and_sounds(board, f"{key}-")))
    return content.getvalue()


def _zipped_boards(path: Path, limit: int, with_sounds: bool) -> list[Board]:
    with open_bytes(path, _MAX_ARCHIVE_BYTES) as handle, zipfile.ZipFile(handle) as archive:
        members = [member for member in archive.infolist() if member.filename.lower().endswith(".obf")]
        members = [member for member in members if not member.filename.startswith("__MACOSX")]
        if sum(member.file_size for member in members) > limit:
            raise EspemgError(f"{path}: its boards unpack to over {limit >> 20} MB. Export fewer.")
        unpacked = 0

        def load_sound(sound: dict[str, Any]) -> bytes | None:
            nonlocal unpacked
            if sound.get("path") not in archive.NameToInfo:
                return _embedded_sound(sound)
            unpacked += archive.getinfo(sound["path"]).file_size
            if unpacked > _MAX_SOUND_BYTES:
                raise EspemgError(f"{path}: its sounds unpack to over {_MAX_SOUND_BYTES >> 20} MB. Export fewer.")
            return archive.read(sound["path"])

        return [_board(json.loads(archive.read(member)), load_sound if with_sounds else None) for member in members]


def _board(content: dict[str, Any], load_sound: Callable[[dict[str, Any]], bytes | None] | None) -> Board:
    buttons = []
    for button in content["buttons"]:
        if not (phrase := _phrase(button)):
            continue
        sound = None
        if load_sound and "sound_id" in button:
            entries = (entry for entry in content.get("sounds") or () if str(entry["id"]) == str(button["sound_id"]))
            sound = next(map(load_sound, entries), None)
        buttons.append(Button(phrase, sound))
    return Board(" ".join(str(content.get("name") or "").split()), buttons)


def _embedded_sound(sound: dict[str, Any]) -> bytes | None:
    return base64.b64decode(str(sound.get("data") or "").partition(";base64,")[2]) or None


def _phrase(button: dict[str, Any]) -> str:
    """What a button says: its vocalization, or else its label.

    The label of a button that opens another board, or that edits the message, is not said.
    """
    is_control = button.get("load_board") or button.get("action") or button.get("actions")
    if button.get("hidden"):
        return ""
    return " ".join(str(button.get("vocalization") or ("" if is_control else button.get("label") or "")).split())


def _buttons_and_sounds(board: Board, prefix: str = "") -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    buttons, sounds = [], []
    for number, (phrase, sound) in enumerate(board.buttons, 1):
        key = f"{prefix}{number}"
        buttons.append({"id": key, "label": phrase})
        if sound:
            buttons[-1]["sound_id"] = key
            data = f"data:audio/wav;base64,{base64.b64encode(sound).decode()}"
            sounds.append({"id": key, "content_type": "audio/wav", "data": data})
    return buttons, sounds


def _encode(key: str, name: str, buttons: Sequence[dict[str, Any]], sounds: Sequence[dict[str, Any]]) -> bytes:
    """In a grid that is about square."""
    columns = max(1, math.ceil(math.sqrt(len(buttons))))
    cells = [button["id"] for button in buttons] + [None] * (-len(buttons) % columns)
    order = [cells[start : start + columns] for start in range(0, len(cells), columns)]
    grid = {"rows": len(order), "columns": columns, "order": order}
    board = {"format": _FORMAT, "id": key, "name": name, "buttons": buttons, "grid": grid}
    return json.dumps(board | {"images": [], "sounds": sounds}, ensure_ascii=False, indent=1).encode()
