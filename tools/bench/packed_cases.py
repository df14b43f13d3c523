"""What users of a packed model wait for and must hold in memory, each measured in a process of its own."""

import statistics
from pathlib import Path

import numpy as np
from timed import timed

from espemg.formats.signals import write_array
from espemg.recipe.experiment import Experiment
from espemg.recipe.packing import pack

_RUNS, _STREAM_MINUTES = 5, 10


def transcribe(folder: Path, scratch: Path) -> list[str]:
    """The table's row for `espemg transcribe` on one recording, with the model of the experiment `folder`."""
    pack(folder, "test", None).save(scratch / "whole.model")
    take = Experiment.open(folder).listed["test"][0].load_emg()
    write_array(scratch / "take.npy", take.samples)
    command = ["espemg", "transcribe", scratch / "whole.model", scratch / "take.npy"]
    seconds, gigabytes = zip(*(timed(command) for _ in range(_RUNS)), strict=True)
    pace = f"{statistics.median(seconds):.1f} s for {take.seconds:.1f} s of EMG"
    return ["espemg transcribe, in a new process", "", pace, "", "2 s", f"{1000 * max(gigabytes):.0f}", ""]


def stream(folder: Path, scratch: Path) -> list[str]:
    """The row for `espemg stream` on one session's silent test takes, over and over."""
    pack(folder, "test", None).save(scratch / "causal.model")
    silent = [u for u in Experiment.open(folder).listed["test"] if u.mode == "silent"]
    takes = [u.load_emg() for u in silent if u.session == silent[0].session]
    samples = np.concatenate([take.samples for take in takes])
    length = round(60 * _STREAM_MINUTES * takes[0].rate)
    write_array(scratch / "long.npy", np.resize(samples, (length, samples.shape[1])))
    source = ["--file", scratch / "long.npy", "--fast", "--session", silent[0].session]
    seconds, gigabytes = timed(["espemg", "stream", scratch / "causal.model", *source, "-o", scratch / "speech.wav"])
    pace = f"{60 * _STREAM_MINUTES / seconds:.0f} times real time"
    return [f"espemg stream, for {_STREAM_MINUTES} minutes", "", pace, "", "600 MB", f"{1000 * gigabytes:.0f}", ""]
