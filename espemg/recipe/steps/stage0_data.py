"""Stage 0: the recipe's local/prepare.py turns a corpus into data directories."""

import runpy
import shutil
from contextlib import nullcontext
from pathlib import Path

from espemg.core.errors import EspemgError
from espemg.core.files import content_digest, digest, fingerprint
from espemg.data.corpus import CorpusWriter
from espemg.data.source import find_root, opened
from espemg.jobs.tasks import Task, recorded_inputs, was_begun
from espemg.recipe.experiment import Experiment, planned


@planned
def prepare_tasks(exp: Experiment) -> list[Task]:
    """Without --corpus, the corpus that the work dir was last prepared from, read with the same options."""
    script = exp.options.recipe / "local" / "prepare.py"
    if not script.exists():
        raise EspemgError(f"{script}: no such file. It prepares the corpus; see docs/new-corpus.md.")
    local = runpy.run_path(str(script))
    recorded = recorded_inputs(exp.data_dir)
    source, options = exp.options.corpus, exp.options.corpus_options
    if source is None or str(source) == recorded.get("corpus"):
        options = recorded.get("options", {}) | options
    if source is None and recorded.get("corpus"):
        source = Path(recorded["corpus"])
        if not source.exists():
            return []  # the data directories hold their own copies of the signals
    if source is None and "ADVICE" in local:
        raise EspemgError(f"{local['ADVICE']} Then give its folder or archive with --corpus.")
    marker = local.get("MARKER")  # without one, the script gets the path as it was given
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

    def work(folder: Path) -> None:
        _back_up_tables(folder)
        out = CorpusWriter(folder)
        with opened(root, marker, folder / ".unpacked") if root and marker else nullcontext(root) as unpacked:
            local["prepare"](unpacked, out, **options)
        out.finish()

    inputs = {
        "script": content_digest(script),
        "corpus": root and str(root),
        "options": options,
        "files": root and [fingerprint(root), digest([fingerprint(f) for f in local.get("files", lambda _: ())(root)])],
        "place": str(exp.data_dir),
    }
    return [Task("data preparation", exp.data_dir, inputs, work, owns_folder=False)]


def made_by_hand(exp: Experiment) -> bool:
    return (exp.data_dir / "train").exists() and not was_begun(exp.data_dir)


def _back_up_tables(folder: Path) -> None:
    """Users may have edited them since they were made."""
    made = folder / "corpus.json"
    edited = [
        path
        for name in ("train", "dev", "test", "lang")
        for path in (folder / name).glob("*")
        if made.exists() and path.is_file() and path.stat().st_mtime > made.stat().st_mtime
    ]
    for path in edited:
        target = path.parent / ".backup" / f"edited-{path.stat().st_mtime:.0f}" / path.name
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(path, target)
    made.unlink(missing_ok=True)
