"""All that a report says of one experiment, as plain values."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from espemg.data.corpus import CorpusInfo
from espemg.data.datadir import Utterance
from espemg.features.emg import EmgSettings
from espemg.formats.lexicon import Lexicon
from espemg.reports.tables import Published
from espemg.scoring.results import GUIDED, MAIN_SET, STREAMED, Claim, Record, Row

_FOLLOWING = rf"({GUIDED}|{STREAMED}|(_first_\d+)?_among_(\d+|like))$"


class FoldModel(NamedTuple):
    name: str
    path: Path  # as trained, before any adaptation
    speaker: str  # of its first test utterance
    session_data: Sequence[Utterance]  # the training data of the sessions and modes that it is tested on


class TestSet(NamedTuple):
    description: str
    on_dev: bool  # scored on development data
    models: Sequence[FoldModel]
    decoder_weights: Mapping[str, Any] | None  # as they were chosen, if the set was decoded


class SweptSets(NamedTuple):
    name: str
    keys: Sequence[str]  # the first is plotted along the axis
    metric: str | None
    sets: Mapping[str, tuple[Any, ...]]  # the values of the keys in each set
    by_session: bool


class TakesPoint(NamedTuple):
    takes: int  # of each command, in training
    accuracy: float  # in percent
    tested: int  # takes


@dataclass(frozen=True)
class Findings:
    tag: str
    system: str
    corpus: CorpusInfo
    emg: EmgSettings
    judge: str | None
    vocoder: str
    sets: Mapping[str, TestSet]
    sweeps: Sequence[SweptSets]
    claims: Sequence[Claim]
    records: Sequence[Record]
    rows: Sequence[Row]
    published: Published
    published_source: str
    tested: Sequence[Utterance]  # in the main set
    load_lexicon: Callable[[], Lexicon]  # that it was decoded with, and the words of training
    audible_takes: Mapping[str, Utterance]  # of those
    wavs: Mapping[str, Mapping[str, Path]]  # the system's own speech, by set and utterance
    warp_scores: Sequence[Path]  # the folders of the main set's
    predicted_emg: Path | None  # the first folder of it
    facts: Sequence[tuple[str, str]]  # the command, the code and the like
    notes: Sequence[str]
    cautions: Sequence[str] = ()  # why the results should not be trusted
    takes_needed: Sequence[TakesPoint] = ()

    @property
    def title(self) -> str:
        return f"{self.tag} on {self.corpus.title}"

    @property
    def swept_sets(self) -> set[str]:
        """With the sets that follow from them: of guided speech, of streams and of phrase lists."""
        points = {name for sweep in self.sweeps for name in sweep.sets}
        return points | {row.set for row in self.rows if re.sub(_FOLLOWING, "", row.set) in points}


def main_records(findings: Findings) -> list[Record]:
    """The system's own, in the main set."""
    return [r for r in findings.records if (r.system, r.set) == (findings.tag, MAIN_SET)]


def main_texts(findings: Findings) -> list[tuple[str, Sequence[str], Sequence[str]]]:
    """The mode, the words that were said and those that were recognised, of each utterance of the main set."""
    words = {u.id: u.words for u in findings.tested}
    return [
        (r.mode, words[r.utterance], r.recognised.split()) for r in main_records(findings) if r.recognised is not None
    ]
