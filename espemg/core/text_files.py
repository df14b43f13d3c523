"""The one place where text files are decoded."""

import codecs
import re
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from espemg.core.errors import EspemgError
from espemg.core.file_kinds import HEAD_BYTES, require_text

MAX_TEXT_BYTES = 1 << 30

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LAST_COMMON_ROW, _LAST_HANGUL_ROW = 0xD7, 0xC8
_HANZI_IN_LATIN_WORD = re.compile(r"[A-Za-z][\u4e00-\u9fff]{1,2}[a-z]")
# What other encodings look like when they are read as Windows-1252.
_NOT_WESTERN = re.compile(
    r"[À-ÖØ-öø-ÿ]{4}|(?<![A-Za-zÀ-ÿ])[À-ÖØ-öø-ÿ]{3}(?![A-Za-z])"  # Cyrillic, Greek, Hebrew, Arabic
    r"|[^\0-\x7f]{6}"  # Japanese, Korean, Big5
    r"|[A-Za-z][³¹¿£¥¯±¶¼¾ˆ‡ƒ][a-z]"  # Polish
    r"|[a-z][À-ÖØ-ÞŽŠŸ]|[A-Z]Õ[a-z]"  # Mac Roman
    r"|[ÂÃ][¡-¿]|â€"  # UTF-8 with a stray byte
)


@contextmanager
def open_bytes(path: Path, limit: int) -> Iterator[BinaryIO]:
    try:
        if path.stat().st_size > limit:
            raise EspemgError(f"{path}: larger than the limit of {limit >> 20} MB. Use a smaller file.")
        with path.open("rb") as handle:
            yield handle
    except FileNotFoundError:
        raise EspemgError(f"{path}: no such file. Restore it or correct the path.") from None
    except OSError as error:
        raise EspemgError(f"{path}: {error.strerror}. Check the path and its permissions.") from None


def read_bytes(path: Path, limit: int) -> bytes:
    with open_bytes(path, limit) as handle:
        return handle.read()


def read_text(path: Path, limit: int = MAX_TEXT_BYTES, western: bool = False) -> str:
    """UTF-8, UTF-16, UTF-32 or GBK, with any line ends. Other code pages are ambiguous, so refused.

    With `western`, Windows-1252 and its subset Latin-1 are read too, if the result looks like a western language.
    """
    check_kind(path)
    return decode_text(read_bytes(path, limit), path, western)


def check_kind(path: Path) -> None:
    """Names a file that is not text for what it is, however large it is. A pipe is left unread."""
    if path.is_file():
        with open_bytes(path, sys.maxsize) as handle:
            require_text(path, handle.read(HEAD_BYTES))


def is_wide_text(data: bytes) -> bool:
    """Whether it is UTF-16 or UTF-32."""
    return data.startswith(tuple(mark for mark, _ in _MARKS)) or data.count(0) * 8 > len(data)


def decode_text(data: bytes, path: Path, western: bool = False) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and is_wide_text(data):
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        text = _as_chinese(data)
        if not text and western and encoding == "utf-8":
            text = _as_western(data)
        if not text:
            line = data.count(b"\n", 0, error.start) + 1
            raise EspemgError(
                f"{path}, line {line}: the encoding is not UTF-8, UTF-16 or GBK. Save the file as UTF-8."
            ) from None
    if "\0" in text:
        raise EspemgError(f"{path}: holds binary data, not text. Check the path, or save it as UTF-8 text.")
    return re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x1a")


def read_lines(path: Path, limit: int = MAX_TEXT_BYTES, western: bool = False) -> Iterator[tuple[int, str]]:
    """The number and stripped content of each line that is not blank."""
    for number, line in enumerate(read_text(path, limit, western).split("\n"), 1):
        if stripped := line.strip():
            yield number, stripped


def _as_western(data: bytes) -> str:
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        return ""
    return "" if _NOT_WESTERN.search(text) else text


def _as_chinese(data: bytes) -> str:
    """Other code pages often decode as GBK too, so the result must also look like Chinese.

    Western text gives hanzi inside Latin words, Cyrillic gives rare hanzi, and Korean gives only hanzi from the
    first half of the common ones.
    """
    try:
        text = data.decode("gb18030")
    except UnicodeDecodeError:
        return ""
    counts = Counter(re.sub(r"[\0-\x7f]", "", text))
    rows = {character: character.encode("gb2312", "replace")[0] for character in counts}
    common = sum(count for character, count in counts.items() if 0xA1 <= rows[character] <= _LAST_COMMON_ROW)
    is_spaced = re.search(r"[^\0-\x7f]\s+[^\0-\x7f]", text)  # one short sentence of Chinese is not
    korean = len(rows) >= (5 if is_spaced else 20) and max(rows.values()) <= _LAST_HANGUL_ROW
    return text if common >= 0.75 * counts.total() and not korean and not _HANZI_IN_LATIN_WORD.search(text) else ""
