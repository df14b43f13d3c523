"""Files that hold several stretches of recording, with pauses between them."""

import re
from collections.abc import Sequence
from pathlib import Path

from espemg.core.errors import EspemgError, list_briefly
from espemg.formats.emg_files.base import Fault


def names_block(variable: str | None) -> bool:
    return _block_number(variable) is not None


def choose_block(path: Path, lengths: Sequence[int], variable: str | None) -> int:
    """The index of the only block, or of the one that --variable names. `lengths` are in samples."""
    if len(lengths) == 1:
        return 0
    number = _block_number(variable)
    if number is None or not 1 <= number <= len(lengths):
        listed = list_briefly(f"block{n} ({length} samples)" for n, length in enumerate(lengths, 1))
        raise EspemgError(f"{path}: holds {len(lengths)} blocks: {listed}. Choose one, as in --variable block1.")
    return number - 1


def paused(moments: Sequence[str], remedy: str = "Give the start and end of each take in a table.") -> Fault:
    return Fault(
        f"The recording was paused: a new segment starts at {list_briefly(moments, 5)}. The segments are joined "
        "without their gaps.",
        f"See that no take spans a pause. {remedy}",
    )


def _block_number(variable: str | None) -> int | None:
    named = re.fullmatch(r"(?:block|segment) ?(\d{1,6})", variable or "", re.IGNORECASE)
    return int(named[1]) if named else None
