"""Queues, several training processes, and runs that share a work dir."""

import os
import signal
import subprocess
import sys

import pytest
from helpers import ROOT, TINY_DNN, WARM_LAUNCHER, call, espemg, recipe, results, warm_environment, write_conf
from slurm import running_slurm, wait_for

from espemg.core.errors import EspemgError
from espemg.jobs.launchers.queue_config import submit_command
from espemg.systems.store import load_system

CONF = ROOT / "egs/TEMPLATE/conf"
SLURM = ["launch", "--queue", "slurm", "--config", CONF / "slurm.conf"]


@pytest.fixture(scope="module")
def env():
    with running_slurm() as env:
        yield env


def demo(corpus, work, *more, **changes):
    conf = write_conf(
        work.parent / f"{work.name}.conf/tiny.yaml", TINY_DNN, protocol={"reference_f0": False}, **changes
    )
    return [
        str(word) for word in (ROOT / "egs/demo/run.sh", "--corpus", corpus, "--work-dir", work, "--conf", conf, *more)
    ]


def queued(env):
    return call(["squeue", "--noheader", "--array", "--format=%i %T"], env=env).splitlines()


def start(command, **options):
    return subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )


@pytest.mark.long
def test_the_demo_on_slurm_equals_two_local_runs_that_share_a_work_dir(env, corpus, tmp_path):
    work = tmp_path / "it's 100% 語"
    call(demo(corpus, work, "--nj", 2, "--cmd", "espemg launch --queue slurm --mem 500M"), env=env)
    assert "Started at" in (work / "exp/tiny/log/train.2.log").read_text()
    assert "ArrayTaskId=2" in call(["scontrol", "show", "job"], env=env)
    local = demo(corpus, tmp_path / "local", "--nj", 1, *WARM_LAUNCHER)
    runs = [start([*local, "--tag", tag], env=warm_environment()) for tag in ("tiny", "twin")]
    for run in runs:
        said = run.communicate()[0]
        assert run.returncode == 0, said
    assert results(work / "exp/tiny") == results(tmp_path / "local/exp/tiny")
    assert list(results(tmp_path / "local/exp/twin").values()) == list(results(work / "exp/tiny").values())


@pytest.mark.long
def test_a_failed_job_shows_its_log(env, tmp_path):
    words = ["echo", "it's  JOB:", "$SLURM_CPUS_PER_TASK", "$SLURM_MEM_PER_NODE;", "test", "JOB", "=", "1"]
    options = ["--num-threads", 2, "--mem", "1G", "--max-jobs-run", 1, "JOB=1:2", "a b/JOB.log"]
    said = espemg(*SLURM, *options, *words, env=env, cwd=tmp_path, fails=True)
    assert "1 / 2 failed" in said
    assert "a b/2.log ends" in said
    assert "it's  2: 2 1024" in said
    assert "refused the jobs" in espemg(*SLURM, "--gpu", 1, "x.log", "true", env=env, cwd=tmp_path, fails=True)


