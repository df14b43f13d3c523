"""Usage: python tools/bench/live_page.py CORPUS EXP SESSION MINUTES

Runs `espemg live` in automatic mode, with 1,000 phrases and a Piper voice, and opens its page in Chromium. It is fed
the session's silent test takes in real time, one about every 10 s, joined by rest. CORPUS is EMG-UKA, and EXP its joint
model. This needs `tools/install.sh test`.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np
from playwright.sync_api import sync_playwright
from replay import RATE, Phrase, joined, rests_of, timed_take

from espemg.data.datadir import read_data_dir
from espemg.language.sampling import general_sentences
from espemg.recipe.packing import pack

_PHRASES, _SECONDS_FOR_EACH, _CHUNK = 1000, 10, 12
_LISTENER = """
window.played = [];
document.addEventListener("playing", ({target}) => target.id === "speech" &&
  played.push([Date.now() / 1000, document.getElementById("said").textContent]), true);
"""


def feed(pipe: IO[bytes], samples: np.ndarray, started: float) -> None:
    """Over and over, until the pipe closes."""
    try:
        for first in range(0, sys.maxsize, _CHUNK):
            time.sleep(max(0.0, started + (first + _CHUNK) / RATE - time.time()))
            pipe.write(samples.take(range(first, first + _CHUNK), axis=0, mode="wrap").astype("<f4").tobytes())
    except (OSError, ValueError):
        return


def megabytes(process: int) -> float:
    return int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{process}/status").read_text())[0]) / 1000


def watch(address: str, server: int, minutes: int) -> tuple[float, list[Any]]:
    """Prints the memory each minute. Returns when the listening began, and when each phrase was heard."""
    with sync_playwright() as playwright:
        flags = ["--autoplay-policy=no-user-gesture-required", "--enable-precise-memory-info", "--js-flags=--expose-gc"]
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags).new_page()
        page.add_init_script(_LISTENER)
        page.goto(f"{address}#/speak")
        page.click("#automatic")
        began = time.time()
        for minute in range(1, minutes + 1):
            page.wait_for_timeout(60_000)
            scripts = page.evaluate("gc(), performance.memory.usedJSHeapSize") / 1e6
            print(
                f"minute {minute}: espemg {megabytes(server):.0f} MB, the page's scripts {scripts:.1f} MB", flush=True
            )
        return began, page.evaluate("played")


def report(phrases: list[Phrase], round_seconds: float, times: tuple[float, float, float], played: list[Any]) -> None:
    started, began, ended = times
    delays, mouthed = [], 0
    for offset in np.arange(started, ended, round_seconds):
        for phrase in (p for p in phrases if began + 1 < offset + p.start / RATE < ended - _SECONDS_FOR_EACH):
            end, mouthed = offset + phrase.end / RATE, mouthed + 1
            delays += [moment - end for moment, text in played if -1 < moment - end < 5 and text == phrase.text][:1]
    wrong = sum(text not in {phrase.text for phrase in phrases} for _, text in played)
    print(
        f"{len(delays)} of {mouthed} phrases were spoken rightly, and {wrong} others; from the last word to sound: "
        f"median {np.median(delays):.2f} s, 90% within {np.percentile(delays, 90):.2f} s"
    )


def main(corpus: Path, exp: Path, session: str, minutes: int) -> None:
    model, data = pack(exp, "test", None), exp.resolve().parents[1] / "data"
    train, test = (
        [u for u in read_data_dir(data / split) if (u.session, u.mode) == (session, "silent")]
        for split in ("train", "test")
    )
    takes = [timed_take(model, u) for u in test]
    rest_seconds = _SECONDS_FOR_EACH - np.mean([len(take.samples) for take in takes]) / RATE
    samples, phrases = joined(takes, rests_of(corpus, train + test), float(rest_seconds))
    with tempfile.TemporaryDirectory() as name:
        folder, others = Path(name), map(" ".join, general_sentences(_PHRASES - len(takes)))
        replace(model, setup=replace(model.setup, default_session=session)).save(folder / "model")
        (folder / "list.txt").write_text("\n".join([*(take.text for take in takes), *others]))
        command = [sys.executable, "-m", "espemg", "live", "model", "--stdin", "float32", "--phrases", "list.txt"]
        command += ["--voice", "en_US-john-medium"]
        with subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as server:
            assert server.stdin
            assert server.stdout
            try:
                threading.Thread(target=feed, args=(server.stdin, samples, started := time.time()), daemon=True).start()
                address = re.findall(r"http\S+", server.stdout.readline().decode())[0]
                began, played = watch(address, server.pid, minutes)
            finally:
                server.kill()
    report(phrases, len(samples) / RATE, (started, began, began + 60 * minutes), played)


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3], int(sys.argv[4]))
