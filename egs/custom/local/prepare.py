"""A table or a folder of recordings, as README.md describes them."""

from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.data.corpus import CorpusWriter
from espemg.data.own.importing import import_recordings, listed_files
from espemg.language.english import dictionary_of

ADVICE = "This recipe needs your recordings, as a table or in a folder."

files = listed_files


def prepare(root: Path, out: CorpusWriter, lexicon: str | None = None, **flags: str) -> None:
    if lexicon and lexicon.lower() != "english":
        raise EspemgError(f"--lexicon cannot be '{lexicon}'. Give english, or put a lexicon.txt beside the recordings.")
    import_recordings(root, out, flags)
    if lexicon and not out.lexicon:
        out.lexicon = dictionary_of(out.training_words(), root)
