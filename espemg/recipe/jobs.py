"""Sends a step's tasks out through `$cmd JOB=1:N log command`, and watches them."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from espemg.core.errors import EspemgError
from espemg.core.files import write_json
from espemg.core.settings import plain
from espemg.recipe.experiment import Experiment
from espemg.recipe.launchers.local import cores
from espemg.recipe.meter import Meter
from espemg.recipe.tasks import Task

_MAX_THREADS = 8
# glibc otherwise hands every large array back to the kernel, which slows training steps.
_ALLOCATOR = {"MALLOC_MMAP_MAX_": "0", "MALLOC_TRIM_THRESHOLD_": "1000000000"}


class Resources(NamedTuple):
    """Of each job, on each of its nodes."""

    threads: int = 1
    gpus: int = 0
    nodes: int = 1

    def flags(self) -> list[str]:
        usual, names = Resources(), ("--num-threads", "--gpu", "--num-nodes")
        return [
            word
            for name, own, default in zip(names, self, usual, strict=True)
            if own != default
            for word in (name, str(own))
        ]


def run_jobs(exp: Experiment, step: str, title: str, tasks: Sequence[Task], resources: Resources) -> None:
    options = exp.options
    shares = share_out(tasks, options.nj)
    folder = exp.folder / "log" / f".{step}"
    shutil.rmtree(folder, ignore_errors=True)
    plan = {
        "options": plain(options),
        "config": plain(exp.config),
        "step": step,
        **resources._asdict(),
        "jobs": [[task.key for task in share] for share in shares],
    }
    write_json(folder / "plan.json", plan)
    # Launchers replace the variable's name wherever it occurs, in paths too.
    variable = "JOB"
    while variable in f"{folder} {sys.executable}":
        variable += "X"
    log = exp.folder / "log" / f"{step}.{variable}.log"
    words = [
        sys.executable,
        "-m",
        "espemg",
        "job",
        os.path.relpath(folder / "plan.json", options.recipe),
        variable,
    ]
    command = [
        *_launcher(options.cmd),
        *resources.flags(),
        f"{variable}=1:{len(shares)}",
        os.path.relpath(log, options.recipe),
    ]
    # Launchers quote the words that hold white space, and hand the others to bash as they are.
    command += [word if re.search(r"\s", word) else shlex.quote(word) for word in words]
    with (folder / "launcher").open("w") as said:
        process = subprocess.Popen(command, cwd=options.recipe, env=_ALLOCATOR | os.environ, stdout=said, stderr=said)
        _watch(process, folder, [sum(task.cost for task in share) for share in shares], Meter(title))
    failed = [job for job, share in enumerate(shares, 1) if not all(task.is_done() for task in share)]
    if failed:
        raise _failure(title, folder, {job: log.with_name(f"{step}.{job}.log") for job in failed})


def thread_budget(tasks: int) -> int:
    """Threads for each of a step's tasks. It depends on neither --nj nor what is left to do, so results don't."""
    return min(_MAX_THREADS, max(1, cores() // max(1, tasks)))


def share_out(tasks: Sequence[Task], jobs: int) -> list[list[Task]]:
    """The costliest task first, each to the job with the least work."""
    shares: list[list[Task]] = [[] for _ in range(min(jobs, len(tasks)))]
    loads = [0.0] * len(shares)
    for task in sorted(tasks, key=lambda task: -task.cost):
        lightest = min(range(len(shares)), key=lambda job: (loads[job], len(shares[job])))
        shares[lightest].append(task)
        loads[lightest] += task.cost
    return shares


def _launcher(cmd: str) -> list[str]:
    try:
        words = [cmd] if Path(cmd).is_file() else shlex.split(cmd)
    except ValueError:
        words = []
    if words[:1] == ["espemg"]:
        return [sys.executable, "-m", *words]
    program = shutil.which(words[0]) if words else None
    if not program:
        raise EspemgError(f"The launcher '{cmd}' is not an executable program. Correct --cmd or cmd.sh.")
    return [os.path.abspath(program), *words[1:]]


def _watch(process: "subprocess.Popen[bytes]", folder: Path, costs: list[float], meter: Meter) -> None:
    try:
        while process.poll() is None:
            done = 0.0
            for job, cost in enumerate(costs, 1):
                with suppress(OSError, ValueError):
                    done += cost * float((folder / f"progress.{job}").read_text())
            meter.show(done / max(sum(costs), 1e-9))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
    except BaseException:
        (folder / "cancelled").touch()  # for jobs that a launcher leaves in its queue
        raise
    finally:
        if process.poll() is None:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(30)
        meter.close(process.returncode == 0)


def _failure(title: str, folder: Path, logs: dict[int, Path]) -> EspemgError:
    reasons = {}
    for job, log in logs.items():
        if (folder / f"error.{job}").exists():
            reasons[(folder / f"error.{job}").read_text("utf-8", "replace")] = log
        elif log.exists() and log.stat().st_mtime >= (folder / "plan.json").stat().st_mtime:
            tail = "\n  ".join(log.read_text("utf-8", "replace").splitlines()[-12:])
            reasons[f"A job ended before its work was done. Its last lines:\n  {tail}"] = log
        else:
            said = (folder / "launcher").read_text("utf-8", "replace").strip()[-800:]
            reasons[f"The launcher did not start the job. Check --cmd and cmd.sh. It said: {said}"] = log
    parts = [f"{reason}\nLog: {log}" for reason, log in list(reasons.items())[:3]]
    return EspemgError(f"{title} failed.\n" + "\n".join(parts))
