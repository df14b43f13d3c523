"""Stage 0: the recipe's local/prepare.py turns a corpus into data directories.

They are made in a hidden folder, and reach data/ only when the run has accepted them.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import ModuleType

from espemg.core import user_code
from espemg.core.errors import EspemgError, list_briefly
from espemg.core.files import digest, fingerprint
from espemg.data.corpus import SPLITS, CorpusInfo, CorpusWriter, prepare_corpus
from espemg.data.place import PLACE
from espemg.data.prepared import cut_signals
from espemg.data.source import find_root
from espemg.jobs.stamps import STAMP, Stamp
from espemg.jobs.tasks import Task, was_begun
from espemg.language.english import dictionary_of
from espemg.recipe.experiment import Experiment, planned
from espemg.text.transcripts import language_of

STAGING = ".preparing"

_ARCHIVES = "signals/*.ark"


@dataclass(frozen=True)
class Preparation:
    task: Task | None = None  # None if there is nothing to do
    note: str | None = None
    is_repair: bool = False  # the corpus is the same, but copies of its signals are damaged


def prepare_tasks(exp: Experiment) -> list[Task]:
    return [task] if (task := preparation(exp).task) else []


@planned
def preparation(exp: Experiment) -> Preparation:
    """Without --corpus, of the corpus that the work dir was last prepared from, read with the same options."""
    script = exp.options.recipe / "local" / "prepare.py"
    if not script.exists():
        raise EspemgError(f"{script}: no such file. It prepares the corpus; see docs/new-corpus.md.")
    local, stamp = user_code.import_file(script), Stamp.read(exp.data_dir)
    recorded = {key: value for key, value in stamp.inputs.items() if key != "place"} if stamp else {}
    source, options = exp.options.corpus, exp.options.corpus_options
    is_for_choosing = exp.options.chooses_system
    if source is None or str(source) == recorded.get("corpus"):
        options = recorded.get("options", {}) | options
        if stamp:  # other experiments rest on the data as it is
            is_for_choosing = recorded.get("for_choosing", False)
    if source is None and not stamp and (exp.data_dir / "train").exists() and not made_by_hand(exp):
        return _as_it_is(exp, f"{exp.data_dir / STAMP} is damaged, so its corpus is not known")
    if source is None and recorded.get("corpus"):
        source = Path(recorded["corpus"])
        if not source.exists():
            return _as_it_is(exp, f"its corpus, {source}, is no longer there")
    root = _corpus_root(exp, local, source)
    files = getattr(local, "files", lambda _: ())
    inputs: dict[str, object] = {
        "script": user_code.source_checksum(script),
        "corpus": root and str(root),
        "options": options,
        "files": root and [fingerprint(root), digest([fingerprint(file) for file in files(root)])],
    }
    if is_for_choosing:
        inputs["for_choosing"] = True
    prepare = partial(_prepare, local, options, is_for_choosing)
    work = partial(prepare_corpus, prepare, root, getattr(local, "MARKER", None), exp.data_dir)
    task = Task("data preparation", exp.data_dir / STAGING / "data", inputs, work, results=[_ARCHIVES])
    if not stamp or inputs != recorded or stamp.made < exp.options.not_before(0):
        return Preparation(task)
    if damaged := damaged_files(exp):
        return Preparation(task, f"Damaged or missing, and so made again: {list_briefly(damaged, 3)}.", is_repair=True)
    return Preparation()


@planned
def damaged_files(exp: Experiment) -> list[Path]:
    """The files of stage 0 that are missing or damaged.

    Tables and sounds may be edited, so they count as damaged only if they are gone or cut short.
    """
    stamp = Stamp.read(exp.data_dir)
    made = [exp.data_dir / name for name in (stamp.outputs if stamp else SPLITS) if name != PLACE]
    if missing := [path for path in made if not path.exists()]:
        return missing
    try:
        CorpusInfo.read(exp.data_dir)
    except EspemgError:
        return [exp.data_dir / "corpus.json"]
    changed = stamp.changed_files(exp.data_dir) if stamp else []
    return sorted({*changed, *cut_signals(exp.data_dir, (u for part in exp.splits.values() for u in part))})


def made_by_hand(exp: Experiment) -> bool:
    return (exp.data_dir / "train").exists() and not was_begun(exp.data_dir)


def refresh_stamp(exp: Experiment) -> None:
    if (stamp := Stamp.read(exp.data_dir)) and not damaged_files(exp):
        stamp.with_files(exp.data_dir, sorted(exp.data_dir.glob(_ARCHIVES)), ()).write(exp.data_dir)


def _prepare(
    local: ModuleType, options: dict[str, str], for_choosing: bool, root: Path | None, out: CorpusWriter
) -> None:
    """For choosing a system, the development data is as new as the test, and English text gets a lexicon."""
    out.dev_like_test, out.is_english = for_choosing, options.get("lexicon", "").lower() == "english"
    local.prepare(root, out, **options)
    words = out.training_words()
    if for_choosing and words and not out.lexicon and language_of(sorted(words)) == "english":
        with suppress(EspemgError):  # the dictionary lacks most of the words
            out.lexicon = dictionary_of(words, root)
            out.info.notes.append("The text is English, so its words are pronounced from the CMU dictionary.")


def _as_it_is(exp: Experiment, reason: str) -> Preparation:
    """The data directories hold their own copies of the signals."""
    if damaged := damaged_files(exp):
        raise EspemgError(
            f"{list_briefly(damaged, 3)}: damaged or missing. The data cannot be made again, as {reason}. "
            "Give the corpus with --corpus, or restore the files from a copy."
        )
    return Preparation(note=f"{exp.data_dir} is used as it is: {reason}. To prepare it again, give --corpus.")


def _corpus_root(exp: Experiment, local: ModuleType, source: Path | None) -> Path | None:
    if not callable(getattr(local, "prepare", None)):
        raise EspemgError(f"{local.__file__}: has no function `prepare`. Add one, as docs/new-corpus.md shows.")
    if source is None and hasattr(local, "ADVICE"):
        raise EspemgError(f"{local.ADVICE} Then give its folder or archive with --corpus.")
    marker = getattr(local, "MARKER", None)  # without one, the script gets the path as it was given
    root = find_root(source, marker) if source and marker else source
    if root and not root.exists():
        raise EspemgError(f"{root}: no such file or folder. Check --corpus.")
    if root and (exp.data_dir.is_relative_to(root) or root.is_relative_to(exp.data_dir)):
        raise EspemgError(f"{root}: the corpus and {exp.data_dir} overlap. Choose another --work-dir.")
    if made_by_hand(exp):
        raise EspemgError(
            f"{exp.data_dir}: holds data that stage 0 did not make, and would be overwritten. "
            "Use --stage 1 to work on it, or choose another --work-dir."
        )
    return root
