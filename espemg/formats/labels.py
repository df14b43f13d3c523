"""Time alignments, and their TextGrid and CTM files."""

import math
import re
import tempfile
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from praatio import textgrid
from praatio.utilities.errors import PraatioException

from espemg.core.errors import EspemgError
from espemg.core.files import atomic, write_file
from espemg.core.frames import FRAME_RATE, to_frames
from espemg.formats.lexicon import SILENCE, is_pause, plain_word
from espemg.formats.text import read_lines, read_text


class Span(NamedTuple):
    """The frames from `start` up to, but without, `end`."""

    start: int
    end: int
    label: str


@dataclass(frozen=True)
class Alignment:
    """The words and phones of one utterance. What no span covers is silence."""

    words: tuple[Span, ...]
    phones: tuple[Span, ...]

    def phones_at(self, frames: Iterable[float]) -> list[str]:
        starts = [span.start for span in self.phones]
        found = ((frame, bisect_right(starts, frame) - 1) for frame in frames)
        return [self.phones[n].label if n >= 0 and frame < self.phones[n].end else SILENCE for frame, n in found]

    @classmethod
    def tidy(cls, words: Iterable[Span], phones: Iterable[Span]) -> "Alignment":
        """In time order, without pauses, variant numbers and Kaldi's word-position suffixes."""
        return cls(
            tuple(sorted(s._replace(label=plain_word(s.label)) for s in words if not is_pause(s.label))),
            tuple(
                sorted(
                    s._replace(label=label) for s in phones if not is_pause(label := re.sub(r"_[BIES]$", "", s.label))
                )
            ),
        )


def read_alignments(folder: Path) -> dict[str, Alignment]:
    """`words.ctm` with `phones.ctm` or, where there are none, every `<utterance>.TextGrid` below the folder."""
    if (folder / "phones.ctm").exists():
        phones = read_ctm(folder / "phones.ctm")
        words = read_ctm(folder / "words.ctm") if (folder / "words.ctm").exists() else {}
        return {key: Alignment.tidy(words.get(key, []), phones.get(key, [])) for key in phones | words}
    grids: dict[str, Path] = {}
    for path in sorted(folder.rglob("*")):
        is_grid = path.suffix.lower() == ".textgrid" and not path.name.startswith(".")
        if is_grid and grids.setdefault(path.stem, path) != path:
            raise EspemgError(f"{path} and {grids[path.stem]} align the same utterance. Remove one.")
    return {key: read_textgrid(path) for key, path in grids.items()}


def write_ctms(folder: Path, alignments: Mapping[str, Alignment]) -> None:
    for tier in ("words", "phones"):
        lines = (
            f"{key} 1 {start / FRAME_RATE:.2f} {(end - start) / FRAME_RATE:.2f} {label}\n"
            for key in sorted(alignments)
            for start, end, label in getattr(alignments[key], tier)
        )
        write_file(folder / f"{tier}.ctm", "".join(lines))


def read_ctm(path: Path) -> dict[str, list[Span]]:
    spans: dict[str, list[Span]] = {}
    for number, line in read_lines(path):
        if line.startswith((";;", "#")):
            continue
        try:
            key, _, *times, label = line.split()[:5]
            start, length = (float(time.replace(",", ".")) for time in times)
            if not (start >= 0 and length >= 0 and math.isfinite(start + length)):
                raise ValueError
        except ValueError:
            raise EspemgError(
                f"{path}, line {number}: '{line}' is not a CTM line. "
                "Write 'utterance channel start duration label', with times in seconds."
            ) from None
        spans.setdefault(key, []).append(Span(to_frames(start), to_frames(start + length), label))
    return spans


def read_textgrid(path: Path) -> Alignment:
    """The tiers whose names end in `words` and `phones`, as MFA names them.

    The result's `words` and `phones` are spans of `start`, `end` and `label`, in frames of 10 ms and without pauses.
    """
    # praatio opens files itself and knows fewer encodings, so it gets a clean copy.
    text = re.sub(r"(?m)^(\s*x(?:min|max) *= *\d+),(?=\d)", r"\1.", read_text(path))
    with tempfile.NamedTemporaryFile("w", encoding="utf-8") as copy:
        copy.write(text + "\n")
        copy.flush()
        try:
            grid = textgrid.openTextgrid(copy.name, includeEmptyIntervals=False, reportingMode="silence")
        except (PraatioException, ValueError, LookupError, TypeError, AttributeError) as error:
            raise EspemgError(f"{path}: not a whole TextGrid ({error}). Save it again from Praat.") from None
    tiers = []
    for name in ("word", "phone"):
        found = [tier for tier in grid.tiers if tier.name.lower().rstrip("s ").endswith(name)]
        if len(found) != 1 or not isinstance(found[0], textgrid.IntervalTier):
            raise EspemgError(
                f"{path}: needs one interval tier named '{name}s', but has the tiers "
                f"{', '.join(grid.tierNames)}. Rename the tier in Praat."
            )
        tiers.append([Span(to_frames(start), to_frames(end), label) for start, end, label in found[0].entries])
    return Alignment.tidy(*tiers)


def write_textgrid(path: Path, alignment: Alignment, seconds: float) -> None:
    seconds = max([seconds, *(span.end / FRAME_RATE for span in alignment.words + alignment.phones)])
    grid = textgrid.Textgrid()
    for name, spans in (("words", alignment.words), ("phones", alignment.phones)):
        entries = [(start / FRAME_RATE, end / FRAME_RATE, label) for start, end, label in spans if end > start]
        grid.addTier(textgrid.IntervalTier(name, entries, 0, seconds))
    with atomic(path) as temporary:
        grid.save(str(temporary), "long_textgrid", includeBlankSpaces=True)
