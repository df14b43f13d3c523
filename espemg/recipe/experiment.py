"""One run of one configuration: its options, its folders and the data it works on."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from pathlib import Path
from typing import Any, TypeVar

from espemg.core.errors import EspemgError, list_briefly, suggest
from espemg.core.files import digest, read_json
from espemg.core.settings import to_plain_data
from espemg.data.corpus import SPLITS, CorpusInfo
from espemg.data.datadir import MODES, Utterance, read_data_dir
from espemg.data.operations import hold_out_sentences
from espemg.formats.lexicon import Lexicon, read_lexicon
from espemg.jobs.tasks import Task
from espemg.jobs.versions import Versions
from espemg.recipe.config import Config, parse_config
from espemg.recipe.identities import Identities, Identity
from espemg.systems.registry import installed_system, stand_in

T = TypeVar("T")

RECORD = Path("work", "run.json")  # below an experiment's folder: the run that its outputs are from
VERSIONS = "versions"
CANDIDATES = "candidates"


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
    forced_stage: int = 0
    forced_at: float = 0.0  # from that stage on, what was made before this time is made again
    notes: tuple[str, ...] = ()  # for the user, now and in the report
    chooses_system: bool = False  # the user named no configuration, and the recipe compares some
    candidate: str | None = None  # the name of the one that is being tried

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[^/.][^/]*", self.tag):
            raise EspemgError(f"The tag '{self.tag}' is no folder name. Give --tag without slash or leading dot.")
        if self.nj < 1 or self.nodes < 1 or (self.nodes > 1 and not self.ngpu):
            raise EspemgError("--nj and --nodes must be 1 or more, and several nodes need --ngpu.")

    @classmethod
    def restore(cls, stored: dict[str, Any]) -> "Options":
        paths = {name: stored[name] and Path(stored[name]) for name in ("recipe", "work_dir", "corpus")}
        values: dict[str, Any] = stored | paths | {name: tuple(stored.get(name, ())) for name in ("sessions", "notes")}
        return cls(**values)

    def not_before(self, stage: int) -> float:
        return self.forced_at if stage >= self.forced_stage else 0.0


class Experiment:
    def __init__(self, options: Options, config: Config, record: dict[str, Any] | None = None) -> None:
        """`record` is given for an experiment that is opened, not run."""
        self.options, self.config, self.record = options, config, record
        self.sets = config.sets()
        self.data_dir = options.work_dir / "data"
        self.dump = options.work_dir / "dump"
        self.folder = options.work_dir / "exp" / options.tag
        self.candidates = self.folder / CANDIDATES
        if options.candidate:
            self.folder = self.candidates / options.candidate
        self.work = self.folder / "work"
        self.identities = Identities(options.work_dir, recall=record is not None)
        self.plans: dict[tuple[Any, ...], Any] = {}

    @classmethod
    def open(cls, folder: Path) -> "Experiment":
        """The experiment as it was last run. It needs neither its recipe nor its corpus, and runs no user's code."""
        folder = folder.absolute() if (folder.absolute().parent.parent / "data").is_dir() else folder.resolve()
        if not (folder / RECORD).exists():
            raise EspemgError(f"{folder}: not an experiment. Name a folder that a recipe made, such as exp/dnn.")
        record = read_json(folder / RECORD)
        options = replace(
            Options.restore(record["options"]),
            work_dir=folder.parents[1].resolve(),
            tag=folder.name,
            corpus=None,
            corpus_options={},
            forced_at=0.0,
        )
        external = record.get("external_system")
        kind = stand_in(external) if external else installed_system(record["config"]["system"])
        exp = cls(options, parse_config(record["config"], kind), record)
        if external:
            exp.sets = {name: replace(config, model=external["settings"][name]) for name, config in exp.sets.items()}
        return exp

    def reconfigure(self, config: Config, notes: Iterable[str]) -> None:
        """With settings that could be chosen only once the data was known, and what the user is to be told of them."""
        self.config, self.sets = config, config.sets()
        self.options = replace(self.options, notes=(*self.options.notes, *notes))
        self.plan_again()

    def plan_again(self, new_data: bool = False) -> None:
        """After folders have moved, or the data has been prepared anew."""
        self.plans.clear()
        if new_data:
            self.identities.forget_data()
            for name in ("corpus", "splits", "listed"):
                self.__dict__.pop(name, None)

    @cached_property
    def corpus(self) -> CorpusInfo:
        return CorpusInfo.read(self.data_dir)

    @cached_property
    def splits(self) -> dict[str, list[Utterance]]:
        """The utterances of each split, as the data directories list them."""
        return {split: read_data_dir(self.data_dir / split) for split in SPLITS}

    @cached_property
    def listed(self) -> dict[str, list[Utterance]]:
        """The chosen sessions' utterances in each split, before their signals are checked."""
        data = self.splits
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
        data = hold_out_sentences(data) if self.config.data.split == "sentences" else data
        modes = self.config.data.modes
        return {
            split: [u for u in part if self.has_session(u.session) and u.mode in modes] for split, part in data.items()
        }

    def has_session(self, session: str) -> bool:
        return not self.options.sessions or session in self.options.sessions

    def dump_folder(self, kind: str, settings: object) -> Path:
        """The folder for what these settings make of each session. Its name tells the split and the modes too."""
        split, modes = self.config.data.split, self.config.data.modes
        choices: list[str] = []
        if split != "corpus":
            choices.append(split)
        if modes != MODES:
            choices += modes
        return self.dump / "-".join([kind, digest(to_plain_data(settings)), *choices])

    def signature(self, utterances: Iterable[Utterance]) -> Identity:
        """Changes with the utterances' table rows and recordings, but not when the work dir is moved or copied."""
        return self.identities.of_utterances(utterances)

    def identify(self, path: Path | str) -> Identity:
        return self.identities.of_path(self.locate(path))

    def checksum(self, path: Path | str) -> str:
        return self.identities.checksum(self.locate(path))

    def locate(self, path: Path | str) -> Path:
        """A path that the run named. Those within the work dir have moved with it."""
        path, before = Path(path), self.record and self.record["options"]["work_dir"]
        return self.options.work_dir / path.relative_to(before) if before and path.is_relative_to(before) else path

    def copy_of(self, path: Path | str) -> Path:
        """Where the experiment keeps a small file of its recipe."""
        return self.work / "inputs" / digest(str(path))

    def readable(self, path: Path | str) -> Path:
        located = self.locate(path)
        return self.copy_of(path) if self.record and not located.exists() and self.copy_of(path).exists() else located

    def lexicon_path(self, config: Config, decoding: bool = False) -> Path | None:
        language = config.language
        choices = [(language.lexicon, "lexicon.txt")]
        if decoding and language.vocabulary == "test":
            choices.insert(0, (language.test_lexicon, "test_lexicon.txt"))
        for configured, corpus_file_name in choices:
            if configured or (self.data_dir / "lang" / corpus_file_name).exists():
                return self.readable(configured) if configured else self.data_dir / "lang" / corpus_file_name
        return None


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
def versions(exp: Experiment) -> Versions:
    """The present and earlier versions of the experiment's models and alignments."""
    homes = [home for pattern in ("ali*", "models/*/*", "vocoder/*") for home in sorted(exp.folder.glob(pattern))]
    return Versions(exp.folder / VERSIONS, filter(Path.is_dir, homes))


def kept(exp: Experiment, stage: int, kind: str, task: Task) -> Task:
    """The task, placed so that it replaces nothing until its run is published."""
    return versions(exp).place(replace(task, not_before=exp.options.not_before(stage)), kind)


@planned
def lexicon_at(exp: Experiment, path: Path | None) -> Lexicon:
    return read_lexicon(path) if path else {}
