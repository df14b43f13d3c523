"""Runs jobs on this machine, with the arguments and logs of Kaldi's run.pl."""

import os
import re
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from espemg.core.errors import EspemgError

USAGE = "espemg launch [--max-jobs-run N] [--num-threads N] [JOB=1:N] LOG COMMAND..."

_RANGE = re.compile(r"(\w+)=(\d+)(?::(\d+))?")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def launch(arguments: list[str]) -> int:
    """Words without white space reach bash as they are, so `\\|` makes a pipe. Queue options are ignored."""
    rest, options, array = list(arguments), {}, None
    while len(rest) >= 2:
        if rest[0].startswith("-"):
            width = {"-V": 1, "-pe": 3}.get(rest[0], 2)
            options[rest[0]], rest = rest[1], rest[width:]
        elif not array and (array := _RANGE.fullmatch(rest[0])):
            del rest[0]
        else:
            break
    if len(rest) < 2:
        raise EspemgError(f"A log file and a command are needed. Usage: {USAGE}")
    log, command = (
        rest[0],
        " ".join(word if re.fullmatch(r"\S+", word) else shlex.quote(word) for word in rest[1:]),
    )
    name, jobs = (array[1], range(int(array[2]), int(array[3] or array[2]) + 1)) if array else ("", range(1, 2))
    if not jobs or jobs[0] < 1:
        raise EspemgError(f"Invalid job range. Count upward from 1 or more, as in {name}=1:4.")
    if len(jobs) > 1 and name not in log:
        raise EspemgError(f"All jobs would write to {log}. Put {name} in the name of the log file.")
    threads = _count(options, "--num-threads", 1)
    default = 1 if options.get("--gpu", "0") != "0" else max(1, cores() // threads)
    limit = _count(options, "--max-jobs-run", _count(options, "-tc", default))

    def numbered(text: str, job: object) -> str:
        return text.replace(name, str(job)) if name else text

    started: list[subprocess.Popen[bytes]] = []
    with ThreadPoolExecutor(limit) as pool:
        try:
            futures = [pool.submit(_run, numbered(command, n), Path(numbered(log, n)), threads, started) for n in jobs]
            codes = [future.result() for future in futures]
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for process in started:
                process.terminate()
    if failed := sum(code != 0 for code in codes):
        what = f"{failed} / {len(jobs)} failed" if len(jobs) > 1 else "job failed"
        print(
            f"espemg launch: {what}, log is in {numbered(log, '*' if len(jobs) > 1 else jobs[0])}",
            file=sys.stderr,
        )
    return 1 if failed else 0


def _count(options: dict[str, str], name: str, default: int) -> int:
    value = options.get(name, str(default))
    if not value.isdecimal() or not int(value):
        raise EspemgError(f"{name} is '{value}'. Give a whole number, 1 or more.")
    return int(value)


def _run(command: str, log: Path, threads: int, started: list["subprocess.Popen[bytes]"]) -> int:
    log.parent.mkdir(parents=True, exist_ok=True)
    log.write_text(f"# {command}\n# Started at {time.ctime()}\n#\n", "utf-8", "surrogateescape")
    begun = time.monotonic()
    with log.open("a") as handle:
        process = subprocess.Popen(["bash", "-c", command], stdin=subprocess.DEVNULL, stdout=handle, stderr=handle)
        started.append(process)
        code = process.wait()
        seconds = round(time.monotonic() - begun)
        status = f"code {code}" if code >= 0 else f"code {128 - code}; signal {-code}"
        handle.write(f"# Accounting: time={seconds} threads={threads}\n")
        handle.write(f"# Ended ({status}) at {time.ctime()}, elapsed time {seconds} seconds\n")
    return code
