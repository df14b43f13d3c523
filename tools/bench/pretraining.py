"""Usage: python tools/bench/pretraining.py WORDS14 MODEL WORK_DIR

Whether a joint model of EMG-UKA helps on other electrodes. The recipe custom trains a network of the same shape on the
mouthed words in the folder WORDS14, from scratch and from MODEL, which is an experiment or a packed model.
"""

import csv
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from espemg.formats.yaml_file import format_yaml
from espemg.scoring.results import ALL, read_results

RUN = Path(__file__).parents[2] / "egs/custom/run.sh"
SESSIONS = (3, 5, 7, 8, 10)  # the other sessions choose nothing
SplitRule = Callable[[int, int], str]  # from the session and the number of the take

CONDITIONS: dict[str, SplitRule] = {
    "three_takes": lambda session, take: "train" if take < 3 else "test",
    "new_sessions": lambda session, take: "train" if session in (3, 5) else "test",
}


def write_table(words: Path, split_of: SplitRule, table: Path) -> None:
    with table.open("w", newline="") as handle:
        writer = csv.writer(handle)
        writer.writerow(["emg", "text", "session", "split"])
        for path in sorted(words.resolve().glob("*.wav")):
            session, word, take = path.stem.removeprefix("sess").split("_")
            if int(session) in SESSIONS:
                writer.writerow([path, word, f"sess{session}", split_of(int(session), int(take))])


def main(words: Path, start: Path, work_dir: Path) -> None:
    work_dir.mkdir(parents=True, exist_ok=True)
    from_start = {"model": {"init_from": str(start.resolve())}}
    configuration = {
        "system": "joint",
        "emg": {"features": "raw", "track_mains": True},
        "protocol": {"models": "pooled"},
        "model": {"sequence_weight": 1, "batch_frames": 1600, "trainer": {"epochs": 12, "keep": "last"}},
        "variants": {"again": {"seed": 1}, "pretrained": from_start, "pretrained_again": {"seed": 1, **from_start}},
    }
    (work_dir / "network.yaml").write_text(format_yaml(configuration))
    for name, split_of in CONDITIONS.items():
        write_table(words, split_of, work_dir / f"{name}.csv")
        corpus = ["--corpus", work_dir / f"{name}.csv", "--lexicon", "english"]
        flags = [*corpus, "--conf", work_dir / "network.yaml", "--work-dir", work_dir / name]
        subprocess.run([RUN, *map(str, flags)], check=True, stdout=subprocess.DEVNULL)
        for row in read_results(work_dir / name / "exp/network/results.json"):
            if (row.system, row.session, row.mode, row.metric) == ("network", ALL, "silent", "wer"):
                print(f"{name}, {row.set}: {row.value:.1f}% of {row.n} takes are wrong", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
