"""The data/ folder of a work dir as a whole: putting a new preparation in place, moving it, and finding damage."""

import filecmp
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from espemg.core.checksums import files_below
from espemg.core.errors import EspemgError
from espemg.core.files import atomic, link_or_copy, write_json
from espemg.data.corpus import SPLITS, WRITTEN_TEXT
from espemg.data.datadir import OPTIONAL, Utterance, next_backup
from espemg.data.place import PLACE, SIGNALS, relocated, written_at
from espemg.formats.ark import read_matrix
from espemg.formats.scp import ArchiveEntry
from espemg.formats.table import read_rows, write_table

# Files that a corpus may or may not have.
_OPTIONAL = [
    *(f"{split}/{name}" for split in SPLITS for name in OPTIONAL),
    "lang/lexicon.txt",
    "lang/test_lexicon.txt",
    WRITTEN_TEXT,
]


def install(prepared: Path, folder: Path) -> None:
    """Give `folder` the files of `prepared`, and leave its others. If this is cut off, it can be begun again.

    Tables that are replaced are kept in backups, as users may have edited them.
    """
    for name in (*SPLITS, "lang", "labels"):
        backup = next_backup(folder / name)
        for old in filter(Path.is_file, (folder / name).glob("*")):
            new = prepared / name / old.name
            if not _are_equal(old, new) and (new.exists() or f"{name}/{old.name}" in _OPTIONAL):
                backup.mkdir(parents=True, exist_ok=True)
                old.rename(backup / old.name)
    for new in files_below(prepared):
        old = folder / new.relative_to(prepared)
        if not _are_equal(old, new):
            with atomic(old) as temporary:
                link_or_copy(new, temporary)
    shutil.rmtree(prepared.with_name(".installed"), ignore_errors=True)
    shutil.rmtree(prepared.rename(prepared.with_name(".installed")))


def rewrite_paths(folder: Path) -> None:
    """Correct the paths in the tables after the folder has moved, so that other programs find the signals too."""
    if (before := written_at(folder)) and before != folder:
        for table in (path for name in ("emg.scp", "wav.scp") for path in folder.glob(f"*/{name}")):
            rows = read_rows(table)
            if any(relocated(entry, before, folder) != entry for _, entry in rows):
                write_table(table, {key: relocated(entry, before, folder) for key, entry in rows})
        write_json(folder / PLACE, {"place": str(folder)})


def cut_signals(folder: Path, utterances: Iterable[Utterance]) -> list[Path]:
    """The copies below `folder` that are missing or cut short."""
    prefix, last_offsets, cut = f"{folder / SIGNALS}/", dict[Path, int](), []
    for u in utterances:
        if u.emg.startswith(prefix) and (place := ArchiveEntry.parse(u.emg)):
            last_offsets[place[0]] = max(place[1], last_offsets.get(place[0], 0))
        if u.audio and u.audio.startswith(prefix) and u.audio.endswith(".wav") and not _is_whole_wav(u.audio):
            cut.append(Path(u.audio))
    for archive, offset in last_offsets.items():
        try:
            read_matrix(archive, offset)
        except EspemgError:
            cut.append(archive)
    return cut


def _are_equal(one: Path, other: Path) -> bool:
    return one.is_file() and other.is_file() and filecmp.cmp(one, other, shallow=False)


def _is_whole_wav(path: str) -> bool:
    try:
        with open(path, "rb") as handle:
            return 8 + int.from_bytes(handle.read(8)[4:], "little") <= os.fstat(handle.fileno()).st_size
    except FileNotFoundError:
        return False