@pytest.mark.long
@pytest.mark.parametrize("way", ["ctrl-c", "scheduler"])
def test_jobs_that_end_early(env, tmp_path, way):
    command = [sys.executable, "-m", "espemg", *SLURM, "--max-jobs-run", 1, "JOB=1:3", "JOB.log", "sleep", 99]
    # A shell starts background jobs with SIGINT ignored, and the tests may be one.
    launcher = start(command, env=env, cwd=tmp_path, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_for(lambda: (tmp_path / "1.log").exists() and "Started" in (tmp_path / "1.log").read_text())
    if way == "ctrl-c":
        launcher.send_signal(signal.SIGINT)
    else:
        call(["scancel", "--partition", "p"], env=env)
    said = launcher.communicate(timeout=60)[0]
    assert ("interrupted" if way == "ctrl-c" else "The scheduler ended this job") in said
    assert launcher.returncode
    wait_for(lambda: not queued(env))


@pytest.mark.long
def test_pre_empted_training_resumes(env, corpus, tmp_path):
    command = demo(corpus, tmp_path / "w", "--sessions", "sim-001", model={"trainer": {"epochs": 60, "patience": 60}})
    recipe("demo", *command[1:], "--stop-stage", 2)
    run = start([*command, "--stop-stage", 3, "--cmd", "espemg launch --queue slurm"], env=env)
    wait_for((tmp_path / "w/exp/tiny/models/test/sim-001/checkpoint.safetensors").exists)
    job = queued(env)[0].split()[0]
    call(["scontrol", "requeue", job], env=env)
    wait_for(lambda: "PENDING" in queued(env)[0])
    # It would wait two minutes. A start within the second in which the job was stopped can be refused by the node.
    call(["scontrol", "update", f"JobId={job}", "StartTime=now+3"], env=env)
    said = run.communicate(timeout=240)[0]
    assert run.returncode == 0, said
    assert "resuming after epoch" in (tmp_path / "w/exp/tiny/log/train.1.log").read_text()


def test_grid_engine_against_a_stand_in(tmp_path):
    qsub = tmp_path / "qsub"
    qsub.write_text(
        '#!/bin/bash\necho "$@" >asked\nfor n in 1 2; do SGE_TASK_ID=$n bash "${@: -1}"; done\necho 7.1-2:1\n'
    )
    qsub.chmod(0o755)
    options = ["--config", CONF / "queue.conf", "--num-threads", 4, "--max-jobs-run", 3, "--gpu", 1, "-l", "arch=x"]
    env = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    espemg("launch", "--queue", "sge", *options, "JOB=1:2", "JOB.log", "echo", "job JOB", env=env, cwd=tmp_path)
    assert "-l gpu=1 -pe smp 4 -tc 3 -l arch=x -terse -t 1-2" in (tmp_path / "asked").read_text()
    assert "job 2" in (tmp_path / "2.log").read_text().splitlines()


def test_kaldis_configuration_format(tmp_path):
    lines = ["command sbatch --export=PATH  # note", "option mem=* --mem-per-cpu $0", "option mem=0", "default gpu=0"]
    (path := tmp_path / "slurm.conf").write_text(
        "\r\n".join([*lines, "option gpu=0 -p cpu", "option gpu=* --gres=gpu:$0"])
    )
    assert submit_command(path, {"mem": "0"}) == ["sbatch", "--export=PATH", "-p", "cpu"]
    assert submit_command(path, {"mem": "2G", "gpu": "2"})[2:] == ["--gres=gpu:2", "--mem-per-cpu", "2G"]
    with pytest.raises(EspemgError, match="no rule for --num-threads 2"):
        submit_command(path, {"num_threads": "2"})


@pytest.mark.long
@pytest.mark.parametrize("layout", [("--ngpu", 2), ("--ngpu", 1, "--nodes", 2)], ids=["one node", "two nodes"])
def test_two_processes_train_one_network(corpus, tmp_path, layout):
    # The second node is another process here, which a stand-in for srun starts.
    (tmp_path / "srun").write_text('#!/bin/bash\nshift 4\n"$@" & "$@" && wait $!\n')
    (tmp_path / "srun").chmod(0o755)
    env = os.environ | {"ESPEMG_DEVICE": "cpu", "MASTER_ADDR": "127.0.0.1", "GLOO_SOCKET_IFNAME": "lo"}
    env["PATH"] = f"{tmp_path}:{env['PATH']}"
    command = demo(corpus, tmp_path / "w", "--sessions", "sim-001")
    recipe("demo", *command[1:], "--stop-stage", 2)
    call([*command, "--stop-stage", 3, *layout], env=env)
    log = (tmp_path / "w/exp/tiny/log/train.1.log").read_text()
    assert log.count("epoch 5: train") == 2
    curves = load_system(tmp_path / "w/exp/tiny/models/test/sim-001/model.safetensors").header["curves"]
    assert curves[-1]["dev"] < 0.9 * curves[0]["dev"]


@pytest.mark.long
def test_a_run_cannot_change_the_data_under_another(corpus, tmp_path):
    first = start(demo(corpus, tmp_path / "w", "--stop-stage", 1, "--cmd", "sh -c 'espemg launch \"$@\"; sleep 3' -"))
    wait_for((tmp_path / "w/exp/tiny/log/screen.1.log").exists)
    other = corpus.with_name("other")
    call(["cp", "-r", corpus, other])
    assert "another run is using other data" in recipe(
        "demo", "--corpus", other, "--work-dir", tmp_path / "w", fails=True
    )
    assert "Stopped after stage 1" in first.communicate()[0]
