"""One job of a step. It plans the step again from plain values, and does its own share."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.core.files import read_json, write_file
from espemg.jobs.tasks import Task
from espemg.jobs.threads import limit_threads
from espemg.jobs.torchrun import spread

log = logging.getLogger(__name__)


def run_job(
    plan_path: Path, job: int, plan_tasks: Callable[[dict[str, Any]], Sequence[Task]], ranked_task: str | None = None
) -> None:
    """`plan_tasks` makes the step's tasks from the plan. It must import numerical libraries itself, when called.

    With `ranked_task`, this is one of the processes that torchrun started for the task with that key.
    """
    plan = read_json(plan_path)
    processes = max(1, plan["gpus"])
    limit_threads(max(1, plan["threads"] // processes))
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("espemg").setLevel(logging.INFO)
    try:
        planned = {task.key: task for task in plan_tasks(plan)}
        if not planned.keys() >= set(plan["jobs"][job - 1]):
            raise EspemgError("The inputs changed after this job was sent. Start the recipe again.")
        reporter = _Reporter(plan_path.with_name(f"progress.{job}"))
        if ranked_task:
            with progress.listening(reporter):
                planned[ranked_task].work(planned[ranked_task].folder)
            return
        tasks = [planned[key] for key in plan["jobs"][job - 1]]
        if processes * plan["nodes"] > 1:
            tasks = [replace(t, work=partial(spread, plan_path, job, t.key, processes, plan["nodes"])) for t in tasks]
        total, done = max(sum(task.cost for task in tasks), 1e-9), 0.0
        with progress.listening(reporter):
            for task in tasks:
                progress.report(done / total)
                log.info("%s: making %s", task.name, task.folder)
                with progress.part(done / total, (done + task.cost) / total):
                    task.execute()
                    progress.report(1.0)
                done += task.cost
    except (EspemgError, OSError) as error:
        write_file(plan_path.with_name(f"error.{job}"), str(error))
        raise


class _Reporter:
    """Writes a job's progress to a file that the dispatcher reads, and stops the job if the run was cancelled."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._written = 0.0

    def __call__(self, fraction: float) -> None:
        if time.monotonic() - self._written > 0.5:
            if self._path.with_name("cancelled").exists():
                raise KeyboardInterrupt
            self._written = time.monotonic()
            write_file(self._path, f"{fraction:.5f} {progress.current_activity()}".rstrip())
