"""Sends jobs to Slurm or Grid Engine as one array, and waits for them.

Each job leaves its exit code in a file. One that leaves the queue without doing so was killed. A job that is stopped
by a signal leaves no code, as the scheduler may be about to run it again.
"""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

from espemg.core.errors import EspemgError, suggest
from espemg.core.files import write_file
from espemg.jobs.launchers.arguments import Jobs
from espemg.jobs.launchers.queue_config import submit_command

_GRACE_SECONDS = 8  # for a network file system to show the last files
_LONGEST_PAUSE = 3.0
_SCRIPT = """#!/usr/bin/env bash
cd {folder} || exit 1
if [[ -f path.sh ]]; then . ./path.sh; fi
job=${{{task}}}
case $job in
{cases}
esac
printf '# %s\\n# Started at %s on %s\\n#\\n' "$command" "$(date)" "$(uname -n)" >>"$log"
bash -c "$command" >>"$log" 2>&1 </dev/null
code=$?
echo "# Accounting: time=$SECONDS threads={threads}" >>"$log"
echo "# Ended (code $code) at $(date), elapsed time $SECONDS seconds" >>"$log"
case $code in 130 | 137 | 143) exit "$code" ;; esac
echo "$code" >{queue}/.code."$job" && mv {queue}/.code."$job" {queue}/code."$job"
exit $((code != 0))
"""


class Slurm:
    config, task, cancel = "conf/slurm.conf", "SLURM_ARRAY_TASK_ID", "scancel"

    def array(self, jobs: Jobs, queue: Path) -> list[str]:
        limit = f"%{jobs.count('max_jobs_run', 1)}" if "max_jobs_run" in jobs.options else ""
        output = str(queue).replace("%", "%%") + "/said.%a"
        return [
            "--parsable",
            f"--array={jobs.numbers[0]}-{jobs.numbers[-1]}{limit}",
            "--open-mode=append",
            "-o",
            output,
        ]

    def has_left(self, job: list[str]) -> bool:
        """With --clusters, squeue prints the cluster's name whatever it finds."""
        asked = _call(["squeue", "--noheader", "--jobs", *job])
        listed = re.sub(r"(?m)^CLUSTER: .*", "", asked.stdout).strip()
        return "Invalid job id" in asked.stderr if asked.returncode else not listed


class GridEngine:
    config, task, cancel = "conf/queue.conf", "SGE_TASK_ID", "qdel"

    def array(self, jobs: Jobs, queue: Path) -> list[str]:
        return ["-terse", "-t", f"{jobs.numbers[0]}-{jobs.numbers[-1]}", "-j", "y", "-o", f"{queue}/said.$TASK_ID"]

    def has_left(self, job: list[str]) -> bool:
        """A job in an error state stays listed, but will never run."""
        asked = _call(["qstat", "-j", *job])
        return "do not exist" in asked.stdout + asked.stderr or "error reason" in asked.stdout


_SCHEDULERS: dict[str, Slurm | GridEngine] = {"slurm": Slurm(), "sge": GridEngine()}


def run(jobs: Jobs) -> list[int]:
    """The numbers of those that failed."""
    options = dict(jobs.options)
    if (name := options.pop("queue").lower()) not in _SCHEDULERS:
        raise EspemgError(f"--queue cannot be '{name}'. {suggest(name, _SCHEDULERS)}")
    scheduler, config = _SCHEDULERS[name], options.pop("config", None)
    command = submit_command(Path(config or scheduler.config), options, ("max_jobs_run",) if name == "slurm" else ())
    if not shutil.which(command[0]):
        raise EspemgError(f"'{command[0]}' is not installed here. Start from a submit host, or choose local in cmd.sh.")
    queue = _write_script(jobs, scheduler.task)
    sent = _call([*command, *jobs.passed_on, *scheduler.array(jobs, queue), str(queue / "espemg.sh")])
    number = re.search(r"^(\d+)(?:;(\S+))?", sent.stdout, re.MULTILINE)
    if sent.returncode or not number:
        shutil.rmtree(queue)
        said = (sent.stderr + sent.stdout).strip()
        raise EspemgError(f"{shlex.join(command)} refused the jobs: {said}\nCorrect {config or scheduler.config}.")
    array = [number[1], *(["--clusters", number[2]] if number[2] else [])]  # how the scheduler's commands name it
    try:
        codes = _wait(jobs, queue, scheduler, array)
    except BaseException:
        _call([scheduler.cancel, *array])
        raise
    for job in (job for job, code in codes.items() if code is None):
        _call([scheduler.cancel, *array])
        said = (queue / f"said.{job}").read_text("utf-8", "replace") if (queue / f"said.{job}").exists() else ""
        with jobs.log(job).open("a") as log:
            log.write(f"{said}# The scheduler ended this job. Check its limits of time and memory, and run again.\n")
    shutil.rmtree(queue, ignore_errors=True)
    return [job for job, code in codes.items() if code != "0"]


def _write_script(jobs: Jobs, task: str) -> Path:
    for job in jobs.numbers:
        write_file(jobs.log(job), "")
    queue = Path(tempfile.mkdtemp(prefix=".queue.", dir=jobs.log(jobs.numbers[0]).parent)).absolute()
    cases = (
        f"{n}) log={shlex.quote(str(jobs.log(n)))} command={shlex.quote(jobs.command(n))} ;;" for n in jobs.numbers
    )
    places = {"folder": shlex.quote(os.getcwd()), "queue": shlex.quote(str(queue))}
    script = _SCRIPT.format(**places, task=task, cases="\n".join(cases), threads=jobs.count("num_threads", 1))
    write_file(queue / "espemg.sh", script)
    return queue


def _wait(jobs: Jobs, queue: Path, scheduler: Slurm | GridEngine, array: list[str]) -> dict[int, str | None]:
    """The scheduler is asked ever more rarely, down to once a minute."""
    began = time.monotonic()
    next_question, deadline = began + 2, float("inf")
    while True:
        names, now = set(os.listdir(queue)), time.monotonic()
        ended = {job for job in jobs.numbers if f"code.{job}" in names}
        if len(ended) == len(jobs.numbers) or now > deadline:
            return {job: (queue / f"code.{job}").read_text().strip() if job in ended else None for job in jobs.numbers}
        if now > next_question:
            next_question = now + min(60, 2 + (now - began) / 10)
            deadline = min(deadline, now + _GRACE_SECONDS) if scheduler.has_left(array) else float("inf")
        time.sleep(min(_LONGEST_PAUSE, 0.1 + (now - began) / 50))


def _call(command: list[str]) -> "subprocess.CompletedProcess[str]":
    """In a session of its own, so that a second Ctrl-C cannot stop a cancellation."""
    return subprocess.run(command, capture_output=True, text=True, errors="replace", start_new_session=True)
