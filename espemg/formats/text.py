"""Text files as lines, and lines as words."""

import unicodedata

from espemg.core.text_files import read_bytes, read_lines, read_text

__all__ = ["read_bytes", "read_lines", "read_text", "split_words"]


def split_words(text: str) -> tuple[str, ...]:
    """Words in the one spelling that transcripts, lexicons and language models are compared in."""
    text = unicodedata.normalize("NFC", text).replace("\u2019", "'").replace("\u200b", "")
    return tuple(text.upper().split())
