"""One run of one configuration: its options, its folders and the data it works on."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from pathlib import Path
from typing import Any, TypeVar

from espemg.core.errors import EspemgError, list_briefly, suggest
from espemg.core.files import digest, fingerprint, read_json
from espemg.core.settings import to_plain_data
from espemg.data.corpus import SPLITS, CorpusInfo
from espemg.data.datadir import Utterance, read_data_dir
from espemg.formats.lexicon import Lexicon, read_lexicon
from espemg.formats.signals import file_of
from espemg.recipe.config import Config, parse_config

T = TypeVar("T")


@dataclass(frozen=True)
class Options:
    recipe: Path
    work_dir: Path
    tag: str
    corpus: Path | None = None
    sessions: tuple[str, ...] = ()
    nj: int = 1
    ngpu: int = 0
    cmd: str = "espemg launch"
    command: str = ""  # as the user typed it
    nodes: int = 1
    corpus_options: dict[str, str] = field(default_factory=dict)  # the recipe's own flags, for its local/prepare.py

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[^/.][^/]*", self.tag):
            raise EspemgError(f"The tag '{self.tag}' is no folder name. Give --tag without slash or leading dot.")
        if self.nj < 1 or self.nodes < 1 or (self.nodes > 1 and not self.ngpu):
            raise EspemgError("--nj and --nodes must be 1 or more, and several nodes need --ngpu.")

    @classmethod
    def restore(cls, stored: dict[str, Any]) -> "Options":
        paths = {name: stored[name] and Path(stored[name]) for name in ("recipe", "work_dir", "corpus")}
        values: dict[str, Any] = stored | paths | {"sessions": tuple(stored["sessions"])}
        return cls(**values)


class Experiment:
    def __init__(self, options: Options, config: Config) -> None:
        self.options, self.config = options, config
        self.sets = config.sets()
        self.data_dir = options.work_dir / "data"
        self.dump = options.work_dir / "dump"
        self.folder = options.work_dir / "exp" / options.tag
        self.work = self.folder / "work"
        self.plans: dict[tuple[Any, ...], Any] = {}
        self._signatures: dict[str, str] = {}

    @classmethod
    def open(cls, folder: Path) -> "Experiment":
        """The experiment as it was last run."""
        folder = folder.resolve()
        if not (folder / "work" / "run.json").exists():
            raise EspemgError(f"{folder}: not an experiment. Name a folder that a recipe made, such as exp/dnn.")
        stored = read_json(folder / "work" / "run.json")
        options = replace(
            Options.restore(stored["options"]),
            work_dir=folder.parents[1],
            tag=folder.name,
            corpus=None,
            corpus_options={},
        )
        return cls(options, parse_config(stored["config"]))

    @cached_property
    def corpus(self) -> CorpusInfo:
        return CorpusInfo.read(self.data_dir)

    @cached_property
    def listed(self) -> dict[str, list[Utterance]]:
        """The chosen sessions' utterances in each split, before their signals are screened."""
        data = {split: read_data_dir(self.data_dir / split) for split in SPLITS}
        known = sorted({u.session for part in data.values() for u in part} | {p.session for p in self.corpus.problems})
        if unknown := [name for name in self.options.sessions if name not in known]:
            raise EspemgError(
                f"--sessions: the corpus has no session {list_briefly(unknown)}. {suggest(unknown[0], known)}"
            )
        ids = [{u.id for u in part} for part in data.values()]
        if shared := sorted(ids[0] & ids[1] | ids[0] & ids[2] | ids[1] & ids[2]):
            raise EspemgError(
                f"{self.data_dir}: {list_briefly(shared)} are in two of train, dev and test. Keep each in one."
            )
        return {split: [u for u in part if self.has_session(u.session)] for split, part in data.items()}

    def has_session(self, session: str) -> bool:
        return not self.options.sessions or session in self.options.sessions

    def signature(self, utterances: Iterable[Utterance]) -> str:
        """Changes with the utterances' table rows and files, but not when the work dir moves."""
        return digest([self._signature(utterance) for utterance in utterances])

    def lexicon_path(self, config: Config, decoding: bool = False) -> Path | None:
        language = config.language
        choices = [language.lexicon, self.data_dir / "lang" / "lexicon.txt"]
        if decoding and language.vocabulary == "test":
            choices = [language.test_lexicon, self.data_dir / "lang" / "test_lexicon.txt", *choices]
        return next((Path(path) for path in choices if path and Path(path).exists()), None)

    def _signature(self, utterance: Utterance) -> str:
        if utterance.id not in self._signatures:
            # A pipe's words may name the files that it reads.
            entries = [entry for entry in (utterance.emg, utterance.audio) if entry]
            files = [name for e in entries for name in ([file_of(e)] if file_of(e) else e.replace("|", " ").split())]
            emg, audio = (
                entry and entry.removeprefix(str(self.data_dir)) for entry in (utterance.emg, utterance.audio)
            )
            row = str(to_plain_data(utterance) | {"emg": emg, "audio": audio})
            self._signatures[utterance.id] = digest([row, [fingerprint(f) for f in files if f and Path(f).is_file()]])
        return self._signatures[utterance.id]


def planned(function: Callable[..., T]) -> Callable[..., T]:
    """Work the function out once for each experiment and further arguments."""

    @wraps(function)
    def remembered(exp: Experiment, *arguments: Any) -> T:
        key = (function, *arguments)
        if key not in exp.plans:
            exp.plans[key] = function(exp, *arguments)
        return exp.plans[key]

    return remembered


@planned
def lexicon_at(exp: Experiment, path: Path | None) -> Lexicon:
    return read_lexicon(path) if path else {}


def training_lexicon(exp: Experiment, config: Config) -> Lexicon:
    return lexicon_at(exp, exp.lexicon_path(config) if config.language.use_lexicon else None)
