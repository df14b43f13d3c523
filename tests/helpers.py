import hashlib
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import yaml

from espemg.core.settings import merge
from espemg.formats.arpa import Level, Ngrams

ROOT = Path(__file__).parents[1]
WARM_LAUNCHER = ["--cmd", ROOT / "tests/warm_launcher.sh"]
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

TINY_DNN = {
    "system": "dnn",
    "emg": {"features": "log_td0", "mains_hz": 50},
    "model": {"context": 5, "layers": [64], "dropout": 0.1, "batch_size": 128, "trainer": {"epochs": 5}},
    "protocol": {"reference_f0": True},
    "score": {"judge": "none"},
}


def call(command, fails=False, **options):
    """Run a command as a user would, and return what it printed. No failure may show a traceback."""
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True, **options)
    said = result.stdout + result.stderr
    assert bool(result.returncode) == fails, said
    assert "Traceback" not in said, said
    return said


def espemg(*arguments, **options):
    program = ["-S", ROOT / "tests/warm.py"] if is_warm(arguments, options) else ["-m", "espemg"]
    return call([sys.executable, *program, *arguments], **options)


def recipe(name, *arguments, **options):
    command = [ROOT / "egs" / name / "run.sh", *arguments]
    if not is_warm(arguments, options):
        return call(command, **options)
    return call([*command, *WARM_LAUNCHER], env=warm_environment(), **options)


def warm_environment():
    return os.environ | {"PATH": f"{ROOT / 'tests/bin'}:{os.environ['PATH']}", "ESPEMG_TEST_PYTHON": sys.executable}


def is_warm(arguments, options):
    """Whether warm.py can stand in for new processes. With an environment of its own, a test gets real ones."""
    return "env" not in options and not {"--cmd", "--ngpu", "--config"} & set(map(str, arguments))


def write_conf(path, base, **changes):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.safe_dump(merge(base, changes), allow_unicode=True))
    return path


def results(exp):
    """Values by system, set, session, mode and metric."""
    rows = json.loads((exp / "results.json").read_text())
    return {(r["system"], r["set"], r["session"], r["mode"], r["metric"]): r["value"] for r in rows}


def snapshot(folder):
    """The content of every file below a folder, but for locks."""
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock" and path.name != ".lock")
    return {str(path.relative_to(folder)): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def ngram_dict(ngrams):
    """Each n-gram's log10 probability and back-off weight."""
    return {
        tuple(ngrams.words[word] for word in gram): (probability, backoff)
        for level in ngrams.levels
        for gram, probability, backoff in zip(*(column.tolist() for column in level), strict=True)
    }


def ngrams_from(entries):
    words = sorted({word for gram in entries for word in gram})
    levels = []
    for length in range(1, max(map(len, entries)) + 1):
        of_length = [gram for gram in entries if len(gram) == length]
        grams = np.array([list(map(words.index, gram)) for gram in of_length], np.int32).reshape(-1, length)
        levels.append(Level(grams, *np.array([entries[gram] for gram in of_length], np.float32).reshape(-1, 2).T))
    return Ngrams(words, levels)


def broken_links(page):
    """Those of a Markdown page that lead to no file, or to no heading in it."""
    broken = []
    for link in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"(?s)```.*?```", "", page.read_text())):
        path, _, anchor = link.partition("#")
        target = page.parent / unquote(path) if path else page
        if not link.startswith("http") and not (target.exists() and (not anchor or anchor in anchors(target))):
            broken.append(link)
    return broken


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.+)", page.read_text())
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}
