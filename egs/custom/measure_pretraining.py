"""Measures whether a joint model of EMG-UKA is a good start on other electrodes.

Usage: python egs/custom/measure_pretraining.py WORDS14 MODEL WORK_DIR
A network of the same shape is trained on the mouthed words in the folder WORDS14: from scratch, and from MODEL, which
is an experiment or a packed model.
"""

import sys
from collections.abc import Callable
from pathlib import Path

from make_results import DESIGN_SESSIONS, Take, run_words14, words14_takes

from espemg.core.files import write_file
from espemg.formats.yaml_file import format_yaml
from espemg.scoring.results import ALL, read_results

IS_TEST: dict[str, Callable[[Take], bool]] = {
    "three_takes": lambda take: take.number >= 3,
    "new_sessions": lambda take: take.session not in (3, 5),
}


def main(words: Path, start: Path, work_dir: Path) -> None:
    work_dir.mkdir(parents=True, exist_ok=True)
    from_start = {"model": {"init_from": str(start)}}
    configuration = {
        "system": "joint",
        "emg": {"features": "raw", "track_mains": True},
        "protocol": {"models": "pooled"},
        "model": {"sequence_weight": 1, "batch_frames": 1600, "trainer": {"epochs": 12, "keep": "last"}},
        "variants": {"again": {"seed": 1}, "pretrained": from_start, "pretrained_again": {"seed": 1, **from_start}},
    }
    write_file(work_dir / "joint.yaml", format_yaml(configuration))
    takes = [take for take in words14_takes(words) if take.session in DESIGN_SESSIONS]
    for name, is_test in IS_TEST.items():
        run = run_words14(takes, work_dir / name, is_test, "--lexicon", "english", "--conf", work_dir / "joint.yaml")
        for row in read_results(run.experiment / "results.json"):
            if (row.system, row.session, row.mode, row.metric) == ("joint", ALL, "silent", "wer"):
                print(f"{name}, {row.set}: {row.value:.1f}% of {row.n} takes are wrong", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*(Path(argument).resolve() for argument in sys.argv[1:]))
