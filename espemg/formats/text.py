"""Text files as lines, and lines as words."""

from espemg.core.text_files import read_bytes, read_lines, read_text
from espemg.text.reading import split_words

__all__ = ["read_bytes", "read_lines", "read_text", "split_words", "transcript_of"]


def transcript_of(text: str) -> str:
    """A sentence as it is said, in capitals and without punctuation. Apostrophes and hyphens stay inside words.

    Numbers and signs become words if the sentence is plainly English or Mandarin. Otherwise they stay as they are
    written, and so does a label of one word.

        transcript_of("Don't paint the 2 windows.")  # "DON'T PAINT THE TWO WINDOWS"
        transcript_of("Ich habe 37,5 Grad.")  # "ICH HABE 37,5 GRAD"
    """
    from espemg.text.transcripts import transcripts_of

    return transcripts_of([text]).words[text]
