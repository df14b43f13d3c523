"""Usage: python tests/released/write_0_2_0.py

Writes espemg-0.2.0.tar.xz beside this file, with the code of that release: a copy of the custom recipe that is its own
work dir, after a run without --conf on simulated commands; its packed model; and what that makes of the test takes.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import yaml

COMMIT = "8f1026b"
PLACE = Path("/tmp/espemg-0.2.0")
TINY = {"filters": 16, "width": 32, "blocks": 2, "speech_blocks": 1, "batch_frames": 400, "trainer": {"epochs": 60}}


def run(*command):
    environment = os.environ | {"PYTHONPATH": str(PLACE / "code")}
    return subprocess.check_output(list(map(str, command)), cwd=PLACE, env=environment)


def main():
    here = Path(__file__).parent.resolve()
    sys.path.insert(0, str(here.parent))
    from phrase_takes import WORDS, take, write_table

    shutil.rmtree(PLACE, ignore_errors=True)
    (PLACE / "code").mkdir(parents=True)
    (PLACE / "code.tar").write_bytes(run("git", "-C", here.parents[1], "archive", COMMIT, "espemg", "egs", "utils"))
    run("tar", "-xf", "code.tar", "-C", "code")
    rng, espemg = np.random.default_rng(0), (sys.executable, "-m", "espemg")
    table = write_table(PLACE / "takes", [{"emg": take(word, rng)[0], "text": word} for word in WORDS * 5])
    run(*espemg, "new-recipe", "recipe", "--from", "custom")
    conf = PLACE / "recipe/conf/joint.yaml"
    conf.write_text(yaml.safe_dump(yaml.safe_load(conf.read_text()) | {"model": TINY, "score": {"judge": "none"}}))
    run("recipe/run.sh", "--corpus", table)
    run(*espemg, "pack", "recipe/exp/joint", "-o", "recipe/joint.model")
    (PLACE / "recipe/joint.txt").write_bytes(run(*espemg, "transcribe", "recipe/joint.model", "recipe/data/test"))
    left_out = [f"--exclude={name}" for name in ("path.sh", "README.md", "log", "__pycache__", "events.out.*")]
    run("tar", "--format=posix", "--numeric-owner", *left_out, "-cJf", here / "espemg-0.2.0.tar.xz", "recipe")
    shutil.rmtree(PLACE)


if __name__ == "__main__":
    main()
