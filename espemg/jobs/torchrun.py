"""Starts one training task as several processes, on one node or, under Slurm, on several."""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

from espemg.core.errors import EspemgError


def spread(plan: Path, job: int, key: str, processes: int, nodes: int, folder: Path) -> None:
    """The processes meet at a free port of the node that runs the job's script."""
    host = (os.environ.get("MASTER_ADDR") or socket.gethostname()) if nodes > 1 else "127.0.0.1"
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "torch.distributed.run", f"--nproc-per-node={processes}", f"--nnodes={nodes}"]
    command += ["--rdzv-backend=c10d", f"--rdzv-endpoint={host}:{port}", f"--rdzv-id={key}"]
    if host == "127.0.0.1":
        command.append(f"--local-addr={host}")
    command += ["-m", "espemg", "job", str(plan), str(job), key]
    if nodes > 1:
        if not shutil.which("srun"):
            raise EspemgError("--nodes needs Slurm's srun to reach the other nodes. Choose Slurm in cmd.sh.")
        command = ["srun", f"--nodes={nodes}", f"--ntasks={nodes}", "--ntasks-per-node=1", "--export=ALL", *command]
    with subprocess.Popen(command) as process:
        try:
            code = process.wait()
        finally:
            process.terminate()
    if code:
        error_file = plan.with_name(f"error.{job}")
        raise EspemgError(
            error_file.read_text("utf-8") if error_file.exists() else f"A training process ended with code {code}."
        )
