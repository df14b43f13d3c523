"""The tutorial's commands run as they are printed, and print what the page shows under them."""

import re
import shlex
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
import soundfile
from helpers import ROOT, WARM_LAUNCHER, call, results, warm_environment

pytestmark = pytest.mark.long

PAGE = (ROOT / "docs/tutorial.md").read_text()
NEXT_COMMAND = "--- next command ---"

# All that differs from a reader's run: the demo is cut down to save time, and both recipes fork their jobs.
SMALLER_DEMO = ["--sessions", "sim-001", "--override", "score.judge=none", "--override", "model.speech_blocks=1"]
SMALLER_DEMO += ["--override", "synthesiser={width: 32, frame_blocks: 1, trainer: {epochs: 1}}"]
APPENDED = {"egs/demo/run.sh": [*SMALLER_DEMO, *WARM_LAUNCHER], "egs/custom/run.sh": WARM_LAUNCHER}


class Step(NamedTuple):
    command: str
    shown: list[str]


def steps_of(page):
    steps = []
    for block in re.findall(r"(?s)```console\n(.*?)```", page):
        for line in block.splitlines():
            if line.startswith("$ "):
                steps.append(Step(line.removeprefix("$ "), []))
            elif line.strip(" …"):
                steps[-1].shown.append(line)
    return steps


def pattern_of(shown):
    """The page allows figures with decimals to differ, and writes … for what it leaves out."""
    pattern = " +".join(map(re.escape, shown.split()))
    return re.sub(r"\d+\\\.\d+", lambda _: r"-?\d+\.\d+", pattern).replace("…", ".*")


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """The recipes without any earlier run's outputs, and the script that the reader is told to save."""
    folder = tmp_path_factory.mktemp("tutorial")
    for part in ("egs/TEMPLATE", "egs/demo", "egs/custom", "utils"):
        shutil.copytree(ROOT / part, folder / part, ignore=shutil.ignore_patterns("data", "dump", "exp"))
    name, code = re.search(r"(?s)this\s+script\s+as\s+`(.+?)`.*?```python\n(.*?)```", PAGE).groups()
    (folder / name).write_text(code)
    return folder


@pytest.fixture(scope="module")
def printed(checkout):
    """The lines that each command prints, when all are given in one shell."""
    script = ["exec 2>&1"]
    for step in steps_of(PAGE):
        appended = shlex.join(map(str, APPENDED.get(step.command.split()[0], [])))
        script += [f"echo '{NEXT_COMMAND}'", f"{step.command} {appended}"]
    environment = warm_environment()
    programs, others = environment["PATH"].split(":", 1)
    environment["PATH"] = f"{programs}:{Path(sys.executable).parent}:{others}"  # `python` is that of the tests
    said = call(["bash", "-ec", "\n".join(script)], cwd=checkout, env=environment)
    return [output.splitlines() for output in said.split(f"{NEXT_COMMAND}\n")[1:]]


def test_each_command_prints_what_the_page_shows(printed):
    assert set(re.findall(r"```(\w+)", PAGE)) == {"console", "python"}, "a block would not be run"
    for step, lines in zip(steps_of(PAGE), printed, strict=True):
        for shown in step.shown:
            is_printed = any(re.fullmatch(pattern_of(shown), line.strip()) for line in lines)
            assert is_printed, "\n".join([f"`{step.command}` did not print '{shown}', but:", *lines])


@pytest.mark.usefixtures("printed")
def test_the_demo_beats_its_floor_and_speaks(checkout):
    scores = results(checkout / "egs/demo/exp/joint")
    assert scores["joint", "test", "all", "silent", "wer"] < 15
    assert scores["joint", "test", "all", "audible", "mcd"] < scores["mean_predictor", "test", "all", "audible", "mcd"]
    assert "<audio" in (checkout / "egs/demo/exp/joint/report.html").read_text()
    assert [soundfile.read(path)[0].any() for path in (checkout / "speech").glob("*.wav")] == [True] * 6


@pytest.mark.usefixtures("printed")
def test_the_readers_own_recordings_are_learnt(checkout):
    assert results(checkout / "egs/custom/exp/joint")["joint", "test", "all", "silent", "wer"] < 15
    assert "Mains hum at 50 Hz" in (checkout / "inspection.html").read_text()
