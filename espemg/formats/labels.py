"""Time alignments, and their TextGrid and CTM files."""

import math
import re
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from praatio import textgrid

from espemg.core.errors import EspemgError, list_briefly
from espemg.core.files import atomic, write_file
from espemg.core.frames import FRAME_RATE, to_frames
from espemg.formats.lexicon import SILENCE, is_pause, plain_word
from espemg.formats.text import read_lines
from espemg.formats.textgrid import Tier, read_tiers

# The surest name first.
_TIER_NAMES = {
    "words": (r"words?", r".*words?", r"ort(-mau)?", r"words?[\W_].*"),
    "phones": (r"phones?", r".*phones?", r"mau", r".*phonemes?|phon|phones?[\W_].*"),
}
_MAUS_PAUSES = ("<p:>", "<p>")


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
        positions = ((frame, bisect_right(starts, frame) - 1) for frame in frames)
        return [self.phones[n].label if n >= 0 and frame < self.phones[n].end else SILENCE for frame, n in positions]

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
    """The tiers whose names end in `words` and `phones`, as MFA names them, or WebMAUS's `ORT-MAU` and `MAU`.

    The result's `words` and `phones` are spans of `start`, `end` and `label`, in frames of 10 ms and without pauses.
    """
    tiers = read_tiers(path)
    return Alignment.tidy(_tier_spans(path, tiers, "words"), _tier_spans(path, tiers, "phones"))


def _tier_spans(path: Path, tiers: list[Tier], kind: str) -> list[Span]:
    """Of several tiers with a fitting name, empty ones and exact copies do not count."""
    candidates: list[Tier] = []
    for pattern in _TIER_NAMES[kind]:
        candidates = candidates or [
            tier for tier in tiers if tier.has_intervals and re.fullmatch(pattern, tier.name, re.IGNORECASE)
        ]
    contents = {tuple(sorted(tier.intervals)) for tier in candidates if tier.intervals}
    if not candidates or len(contents) > 1:
        raise EspemgError(
            f"{path}: needs one interval tier named '{kind}', but has the tiers "
            f"{list_briefly(tier.name for tier in tiers)}. Rename the tier in Praat."
        )
    spans: list[Span] = []
    for start, end, label in contents.pop() if contents else ():
        span = Span(to_frames(max(0.0, start)), to_frames(max(0.0, end)), label)
        if span.end < span.start or (spans and span.start < spans[-1].end):
            raise EspemgError(
                f"{path}: '{label}' at {start:g} s ends before it starts, or overlaps the interval before it. Correct "
                f"the tier of {kind}."
            )
        if label not in _MAUS_PAUSES:
            spans.append(span)
    return spans


def write_textgrid(path: Path, alignment: Alignment, seconds: float) -> None:
    seconds = max([seconds, *(span.end / FRAME_RATE for span in alignment.words + alignment.phones)])
    grid = textgrid.Textgrid()
    for name, spans in (("words", alignment.words), ("phones", alignment.phones)):
        entries = [(start / FRAME_RATE, end / FRAME_RATE, label) for start, end, label in spans if end > start]
        grid.addTier(textgrid.IntervalTier(name, entries, 0, seconds))
    with atomic(path) as temporary:
        grid.save(str(temporary), "long_textgrid", includeBlankSpaces=True)
