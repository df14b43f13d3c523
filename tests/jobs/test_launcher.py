import os
import re
import subprocess
import sys
import threading
import time
from contextlib import chdir
from unittest.mock import patch

from helpers import espemg

from espemg.jobs.dispatch import _unfinished
from espemg.jobs.launchers import launch, queue
from espemg.jobs.launchers.arguments import parse
from espemg.jobs.tasks import Task


def test_array_jobs_pipes_quoting_and_logs(tmp_path):
    log = tmp_path / "a b" / "x.JOB.log"
    espemg("launch", "--mem", "2G", "JOB=2:3", "--num-threads", 1, log, "echo", "job  $HOME's JOB", "|", "tr", "j", "J")
    assert sorted(path.name for path in log.parent.iterdir()) == ["x.2.log", "x.3.log"]
    lines = (log.parent / "x.3.log").read_text().splitlines()
    assert lines[0].startswith("# echo ")
    assert lines[1].startswith("# Started at ")
    assert lines[2:4] == ["#", "Job  $HOME's 3"]
    assert re.fullmatch(r"# Accounting: time=\d+ threads=1", lines[4])
    assert re.fullmatch(r"# Ended \(code 0\) at .*, elapsed time \d+ seconds", lines[5])


def test_grid_engines_limit_is_an_option_of_its_own():
    jobs = parse(["-tc", "3", "--config=conf/q-tcp.conf", "x.log", "true"])
    assert jobs.options == {"max_jobs_run": "3", "config": "conf/q-tcp.conf"}


def test_failures_are_counted(tmp_path):
    said = espemg("launch", "N=1:3", tmp_path / "N.log", "test", "N", "-eq", 2, fails=True)
    assert "2 / 3 failed" in said
    assert "Put JOB in the name" in espemg("launch", "JOB=1:2", "one.log", "true", fails=True, cwd=tmp_path)
    assert "Invalid job range" in espemg("launch", "JOB=0:2", "JOB.log", "true", fails=True, cwd=tmp_path)


def test_max_jobs_run(tmp_path):
    words = ["echo", "in", ">>order;", "sleep", "0.1;", "echo", "out", ">>order"]
    espemg("launch", "--max-jobs-run", 1, "JOB=1:3", "JOB.log", *words, cwd=tmp_path)
    assert (tmp_path / "order").read_text().split() == ["in", "out"] * 3


def test_terminating_the_launcher_ends_its_jobs(tmp_path):
    command = [sys.executable, "-m", "espemg", "launch", "--max-jobs-run", "1", "JOB=1:2", "JOB.log", "sleep", "60"]
    launcher = subprocess.Popen(command, cwd=tmp_path)
    while not (tmp_path / "1.log").exists():
        time.sleep(0.01)
    time.sleep(0.5)
    launcher.terminate()
    assert launcher.wait(20) == 130
    assert "signal 15" in (tmp_path / "1.log").read_text()
    assert not (tmp_path / "2.log").exists()


def test_local_jobs_get_gpus_of_their_own(tmp_path):
    words = ["echo", "on=$CUDA_VISIBLE_DEVICES;", "sleep", "0.3"]
    espemg(
        "launch",
        "--gpu",
        2,
        "N=1:2",
        tmp_path / "N.log",
        *words,
        env=os.environ | {"CUDA_VISIBLE_DEVICES": "4,5,6,7,9"},
    )
    assert {(tmp_path / f"{n}.log").read_text().splitlines()[3] for n in (1, 2)} == {"on=4,5", "on=6,7"}


def test_a_job_is_watched_and_cancelled_on_the_cluster_that_took_it(tmp_path):
    for name, line in {
        "sbatch": "echo '7;far'",
        "squeue": 'echo "$@" >asked',
        "scancel": 'echo "$@" >cancelled',
    }.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{line}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "slurm.conf").write_text("command sbatch --clusters=near,far\n")
    with (
        chdir(tmp_path),
        patch.dict(os.environ, PATH=f"{tmp_path}:{os.defpath}"),
        patch.object(queue, "_GRACE_SECONDS", 0),
    ):
        assert launch(["--queue", "slurm", "--config", "slurm.conf", "x.log", "true"]) == 1
    assert (tmp_path / "asked").read_text() == "--noheader --jobs 7 --clusters far\n"
    assert (tmp_path / "cancelled").read_text() == "7 --clusters far\n"


def test_a_stamp_that_shows_late_is_waited_for(tmp_path):
    task = Task("t", tmp_path / "t", {}, lambda folder: None)
    assert _unfinished([[task]], 0) == [1]
    threading.Timer(0.2, task.execute).start()
    assert _unfinished([[task]], 10) == []
