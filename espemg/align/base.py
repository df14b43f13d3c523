"""What every aligner takes and gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

from espemg.core import progress
from espemg.data.datadir import Utterance
from espemg.formats.labels import Alignment
from espemg.formats.lexicon import Lexicon

OneAligner = Callable[[Utterance], Alignment | None]


@dataclass(frozen=True)
class AlignSettings:
    given: str | None = "corpus"  # 'corpus', a folder of TextGrid or CTM files, or null to align everything
    method: Literal["hmm", "pocketsphinx", "mfa"] = "hmm"
    mfa_command: tuple[str, ...] = ("mfa",)
    mfa_model: str | None = None


@dataclass(frozen=True)
class AlignJob:
    wanted: Sequence[Utterance]
    pool: Sequence[Utterance]  # what an aligner may train on
    lexicon: Lexicon
    settings: AlignSettings
    folder: Path
    threads: int = 1

    def each(self, aligner: OneAligner) -> dict[str, Alignment]:
        return {u.id: found for u in progress.tracked(self.wanted) if (found := aligner(u))}


class Aligner(Protocol):
    def __call__(self, job: AlignJob) -> dict[str, Alignment]:
        """Align audio with transcripts. An utterance that cannot be aligned is left out."""
