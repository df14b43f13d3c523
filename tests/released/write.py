"""Usage: python tests/released/write.py

Writes version-1.tar.xz beside this file, with the code of the first release: a recipe folder that is its own work dir,
with a tiny experiment of every system on simulated EMG; their packed models, and what those make of one recording; a
listening test with a script's answers; and the scripts of the other recipes.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

COMMIT = "469ebea"
PLACE = Path("/tmp/espemg-version-1")

FRAMES = {"emg": {"features": "log_td0"}}
MELS = {"emg": {"features": "log_td0", "hop_ms": 16}, "acoustic": {"features": "mel"}}
ONE_EPOCH = {"trainer": {"epochs": 1}}
JOINT = {"filters": 16, "width": 32, "blocks": 2, "speech_blocks": 1, "batch_frames": 400, "trainer": {"epochs": 30}}
SIZES = ("width", "hidden", "postnet_width", "duration_width")
SYSTEMS = {
    "joint": {"include": "joint_streaming.yaml", "model": JOINT},
    "pieces": {"include": "joint.yaml", "model": JOINT | ONE_EPOCH, "language": {"use_lexicon": False}},
    "bdpf": FRAMES | {"system": "bdpf", "model": {"context": 3, "leaves": 20, "streams": ["voiced", "nasal"]}},
    "dnn": FRAMES | {"system": "dnn", "model": {"context": 2, "layers": [16]} | ONE_EPOCH},
    "gmm": FRAMES | {"system": "gmm", "model": {"context": 2, "lda_dimensions": 6, "mixtures": 2, "iterations": 2}},
    "unit_selection": FRAMES | {"system": "unit_selection", "model": {"context": 2, "lda_dimensions": 6}},
    "ssrnet": MELS
    | {"system": "ssrnet", "model": dict.fromkeys(SIZES, 8) | {"encoder_layers": 1, "decoder_layers": 1} | ONE_EPOCH},
    "blstm": MELS | {"system": "blstm", "model": {"width": 8, "layers": 1} | ONE_EPOCH},
    "speech_to_emg": {
        "system": "speech_to_emg",
        "emg": {"features": "raw"},
        "model": {
            "features": {"context": 2, "layers": [16]} | ONE_EPOCH,
            "signal": {"convolutions": [4], "width": 4, "layers": 1} | ONE_EPOCH,
        },
    },
}


def run(*command):
    environment = os.environ | {"PYTHONPATH": str(PLACE / "code")}
    return subprocess.run(
        list(map(str, command)), cwd=PLACE, env=environment, check=True, stdout=subprocess.PIPE
    ).stdout


def espemg(*arguments):
    return run(sys.executable, "-m", "espemg", *arguments)


def write_answers():
    espemg("listen", "recipe/exp/dnn", "recipe/exp/gmm", "-o", "listening/test.html", "--utterances", 1)
    (PLACE / "listening/test.html").unlink()
    key = json.loads((PLACE / "listening/test.key.json").read_text())
    given = {"transcription": "red boxes", "preference": None, "naturalness": 40}
    answers = [
        {"trial": t["id"], "clips": t["clips"][: 1 + (t["test"] == "preference")], "answer": given[t["test"]]}
        for t in key["trials"]
    ]
    content = {"format_version": 1, "test": key["test"], "listener": "script", "answers": answers}
    (PLACE / "listening/script.json").write_text(json.dumps(content))
    espemg("listen", "score", "listening/test.key.json", "listening/script.json", "-o", "listening/scores.md")


def main():
    here = Path(__file__).parent.resolve()
    shutil.rmtree(PLACE, ignore_errors=True)
    (PLACE / "code").mkdir(parents=True)
    (PLACE / "code.tar").write_bytes(run("git", "-C", here.parents[1], "archive", COMMIT, "espemg", "egs", "utils"))
    run("tar", "-xf", "code.tar", "-C", "code")
    espemg("simulate", "corpus", "--sentences", 10, "--sessions", 1, "--channels", 3)
    espemg("new-recipe", "recipe", "--from", "demo")
    for tag, conf in SYSTEMS.items():
        (PLACE / f"recipe/conf/old_{tag}.yaml").write_text(yaml.safe_dump({"score": {"judge": "none"}} | conf))
        run("recipe/run.sh", "--corpus", "corpus", "--conf", f"conf/old_{tag}.yaml", "--tag", tag)
        espemg("pack", f"recipe/exp/{tag}", "-o", f"packed/{tag}.model")
        if tag in ("joint", "pieces", "bdpf"):
            (PLACE / f"packed/{tag}.txt").write_bytes(espemg("transcribe", f"packed/{tag}.model", "recipe/data/test"))
    write_answers()
    for name in ("custom", "emg_uka", "gaddy", "mandarin"):
        espemg("new-recipe", f"others/{name}", "--from", name)
    left_out = [f"--exclude={name}" for name in ("path.sh", "log", "__pycache__")]  # path.sh names an installation
    parts = ["recipe", "packed", "listening", "others"]
    run("tar", "--format=posix", "--numeric-owner", *left_out, "-cJf", here / "version-1.tar.xz", *parts)
    shutil.rmtree(PLACE)


if __name__ == "__main__":
    main()
