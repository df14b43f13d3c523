"""Sends a step's tasks out through `$cmd JOB=1:N log command`, and watches them."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from espemg.core.errors import EspemgError
from espemg.core.files import write_json
from espemg.jobs.launchers.local import cores
from espemg.jobs.meter import Meter
from espemg.jobs.tasks import Task
from espemg.jobs.threads import chosen_threads

_MAX_THREADS, _CACHE_SECONDS = 8, 70
# glibc otherwise hands every large array back to the kernel, which slows training steps.
_ALLOCATOR = {"MALLOC_MMAP_MAX_": "0", "MALLOC_TRIM_THRESHOLD_": "1000000000"}


class JobCrash(EspemgError):
    """A job ended without saying why, so its log is worth reading."""


class Resources(NamedTuple):
    """What each job asks for on each of its nodes."""

    threads: int = 1
    gpus: int = 0
    nodes: int = 1

    def flags(self) -> list[str]:
        """The launcher's options for whatever differs from the defaults."""
        flags = []
        for name, value, default in zip(("--num-threads", "--gpu", "--num-nodes"), self, Resources(), strict=True):
            if value != default:
                flags += [name, str(value)]
        return flags


@dataclass(frozen=True)
class Dispatcher:
    """Runs tasks in jobs. A job gets only `context`: the plain values from which it plans its step again."""

    cmd: str
    jobs: int  # the greatest number of jobs for one step
    start_folder: Path  # where jobs run
    log_folder: Path
    context: dict[str, Any]
    logs_stay: bool = True  # if the logs will be deleted, messages name only that of a crash

    def run(self, step: str, title: str, tasks: Sequence[Task], resources: Resources) -> None:
        shares = share_out(tasks, self.jobs)
        folder = self.log_folder / f".{step}"
        shutil.rmtree(folder, ignore_errors=True)
        keys = [[task.key for task in share] for share in shares]
        write_json(folder / "plan.json", {**self.context, "step": step, **resources._asdict(), "jobs": keys})
        command = self._command(step, folder / "plan.json", len(shares), resources)
        with (folder / "launcher").open("w") as launcher_output:
            environment = _ALLOCATOR | os.environ
            process = subprocess.Popen(
                command, cwd=self.start_folder, env=environment, stdout=launcher_output, stderr=launcher_output
            )
            _watch(process, folder, [sum(task.cost for task in share) for share in shares], Meter(title))
        failed = _unfinished(shares, _CACHE_SECONDS if process.returncode == 0 and _is_remote(self.cmd) else 0)
        if failed:
            logs = {job: self.log_folder / f"{step}.{job}.log" for job in failed}
            raise _failure(title, folder, logs, self.logs_stay)

    def _command(self, step: str, plan: Path, jobs: int, resources: Resources) -> list[str]:
        # Launchers replace the variable's name wherever it occurs, in paths too.
        variable = "JOB"
        while variable in f"{plan} {sys.executable}":
            variable += "X"
        log = os.path.relpath(self.log_folder / f"{step}.{variable}.log", self.start_folder)
        words = [sys.executable, "-m", "espemg", "job", os.path.relpath(plan, self.start_folder), variable]
        # Launchers quote the words that hold white space, and hand the others to bash as they are.
        quoted = [word if re.search(r"\s", word) else shlex.quote(word) for word in words]
        return [*find_launcher(self.cmd), *resources.flags(), f"{variable}=1:{jobs}", log, *quoted]


def thread_budget(tasks: int) -> int:
    """The number of threads for each of a step's tasks.

    It depends neither on --nj nor on how many tasks are left to do, so results do not depend on those either.
    """
    return chosen_threads() or min(_MAX_THREADS, max(1, cores() // max(1, tasks)))


def share_out(tasks: Sequence[Task], jobs: int) -> list[list[Task]]:
    """Divide the tasks among at most `jobs` jobs: the costliest first, each to the job with the least work so far."""
    shares: list[list[Task]] = [[] for _ in range(min(jobs, len(tasks)))]
    loads = [0.0] * len(shares)
    for task in sorted(tasks, key=lambda task: -task.cost):
        lightest = min(range(len(shares)), key=lambda job: (loads[job], len(shares[job])))
        shares[lightest].append(task)
        loads[lightest] += task.cost
    return shares


def find_launcher(cmd: str) -> list[str]:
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


def _is_remote(cmd: str) -> bool:
    return bool(re.search(r"--queue|(slurm|queue|pbs|ssh)\.pl", cmd))


def _unfinished(shares: Sequence[Sequence[Task]], patience: float) -> list[int]:
    """The numbers of the jobs whose tasks are not all done, after waiting up to `patience` seconds for them.

    NFS remembers for up to a minute that a file was absent. Listing its folder usually makes it look again.
    """
    deadline = time.monotonic() + patience
    while True:
        failed = [job for job, share in enumerate(shares, 1) if not all(task.is_done() for task in share)]
        if not failed or time.monotonic() >= deadline:
            return failed
        for task in (task for job in failed for task in shares[job - 1]):
            for folder in (task.folder.parent, task.folder):
                with suppress(OSError):
                    os.listdir(folder)
        time.sleep(0.5)


def _watch(process: "subprocess.Popen[bytes]", folder: Path, costs: list[float], meter: Meter) -> None:
    """Show the jobs' progress until the launcher ends. `costs` holds the total cost of each job's tasks."""
    try:
        while process.poll() is None:
            done, activity = 0.0, ""
            for job, cost in enumerate(costs, 1):
                with suppress(OSError, ValueError):
                    fraction, _, jobs_activity = (folder / f"progress.{job}").read_text("utf-8").partition(" ")
                    done, activity = done + cost * float(fraction), activity or jobs_activity
            meter.show(done / max(sum(costs), 1e-9), activity)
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


def _failure(title: str, folder: Path, logs: dict[int, Path], name_logs: bool) -> EspemgError:
    """Make the error for the jobs that failed. `logs` holds the log of each, by its number."""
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
    crashed = not all((folder / f"error.{job}").exists() for job in logs)
    parts = []
    for reason, log in list(reasons.items())[:3]:
        parts.append(reason)
        if crashed or name_logs:
            parts.append(f"Log: {log}")
    return (JobCrash if crashed else EspemgError)(f"{title} failed.\n" + "\n".join(parts))
