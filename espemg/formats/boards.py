"""Communication boards in Open Board Format: one board (.obf), or a zip archive of them (.obz)."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

from espemg.core.errors import EspemgError
from espemg.core.text_files import open_bytes, read_text

_MAX_ARCHIVE_BYTES = 1 << 30  # most of an archive is pictures, which are not read


def is_board(path: Path) -> bool:
    return path.suffix.lower() in (".obf", ".obz")


def read_board(path: Path, limit: int) -> list[str]:
    """What each button says, once: its vocalization, or else its label."""
    try:
        boards = _zipped_boards(path, limit) if path.suffix.lower() == ".obz" else [json.loads(read_text(path, limit))]
        phrases = [_phrase(button) for board in boards for button in board["buttons"]]
    except (ValueError, TypeError, KeyError, AttributeError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise EspemgError(f"{path}: is not a whole board in Open Board Format. Export it again.") from None
    return list(dict.fromkeys(filter(None, phrases)))


def _zipped_boards(path: Path, limit: int) -> list[Any]:
    with open_bytes(path, _MAX_ARCHIVE_BYTES) as handle, zipfile.ZipFile(handle) as archive:
        members = [member for member in archive.infolist() if member.filename.lower().endswith(".obf")]
        members = [member for member in members if not member.filename.startswith("__MACOSX")]
        if sum(member.file_size for member in members) > limit:
            raise EspemgError(f"{path}: its boards unpack to over {limit >> 20} MB. Export fewer.")
        return [json.load(io.BytesIO(archive.read(member))) for member in members]


def _phrase(button: dict[str, Any]) -> str:
    """A button that opens another board or edits the message does not say its label."""
    is_control = button.get("load_board") or button.get("action") or button.get("actions")
    if button.get("hidden"):
        return ""
    return " ".join(str(button.get("vocalization") or ("" if is_control else button.get("label") or "")).split())
