"""One job of a step. It plans the step again from the stored configuration, and does its own share."""

import logging
import os
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.core.files import read_json, write_file
from espemg.recipe.torchrun import spread

log = logging.getLogger(__name__)


def run_job(plan_path: Path, job: int, ranked_task: str | None = None) -> None:
    """With `ranked_task`, as one of the processes that torchrun started for the task with that key."""
    plan = read_json(plan_path)
    processes = max(1, plan["gpus"])
    # Numerical libraries read these as they load, hence the late imports.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = str(max(1, plan["threads"] // processes))
    from espemg.recipe.config import parse_config
    from espemg.recipe.experiment import Experiment, Options
    from espemg.recipe.stages import STEPS

    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("espemg").setLevel(logging.INFO)
    try:
        exp = Experiment(Options.restore(plan["options"]), parse_config(plan["config"]))
        planned = {task.key: task for task in STEPS[plan["step"]].plan(exp)}
        if not planned.keys() >= set(plan["jobs"][job - 1]):
            raise EspemgError("The inputs changed after this job was sent. Start the recipe again.")
        reporter = _Reporter(plan_path.with_name(f"progress.{job}"))
        if ranked_task:
            from espemg.nn.distributed import process_group

            with process_group(), progress.listening(reporter):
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
                with progress.part(done / total, (done := done + task.cost) / total):
                    task.execute()
                    progress.report(1.0)
    except (EspemgError, OSError) as error:
        write_file(plan_path.with_name(f"error.{job}"), str(error))
        raise


class _Reporter:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._written = 0.0

    def __call__(self, fraction: float) -> None:
        if time.monotonic() - self._written > 0.5:
            if self._path.with_name("cancelled").exists():
                raise KeyboardInterrupt
            self._written = time.monotonic()
            write_file(self._path, f"{fraction:.5f}")
