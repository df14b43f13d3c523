"""Usage: python tools/bench/scaling.py EXP [LAST_STAGE]

Runs an experiment's configuration on its data, and on ten copies of it as further sessions, stage by stage with one
job. Networks get one epoch.
"""

import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from timed import timed

from espemg.core.files import write_file
from espemg.data.corpus import SPLITS
from espemg.data.datadir import write_data_dir
from espemg.formats.labels import read_alignments, write_ctms
from espemg.formats.yaml_file import format_yaml
from espemg.recipe.experiment import Experiment

RECIPE = Path(__file__).parents[2] / "egs" / "demo" / "run.sh"  # it takes any prepared corpus


def multiply(exp: Experiment, times: int, target: Path) -> None:
    for split in SPLITS:
        copies = [
            replace(u, id=f"{u.id}.{n}", session=f"{u.session}.{n}", parallel=u.parallel and f"{u.parallel}.{n}")
            for u in exp.listed[split]
            for n in range(times)
        ]
        write_data_dir(target / split, copies)
    labels = read_alignments(exp.data_dir / "labels")
    write_ctms(target / "labels", {f"{key}.{n}": alignment for key, alignment in labels.items() for n in range(times)})
    shutil.copytree(exp.data_dir / "lang", target / "lang")


def main(exp: Experiment, last: int, scratch: Path) -> None:
    one_epoch = {"trainer": {"epochs": 1}}
    brief = {"model": one_epoch, "variants": None, "published": None}
    brief |= {"synthesiser": one_epoch} if exp.config.synthesiser else {}
    write_file(scratch / "brief.yaml", format_yaml({"include": str(exp.folder / "config.yaml"), **brief}))
    for times in (1, 10):
        multiply(exp, times, scratch / f"corpus{times}")
    for stage in range(last + 1):
        flags = ["--conf", scratch / "brief.yaml", "--nj", 1, "--stage", stage, "--stop-stage", stage]
        (t1, m1), (t10, m10) = (
            timed([RECIPE, "--corpus", scratch / f"corpus{n}", "--work-dir", scratch / f"work{n}", *flags])
            for n in (1, 10)
        )
        print(
            f"stage {stage}: {t1:.1f} to {t10:.1f} s (x{t10 / t1:.1f}), {m1:.2f} to {m10:.2f} GB (x{m10 / m1:.1f})",
            flush=True,
        )


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 3:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        main(Experiment.open(Path(sys.argv[1])), int([*sys.argv, "6"][2]), Path(temporary))
