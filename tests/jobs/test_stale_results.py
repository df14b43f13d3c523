import json
import os
import time
from dataclasses import replace
from unittest.mock import patch

import pytest

from espemg.core.files import write_json
from espemg.core.provenance import Code
from espemg.jobs import tasks
from espemg.jobs.dispatch import thread_budget
from espemg.jobs.stamps import Stamp
from espemg.jobs.tasks import Task
from espemg.jobs.versions import Versions
from espemg.jobs.worker import run_job

THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def train(task, name, is_interrupted=False, forced_at=0.0):
    """Returns the names of the runs that have a part in the checkpoint."""

    def work(folder):
        with (folder / "checkpoint").open("a") as handle:
            print(name, file=handle)
        if is_interrupted:
            raise KeyboardInterrupt

    versions = Versions(task.folder.with_name("versions"), [task.folder])
    placed = versions.place(replace(task, work=work, not_before=forced_at), "model")
    try:
        placed.execute()
    except KeyboardInterrupt:
        assert not placed.is_done()
    return (placed.folder / "checkpoint").read_text().split()


@pytest.fixture
def task(tmp_path):
    return Task("model", tmp_path / "model", {}, print)


def test_force_discards_an_older_checkpoint_but_resumes_its_own(task):
    train(task, "old", is_interrupted=True)
    assert train(task, "resumed", is_interrupted=True) == ["old", "resumed"]
    forced_at = time.time() + 60  # by the clock of the submit host, which is ahead
    assert train(task, "forced", is_interrupted=True, forced_at=forced_at) == ["forced"]
    assert train(task, "requeued", forced_at=forced_at) == ["forced", "requeued"]


@pytest.mark.parametrize(("is_forced", "expected"), [(False, ["old", "new"]), (True, ["new"])])
def test_an_attempt_of_an_earlier_release(task, is_forced, expected):
    train(task, "old", is_interrupted=True)
    write_json(task.folder / ".started.json", {"key": task.key})
    assert train(task, "new", forced_at=time.time() if is_forced else 0.0) == expected


def test_resumed_work_is_stamped_with_the_code_that_began_it(task):
    with patch.object(tasks, "running_code", return_value=Code("0.0.9", source="older")):
        train(task, "old", is_interrupted=True)
    train(task, "new")
    assert Stamp.read(task.folder).made_by.version == "0.0.9"


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, ["2", "2", "2"]),
        ({"OMP_NUM_THREADS": ""}, ["2", "2", "2"]),
        ({"OMP_NUM_THREADS": "5"}, ["5", "5", "5"]),
        ({"MKL_NUM_THREADS": "3"}, ["2", "2", "3"]),
    ],
)
def test_a_job_keeps_the_threads_that_the_user_set(tmp_path, given, expected):
    def work(folder):
        (folder / "threads").write_text(json.dumps([os.environ[name] for name in THREADS]))

    task = Task("probe", tmp_path / "probe", {}, work)
    write_json(tmp_path / "plan.json", {"threads": 2, "gpus": 0, "nodes": 1, "jobs": [[task.key]]})
    others = {name: value for name, value in os.environ.items() if name not in THREADS}
    with patch.dict(os.environ, others | given | {"ESPEMG_CORES": "2"}, clear=True), patch("logging.basicConfig"):
        assert thread_budget(1) == int(expected[0])
        run_job(tmp_path / "plan.json", 1, lambda plan: [task])
    assert json.loads((task.folder / "threads").read_text()) == expected
