"""A table or a folder of recordings, as README.md describes them."""

from pathlib import Path

from espemg.data.corpus import CorpusWriter
from espemg.data.own.importing import import_recordings, listed_files

ADVICE = "This recipe needs your recordings, as a table or in a folder."

files = listed_files


def prepare(root: Path, out: CorpusWriter, **flags: str) -> None:
    import_recordings(root, out, flags)
