"""Usage: python tools/bench/overheads.py EXP...

Times what users wait for, on finished experiments that make speech: each is the median of three new processes.
"""

import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from timed import timed

from espemg.formats.signals import write_array
from espemg.recipe.experiment import Experiment


def show(what: str, *command: object) -> None:
    print(f"{what}: {statistics.median(timed(command)[0] for _ in range(3)):.2f} s", flush=True)


def main(folders: list[str], scratch: Path) -> None:
    experiments = [Experiment.open(Path(folder)) for folder in folders]
    show("espemg --help", "espemg", "--help")
    show("espemg data validate", "espemg", "data", "validate", experiments[0].data_dir / "train")
    for exp in experiments:
        o = exp.options
        flags = ["--conf", exp.folder / "config.yaml", "--tag", o.tag, "--sessions", " ".join(o.sessions)]
        show(f"{o.tag}, run again", o.recipe / "run.sh", "--work-dir", o.work_dir, *flags)
        timed(["espemg", "pack", exp.folder, "-o", scratch / "model"])
        write_array(scratch / "take.npy", exp.listed["test"][0].load_emg().samples)
        show(f"{o.tag}, convert", "espemg", "convert", scratch / "model", scratch / "take.npy", "-o", scratch / "a.wav")
    exp, seconds = experiments[0], {}
    for jobs in (1, 2):
        shutil.copytree(exp.data_dir, scratch / f"{jobs}/data", ignore=shutil.ignore_patterns("signals", "stamp.json"))
        flags = ["--conf", exp.folder / "config.yaml", "--stage", "1", "--stop-stage", "1", "--nj", str(jobs)]
        seconds[jobs] = timed([exp.options.recipe / "run.sh", "--work-dir", scratch / str(jobs), *flags])[0]
    print(
        f"stage 1: {seconds[1]:.1f} s with --nj 1, {seconds[2]:.1f} s with --nj 2, {seconds[1] / seconds[2]:.2f} times"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(sys.argv[1:], Path(temporary)) if sys.argv[1:] else sys.exit(__doc__)
