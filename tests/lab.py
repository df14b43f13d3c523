"""A recipe with a tiny system of the user's own, run in forks of this process: quickly, and killed at exact moments."""

import io
import json
import logging
import os
import shutil
import sys
import traceback
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import yaml
from helpers import ROOT

from espemg.cli.main import main
from espemg.core.errors import EspemgError
from espemg.data.corpus import CorpusWriter
from espemg.jobs.dispatch import Dispatcher
from espemg.simulation.english import Simulation, simulate

KILLED = 137

SYSTEM = """
import os
from dataclasses import dataclass

import numpy as np
from ridge_parts import CONTEXT

from espemg.features.transforms import stack
from espemg.systems.base import Needs, SpeechSystem, speech_pairs

print("ridge.py runs")


@dataclass(frozen=True)
class Settings:
    penalty: float = 1.0


class Ridge(SpeechSystem):
    Settings = Settings

    @classmethod
    def needs(cls, settings, has_lexicon):
        return Needs(acoustic=True)

    @classmethod
    def train(cls, settings, job):
        print("ridge trains")
        if os.environ.get("INTERRUPT"):
            raise KeyboardInterrupt
        x, y = (np.concatenate(part) for part in zip(*speech_pairs(job.train, "training")))
        x = np.column_stack([stack(x, CONTEXT), np.ones(len(x))])
        return cls(settings, {}, {"w": np.linalg.solve(x.T @ x + settings.penalty * np.eye(x.shape[1]), x.T @ y)})

    def speak(self, recording):
        return stack(recording.emg, CONTEXT) @ self.arrays["w"][:-1] + self.arrays["w"][-1]


SYSTEM = Ridge
"""
CONF = {
    "system": "ridge.py",
    "emg": {"features": "log_td0"},
    "protocol": {"test_modes": ["audible"]},
    "score": {"judge": "none"},
}


def small_corpus(folder, seed):
    out = CorpusWriter(folder)
    simulate(Simulation(sentences=10, sessions=1, channels=2, seed=seed), out)
    out.finish()
    return folder


def in_fork(arguments, killed_at=None, **environment):
    """The exit code and output of `espemg ARGUMENTS`. It dies at its rename or removal number `killed_at`."""
    reader, writer = os.pipe()
    if child := os.fork():
        os.close(writer)
        with open(reader) as pipe:
            said = pipe.read()
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), said
    code = 2
    try:
        os.environ.update(environment)
        Dispatcher.run = _run_here
        if killed_at is not None:
            _die_at(killed_at)
        sys.stdin = io.StringIO()
        with open(writer, "w", buffering=1) as pipe, redirect_stdout(pipe), redirect_stderr(pipe):
            try:
                code = main(list(map(str, arguments)))
            except Exception:
                traceback.print_exc()
    finally:
        os._exit(code)


def _run_here(dispatcher, step, title, tasks, resources):
    print(f"  {title}")
    try:
        for task in tasks:
            task.execute()
    except EspemgError as error:
        raise EspemgError(f"{title} failed.\n{error}") from None


def _die_at(number):
    calls = iter(range(number + 1))

    def watch(event, _):
        if event in ("os.rename", "os.remove") and next(calls) == number:
            os._exit(KILLED)

    sys.addaudithook(watch)


def warm_up(corpus, folder):
    """One run in this process, so that its forks find everything imported and compiled."""
    lab = Lab.make(folder)
    lab.run_here("--corpus", corpus)
    sys.path.remove(str(folder / "recipe/conf"))
    del sys.modules["ridge_parts"]
    return lab


@dataclass
class Lab:
    recipe: Path
    work: Path

    @classmethod
    def make(cls, folder):
        lab = cls(folder / "recipe", folder / "work")
        (lab.recipe / "conf").mkdir(parents=True)
        shutil.copytree(ROOT / "egs/demo/local", lab.recipe / "local")
        (lab.recipe / "conf/ridge.py").write_text(SYSTEM)
        (lab.recipe / "conf/ridge.yaml").write_text(yaml.safe_dump(CONF))
        lab.set_context(1)
        return lab

    @property
    def exp(self):
        return self.work / "exp/ridge"

    def set_context(self, frames):
        (self.recipe / "conf/ridge_parts.py").write_text(f"CONTEXT = {frames}\n")

    def arguments(self, *flags):
        usual = ["--conf", "conf/ridge.yaml", "--ngpu", 0, "--nodes", 1, "--stage", 0, "--stop-stage", 6]
        places = ["--recipe", self.recipe, "--work-dir", self.work, "--cmd", "espemg launch"]
        return list(map(str, ["run", *places, *usual, *flags]))

    def run(self, *flags, fails=False, **environment):
        return self.espemg(*self.arguments(*flags), fails=fails, **environment)

    def run_here(self, *flags, fails=False):
        """In this process, with the jobs' logs among what it prints."""
        said, logger = io.StringIO(), logging.getLogger("espemg")
        with (
            patch.object(Dispatcher, "run", _run_here),
            patch.object(logger, "handlers", [logging.StreamHandler(said)]),
            redirect_stdout(said),
            redirect_stderr(said),
        ):
            logger.setLevel(logging.INFO)
            assert bool(main(self.arguments(*flags))) == fails, said.getvalue()
        return said.getvalue()

    def espemg(self, *arguments, fails=False, **environment):
        code, said = in_fork(arguments, **environment)
        assert bool(code) == fails, said
        assert "Traceback" not in said, said
        return said

    def mcd(self, folder=None):
        rows = json.loads(((folder or self.exp) / "results.json").read_text())
        return next(row["value"] for row in rows if (row["system"], row["metric"]) == ("ridge", "mcd"))

    def models(self):
        """The content of every finished one."""
        return {
            path.read_bytes() for path in self.exp.rglob("model.safetensors") if path.with_name("stamp.json").exists()
        }
