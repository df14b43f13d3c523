"""Finds the Montreal Forced Aligner's program, runs it, and follows its output."""

import logging
import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from espemg.core import progress
from espemg.core.errors import EspemgError

log = logging.getLogger(__name__)

# Where tools/install_mfa.sh puts MFA's and Kaldi's programs.
INSTALLED_PROGRAMS = Path(__file__).resolve().parents[2] / "tools" / "mfa" / "bin"

_PADDING = re.compile(r"([ ─━])\1{2,}")  # MFA draws its bars and boxes as wide as the terminal
_ITERATION = re.compile(r"(?P<stage>\w+) - Iteration (?P<number>\d+) of (?P<count>\d+)")
# The lines with which MFA begins a stage, the stage's name, and about how much of the run is then done.
_PREPARING = (("Setting up corpus information", "reading the corpus", 0.05), ("Generating MFCCs", "features", 0.1))
_ALIGNING = (("Performing first-pass alignment", "aligning", 0.6), ("Analyzing alignment quality", "exporting", 0.9))
_TRAINING_STARTS, _TRAINING_ENDS = 0.15, 0.9
# Of a stage that names none, and of all stages of MFA's own schedule that are not optional.
_USUAL_ITERATIONS, _USUAL_TOTAL_ITERATIONS = 35, 215
_QUOTED_CHARACTERS = 800


def find_program(command: str | Sequence[str]) -> list[str]:
    """The command with its program's whole path. Plain `mfa` is sought on PATH, and then in tools/mfa."""
    words = [command] if isinstance(command, str) else list(command)
    program = shutil.which(os.path.expanduser(words[0])) if words else None
    if program is None and words[:1] == ["mfa"]:
        program = shutil.which("mfa", path=INSTALLED_PROGRAMS)
    if program is None:
        raise EspemgError(
            f"The Montreal Forced Aligner ('{shlex.join(words)}') is not installed. Run tools/install_mfa.sh, give "
            "the path of yours in 'align.mfa_command' (a list, if it has arguments), or set 'align.method' to hmm."
        )
    return [os.path.abspath(program), *words[1:]]


def run_mfa(
    program: Sequence[str], arguments: Sequence[str | Path], root: Path, log_path: Path, follow: Callable[[str], None]
) -> None:
    """Run MFA with `root` as its own folder. Each line that it prints goes at once to `log_path` and to `follow`."""
    words = [str(word) for word in (*program, *arguments)]
    log.info("%s\nIts output is in %s", shlex.join(words), log_path)
    lines = []
    progress.describe("MFA: starting")
    with (
        log_path.open("a", encoding="utf-8", buffering=1) as log_file,
        subprocess.Popen(
            words,
            env=_environment(Path(words[0]), root),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as process,
    ):
        try:
            log_file.write(f"# {shlex.join(words)}\n")
            for padded_line in process.stdout or ():
                line = _PADDING.sub(r"\1\1", padded_line.rstrip())
                log_file.write(line + "\n")
                lines.append(line)
                follow(line)
        except BaseException:
            process.terminate()
            raise
        finally:
            progress.describe("")
    if process.returncode:
        raise EspemgError(_explain_failure(shlex.join(program), process.returncode, lines, log_path))


class StageReporter:
    """Reports the lines that MFA prints as progress."""

    def __init__(self, schedule: Sequence[Mapping[str, Any]] | None) -> None:
        """`schedule` is the `training` list of the configuration: empty for MFA's own, and None for `mfa align`."""
        self._landmarks = _PREPARING + _ALIGNING if schedule is None else _PREPARING
        stages = [options for stage in schedule or () for options in stage.values()]
        planned = sum(options.get("num_iterations", _USUAL_ITERATIONS) for options in stages)
        self._iterations_planned = planned or _USUAL_TOTAL_ITERATIONS
        self._iterations_done = 0
        self._fraction = 0.0

    def read(self, line: str) -> None:
        if iteration := _ITERATION.search(line):
            share = min(1.0, self._iterations_done / self._iterations_planned)
            self._iterations_done += 1
            self._fraction = _TRAINING_STARTS + share * (_TRAINING_ENDS - _TRAINING_STARTS)
            progress.describe(f"MFA: {iteration['stage']}, iteration {iteration['number']} of {iteration['count']}")
        elif "Training complete" in line:
            progress.describe("MFA: aligning")
        for text, stage, fraction in self._landmarks:
            if text in line and fraction > self._fraction:
                self._fraction = fraction
                progress.describe(f"MFA: {stage}")
        progress.report(self._fraction)


def _environment(program: Path, root: Path) -> dict[str, str]:
    """MFA calls Kaldi's and OpenFst's programs, which lie beside it.

    It unpacks models and writes its settings below MFA_ROOT_DIR without a lock, so no two runs may share that folder.
    """
    programs = program.resolve().parent
    environment = dict(os.environ)
    # MFA cannot call a program whose path holds a space, so it finds them through a link.
    root.mkdir(parents=True, exist_ok=True)
    (root / "bin").symlink_to(programs)
    environment["PATH"] = os.pathsep.join([str(root / "bin"), os.environ.get("PATH", os.defpath)])
    if (programs.parent / "conda-meta").is_dir():  # keep the packages of other Pythons out of MFA's
        environment.pop("PYTHONPATH", None)
        environment.pop("PYTHONHOME", None)
        environment["PYTHONNOUSERSITE"] = "1"
    environment.pop("MFA_PROFILE", None)
    # Plain lines, printed at once and never wrapped.
    environment.pop("FORCE_COLOR", None)
    plain_output = {"PYTHONUNBUFFERED": "1", "PYTHONUTF8": "1", "COLUMNS": "1000", "TERM": "dumb"}
    return environment | plain_output | {"MFA_ROOT_DIR": str(root)}


def _explain_failure(program: str, code: int, lines: Sequence[str], log_path: Path) -> str:
    last_frame = max((n for n, line in enumerate(lines) if line.startswith("  File ")), default=-1)
    # Python's traceback says nothing to a user, but the exception after it does.
    ending = [re.sub(r"[─│╭╮╰╯]", "", line).strip() for line in lines[last_frame + 1 :]]
    quoted = "\n".join(filter(None, ending))[-_QUOTED_CHARACTERS:]
    remedy = "Check there, and the keys in 'align.mfa_config'."
    if "ThirdpartyError" in quoted or "No module named" in quoted:
        remedy = "This MFA lacks Kaldi or OpenFst, as one from pip does. Run tools/install_mfa.sh, and use that one."
    elif "PretrainedModelNotFoundError" in quoted:
        remedy = f"Get the model with `{program} model download acoustic NAME`, or correct 'align.mfa_model'."
    elif "NoAlignmentsError" in quoted:
        remedy = "Check that the transcripts match the audio, or widen 'beam' and 'retry_beam' in 'align.mfa_config'."
    return f"The Montreal Forced Aligner failed with code {code}. Its output, in {log_path}, ends:\n{quoted}\n{remedy}"
