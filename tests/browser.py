"""A real browser on `espemg record` or `espemg live`."""

import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
import soundfile
from helpers import QUIET, ROOT

FLAGS = [
    "--use-fake-device-for-media-stream",
    "--use-fake-ui-for-media-stream",
    "--autoplay-policy=no-user-gesture-required",
]
AXE = ROOT / "tools/axe/node_modules/axe-core/axe.min.js"
# Lists what begins to play, with its rate, volume and length.
LISTENER = """
window.played = [];
document.addEventListener("playing", ({target}) => played.push({
  name: target.dataset.name ?? target.id, rate: target.playbackRate, volume: target.volume, seconds: target.duration,
  sink: target.sinkId}), true);
"""


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium")):
        pytest.skip("needs Chromium on PATH")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        # The fake microphone's own sound is a short beep every half second, and a take that misses it is refused.
        tone = Path(folder) / "tone.wav"
        soundfile.write(tone, 0.2 * np.sin(2 * np.pi * 400 * np.arange(48000) / 48000), 48000)
        flags = [*FLAGS, *QUIET, f"--use-file-for-fake-audio-capture={tone}"]
        yield playwright.chromium.launch(executable_path=program, args=flags)


@contextmanager
def new_tab(browser):
    """An error in its scripts fails the test."""
    page, errors = browser.new_page(viewport={"width": 1280, "height": 720}), []
    page.on("pageerror", lambda error: errors.append(error))
    page.add_init_script(LISTENER)
    page.set_default_timeout(60_000)
    try:
        yield page
    finally:
        page.close()
    assert not errors


@contextmanager
def serving(folder, *arguments, feed=None):
    """Gives the address. At the end the server is killed, as by a power cut."""
    command = [sys.executable, "-m", "espemg", *map(str, arguments)]
    with subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as server:
        try:
            if feed:
                threading.Thread(target=feed.send_to, args=[server.stdin], daemon=True).start()
            yield re.search(r"http\S+", server.stdout.readline().decode())[0]
        finally:
            server.kill()


class Feed:
    """Two channels of noise at 600 Hz for standard input, which stop while `is_paused`."""

    is_paused = False

    def send_to(self, pipe):
        rng, started = np.random.default_rng(0), time.monotonic()
        with suppress(OSError, ValueError):
            for count in range(1, 1 << 30):
                time.sleep(max(0, started + count / 50 - time.monotonic()))
                if not self.is_paused:
                    pipe.write(rng.normal(size=(12, 2)).astype("<f4").tobytes())


def take(page, seconds=0.5):
    page.keyboard.press("Space")
    page.wait_for_selector("#record.busy")
    page.wait_for_timeout(1000 * seconds)
    page.keyboard.press("Space")
    page.wait_for_selector("#record:not(.busy)")
    message = page.inner_text("#message")
    assert message.startswith("Saved"), message


def until(page, expression):
    """The page's policy forbids Playwright's own waiting for an expression."""
    for _ in range(600):
        if value := page.evaluate(expression):
            return value
        page.wait_for_timeout(50)
    raise AssertionError(f"never true: {expression}; the page says: {page.inner_text('header')}")


@contextmanager
def playing(page):
    """Afterwards the dict describes the sound that began."""
    sound, count = {}, page.evaluate("played.length")
    yield sound
    sound.update(until(page, f"played[{count}]"))


def violations(page):
    """Of axe-core's rules."""
    if not AXE.exists():
        pytest.skip("needs axe-core: run `npm install --no-save --prefix tools/axe axe-core`")
    page.evaluate(AXE.read_text())
    violations = page.evaluate("axe.run({preload: false})")["violations"]
    return [(rule["id"], [node["target"] for node in rule["nodes"]]) for rule in violations]
