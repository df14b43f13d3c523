"""Text files as lines, and lines as words."""

import unicodedata

from espemg.core.text_files import read_bytes, read_lines, read_text

__all__ = ["read_bytes", "read_lines", "read_text", "split_words", "transcript_of"]


def split_words(text: str) -> tuple[str, ...]:
    """Words in the one spelling that transcripts, lexicons and language models are compared in."""
    text = unicodedata.normalize("NFC", text).replace("\u2019", "'").replace("\u200b", "")
    return tuple(text.upper().split())


def transcript_of(text: str) -> str:
    """A sentence as people write it, in capitals and without punctuation. Apostrophes and hyphens stay inside words.

    transcript_of("Don't paint the windows.")  # "DON'T PAINT THE WINDOWS"
    """
    kept = (" " if unicodedata.category(c)[0] == "P" and c not in "'\u2019-_" else c for c in text)
    return " ".join(word for part in split_words("".join(kept)) if (word := part.strip("'-")))
