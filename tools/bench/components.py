"""Usage: OMP_NUM_THREADS=1 python tools/bench/components.py COMPONENT EXP [SENTENCES]

Measures one of decoder, training, aligners, stream, units and enrolment on the data and models of a finished
experiment. The last needs a file of 1,000 sentences.
"""

import itertools
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from aligners import compare_aligners
from timed import resident_bytes

from espemg.inference.enrolment import enrol
from espemg.live.prompts import read_prompts
from espemg.recipe.experiment import Experiment
from espemg.recipe.packing import pack
from espemg.recipe.steps.stage1_features import feature_folders
from espemg.recipe.steps.stage1_signal_checks import seconds, usable
from espemg.recipe.steps.stage3_models import models, stored_model
from espemg.systems.base import SpeechSystem


def decoder(exp: Experiment) -> None:
    """From samples to words, features included, with the first model's test data."""
    for name in ("test", "test_full_dictionary"):
        fold = models(exp)[name][0].fold
        model, signals = pack(exp.folder, name, fold.name), [u.load_emg() for u in fold.test]
        started = time.monotonic()
        model.transcribe(signals[0])
        ready = time.monotonic()
        for signal in signals * 3:
            model.transcribe(signal)
        speed = 3 * seconds(exp, fold.test) / (time.monotonic() - ready)
        print(f"{name}, {fold.name}: {speed:.0f} times real time, after {ready - started:.1f} s to build the graph")


def training(exp: Experiment) -> None:
    task = models(exp)["test"][0].trained
    with tempfile.TemporaryDirectory() as folder:
        started = time.monotonic()
        task.work(Path(folder))
        print(f"{task.name}, {task.cost:.0f} s of EMG: trained in {time.monotonic() - started:.1f} s")


def aligners(exp: Experiment) -> None:
    compare_aligners(exp.folder, [])


def stream(exp: Experiment) -> None:
    """Ten minutes of one session's silent test utterances, over and over, in chunks of 20 ms."""
    utterances = [u for u in usable(exp)["test"] if u.mode == "silent"]
    signals = [u.load_emg() for u in utterances if u.session == utterances[0].session]
    live = pack(exp.folder, "test", None).stream(session=utterances[0].session, mode="silent")
    size, fed, minutes, started = round(0.02 * signals[0].rate), 0.0, [1, 10], time.monotonic()
    print(f"Algorithmic delay: {1000 * live.delay:.0f} ms")
    for signal in itertools.cycle(signals):
        for start in range(0, len(signal.samples), size):
            live.feed(signal.samples[start : start + size])
        fed += signal.seconds
        if fed >= 60 * minutes[0]:
            speed, memory = fed / (time.monotonic() - started), resident_bytes(os.getpid()) / 1e6
            print(f"After {minutes.pop(0)} min: {speed:.1f} times real time, {memory:.0f} MB", flush=True)
            if not minutes:
                return


def enrolment(exp: Experiment) -> None:
    """What `espemg live` does, on the last session's silent takes as if it were new. Processor time."""
    data = {split: [u for u in part if u.mode == "silent"] for split, part in usable(exp).items()}
    takes, tests = (
        [u for u in part if u.session == data["test"][-1].session]
        for part in (data["train"] + data["dev"], data["test"])
    )
    model, signals = pack(exp.folder, "test", None), [u.load_emg() for u in takes]
    model.transcribe(signals[0])
    started = time.process_time()
    enrolled = enrol(model, signals, [u.text for u in takes], "new", read_prompts(None))
    print(f"{len(takes)} takes: {time.process_time() - started:.0f} s. {enrolled.verdict}")
    phrases = [u.text for u in tests] + Path(sys.argv[3]).read_text().splitlines()[len(tests) : 1000]
    model, waits = enrolled.model.with_language(phrases=phrases), []
    for emg in [u.load_emg() for u in (tests[0], *tests)]:
        started = time.process_time()
        model.say(model.recognise(emg, mode="silent", n_best=4).text or "None")
        waits.append(time.process_time() - started)
    print(f"From samples to speech, among 1,000: median {np.median(waits[1:]):.2f} s, at most {max(waits[1:]):.2f}")


def units(exp: Experiment) -> None:
    """EMG features to acoustic features, with the database cut or repeated to each size."""
    m = models(exp)["test"][0]
    system = stored_model(m.final, exp.config).load()
    test = list(map(feature_folders(exp, exp.config, m.fold.test).recordings(), m.fold.test))
    for size in (40_000, 80_000, 160_000, 320_000):
        rows = np.arange(size) % len(system.arrays["room"])
        arrays = {name: system.arrays[name][rows] for name in ("sources", "acoustic", "room")}
        arrays["room"] = np.minimum(arrays["room"], np.arange(size, 0, -1, dtype=np.int32))
        sized = replace(system, arrays=system.arrays | arrays)
        assert isinstance(sized, SpeechSystem)
        sized.speak(test[0])
        started = time.process_time()
        for recording in test:
            sized.speak(recording)
        speed, memory = seconds(exp, m.fold.test) / (time.process_time() - started), resource.getrusage(0).ru_maxrss
        print(f"{size} units: {speed:.1f} times real time, peak memory {memory / 1000:.0f} MB", flush=True)


if __name__ == "__main__":
    parts: dict[str, Callable[[Experiment], None]] = {
        f.__name__: f for f in (decoder, training, aligners, stream, units, enrolment)
    }
    if len(sys.argv) != 3 + (sys.argv[1:2] == ["enrolment"]) or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]](Experiment.open(Path(sys.argv[2])))
