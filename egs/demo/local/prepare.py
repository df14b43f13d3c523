"""Simulates a corpus or, given --corpus, takes one that is already in data directories."""

from pathlib import Path

from espemg.data.corpus import CorpusWriter

MARKER = "train/emg.scp"


def prepare(root: Path | None, out: CorpusWriter) -> None:
    if root:
        out.add_data_dirs(root)
    else:
        from espemg.data.simulate import Simulation, simulate

        simulate(Simulation(sentences=60), out)
