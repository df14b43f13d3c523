"""Stage 0 of this recipe. As it stands it reads a table or a folder of recordings, as egs/custom does.

For a layout of your own, call `out.add` for each utterance instead: docs/new-corpus.md shows how.
"""

from pathlib import Path

from espemg.data.corpus import CorpusWriter
from espemg.data.own.importing import import_recordings, listed_files

ADVICE = "This recipe needs your recordings, as a table or in a folder."

files = listed_files


def prepare(root: Path, out: CorpusWriter, **flags: str) -> None:
    import_recordings(root, out, flags)
