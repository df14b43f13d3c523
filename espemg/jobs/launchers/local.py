"""Runs jobs on this machine, as Kaldi's run.pl does. Options for a queue are ignored."""

import os
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from espemg.jobs.launchers.arguments import Jobs


def cores() -> int:
    """Those of this machine, unless ESPEMG_CORES says how many to plan for."""
    if (planned := os.environ.get("ESPEMG_CORES", "")).isdecimal() and int(planned):
        return int(planned)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run(jobs: Jobs) -> list[int]:
    """The numbers of those that failed."""
    threads = jobs.count("num_threads", 1)
    limit = jobs.count("max_jobs_run", 1 if jobs.options.get("gpu", "0") != "0" else max(1, cores() // threads))
    started: list[subprocess.Popen[bytes]] = []
    with ThreadPoolExecutor(limit) as pool:
        try:
            futures = {n: pool.submit(_run, jobs.command(n), jobs.log(n), threads, started) for n in jobs.numbers}
            return [n for n, future in futures.items() if future.result()]
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for process in started:
                process.terminate()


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
