"""One job of a step. It plans the step again from the stored configuration, and does its own share."""

import logging
import os
import time
from pathlib import Path

from espemg.core import progress
from espemg.core.errors import EspemgError
from espemg.core.files import read_json, write_file

log = logging.getLogger(__name__)


def run_job(plan_path: Path, job: int) -> None:
    plan = read_json(plan_path)
    # Numerical libraries read these as they load, hence the late imports.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = str(plan["threads"])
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
        tasks = [planned[key] for key in plan["jobs"][job - 1]]
        total, done = max(sum(task.cost for task in tasks), 1e-9), 0.0
        with progress.listening(_Reporter(plan_path.with_name(f"progress.{job}"))):
            for task in tasks:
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
            self._written = time.monotonic()
            write_file(self._path, f"{fraction:.5f}")
