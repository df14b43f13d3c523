"""What `espemg job` runs: a share of one step of an experiment."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from espemg.jobs.tasks import Task
from espemg.jobs.worker import run_job


def run_recipe_job(plan_path: Path, job: int, ranked_task: str | None) -> None:
    with ExitStack() as stack:

        def plan_tasks(plan: dict[str, Any]) -> Sequence[Task]:
            from espemg.recipe.config import parse_config
            from espemg.recipe.experiment import Experiment, Options
            from espemg.recipe.stages import STEPS

            if ranked_task:
                from espemg.nn.distributed import process_group

                stack.enter_context(process_group())
            return STEPS[plan["step"]].tasks(Experiment(Options.restore(plan["options"]), parse_config(plan["config"])))

        run_job(plan_path, job, plan_tasks, ranked_task)
