"""`espemg record` and `espemg live`, in a real browser with its fake microphone."""

import csv
import io
import json
import re
import shutil
import subprocess
import sys
from collections import Counter
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np
import pytest
import soundfile
from helpers import QUIET, ROOT, call, recipe

import espemg as library
from espemg.data.datadir import read_data_dir
from espemg.data.espeak import speak_phones
from espemg.data.own.table import read_table
from espemg.formats.lexicon import read_lexicon
from espemg.formats.signals import Signal
from espemg.language.english import read_aloud
from espemg.live.prompts import phones_of, read_prompts
from espemg.live.server import application
from espemg.live.takes import TakeFolder
from espemg.systems.joint.leads import find_leads

PROMPTS = ["=1+1 <b>bold</b>", "Grüß Gott, 你好"]
SENTENCES = [
    "Peter bought three big boxes.",
    "Mary found five small chairs.",
    "John moved six green shoes.",
    "Susan painted nine heavy books.",
    "Lucy washed twelve purple toys.",
]
FLAGS = ["--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream"]


def recording(folder):
    emg = np.random.default_rng(0).normal(size=(6000, 3)) * [1, 0, 1]
    np.save(folder / "emg.npy", emg)
    (folder / "prompts.txt").write_text("\n".join(PROMPTS), "utf-16")
    options = ["--file", "emg.npy", "--rate", "600", "--prompts", "prompts.txt", "--modes", "audible", "silent"]
    return serving(folder, "record", "my takes", *options)


@contextmanager
def serving(folder, *arguments):
    command = [sys.executable, "-m", "espemg", *arguments]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http\S+", server.stdout.readline())[0]
        finally:
            server.kill()


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium")):
        pytest.skip("needs Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS + QUIET).new_page()


def take(page):
    page.keyboard.press("Space")
    page.wait_for_selector("#record.busy")
    page.wait_for_timeout(1300)
    page.keyboard.press("Space")
    page.wait_for_selector("#record:not(.busy)")
    assert page.inner_text("#message").startswith("Saved")


def test_a_sitting_by_keyboard_survives_a_kill(tmp_path, page):
    with recording(tmp_path) as address:
        page.goto(address)
        page.wait_for_selector("#faults >> text=Dead channel: 2")
        assert page.inner_text("#prompt") == PROMPTS[0]
        take(page)
        page.keyboard.press("r")
        take(page)
        page.screenshot(path=tmp_path / "page.png")
    with recording(tmp_path) as address:
        page.goto(address)
        page.wait_for_selector(f"#prompt >> text={PROMPTS[1]}")
        page.keyboard.press("s")
        take(page)
    table = tmp_path / "my takes/recordings.csv"
    (spoken, mouthed), _ = read_table(table)
    assert (spoken.mode, spoken.emg.name, mouthed.mode, mouthed.audio) == ("audible", "a0002.npy", "silent", None)
    assert spoken.emg.with_name("a0001.npy").exists()
    assert len(np.load(spoken.emg)) / 600 == pytest.approx(soundfile.info(spoken.audio).duration, abs=0.01)
    assert next(csv.DictReader(table.read_text("utf-8-sig").splitlines()))["text"] == "'" + PROMPTS[0]


def test_only_its_own_page_is_answered(tmp_path):
    fetch = build_opener(ProxyHandler({})).open
    with recording(tmp_path) as address:
        own = address.rsplit("/", 2)[0]
        assert fetch(Request(address + "skip", b"", {"Origin": own})).status == 200
        for request in (
            Request(own + "/wrong/"),
            Request(address, headers={"Host": "other.invalid"}),
            Request(address + "skip", b""),
            Request(address + "skip", b"", {"Origin": "http://other.invalid"}),
        ):
            with pytest.raises(HTTPError, match="403"):
                fetch(request)


def test_the_first_prompts_cover_the_phones():
    assert len({phone for prompt in read_prompts(None)[:8] for phone in phones_of(prompt)}) == 39


def test_enrolling_editing_the_list_speaking_and_correcting(tmp_path, page):
    call(["tar", "-xf", ROOT / "tests/released/version-1.tar.xz", "-C", tmp_path, "packed/joint.model"])
    (tmp_path / "prompts.txt").write_text("\n".join(SENTENCES))
    page.set_default_timeout(120_000)
    with serving(tmp_path, "live", "packed/joint.model", "--simulate", "--prompts", "prompts.txt") as address:
        page.goto(address)
        for _ in SENTENCES:
            take(page)
        page.click("#enrol")
        page.wait_for_selector("#message >> text=held-back")
        assert page.inner_text("#message").startswith("Enrolment worked: 1 of 1")
        page.fill("#phrases", "\n".join(["Thank you!", *SENTENCES[:3]]))
        page.click("#save")
        page.fill("#acted", SENTENCES[0])
        page.check("#automatic")
        page.keyboard.press("t")
        page.wait_for_selector(f"#said >> text={SENTENCES[0]}")
        page.uncheck("#automatic")
        page.fill("#acted", SENTENCES[1])
        page.click("#talk")
        with page.expect_response(re.compile("/speech")):
            page.keyboard.press("t")
        assert page.inner_text("#said") == SENTENCES[1]
        page.screenshot(path=tmp_path / "page.png", full_page=True)
        assert soundfile.read(io.BytesIO(page.request.get(address + "speech").body()))[0].std() > 0.005
        page.keyboard.press("1")
        page.wait_for_selector("#enrol >> text=6 takes")
    assert read_table(tmp_path / "live/recordings.csv")[0][-1].text == SENTENCES[1]
    assert (tmp_path / "live/speaker-1.model").exists()
    assert (tmp_path / "live/phrases.txt").read_text().startswith("Thank you!")


@pytest.mark.parametrize("wiring", [(1, 2, 3, 4), (1, -2, 4, 3), (-3, 2, 1, 4)])
def test_leads_are_found_and_noise_changes_none(wiring):
    rng = np.random.default_rng(0)

    def fit(leads):
        return np.equal(leads, wiring).sum() + np.equal(np.abs(leads), np.abs(wiring)).sum() + rng.normal(0, 0.01, 30)

    assert find_leads(4, fit) == wiring


def test_the_custom_recipe_reads_the_takes_and_knows_them_for_simulated(tmp_path):
    rng, takes = np.random.default_rng(0), TakeFolder(tmp_path / "takes", "ana", "1", 600, 2, simulated=True)
    for prompt in read_prompts(None)[:20]:
        emg = Signal(rng.normal(size=(600, 2)), 600)
        takes.add(prompt, "audible", emg, Signal(rng.normal(0, 0.1, 16000), 16000), offset=0.05)
        takes.add(prompt, "silent", emg, None)
    recipe(
        "custom",
        "--corpus",
        tmp_path / "takes",
        "--work-dir",
        tmp_path / "w",
        "--stop-stage",
        0,
        "--lexicon",
        "english",
    )
    assert len(read_lexicon(tmp_path / "w/data/lang/lexicon.txt")["THE"]) == 2
    found = [u for name in ("train", "dev", "test") for u in read_data_dir(tmp_path / "w/data" / name)]
    assert Counter((u.session, u.mode, len(u.load_emg().samples)) for u in found) == {
        ("ana-1", "audible", 570): 20,
        ("ana-1", "silent", 600): 20,
    }
    assert json.loads((tmp_path / "w/data/corpus.json").read_text())["simulated"]


def test_from_no_model_to_speech_then_a_new_phrase_then_the_next_day(tmp_path, page):
    def record_prompts(count):
        prompts = []
        for _ in range(count):
            prompts.append(page.inner_text("#prompt"))
            page.click("#record")
            page.wait_for_selector("#record.busy")
            page.click("#record")
            page.wait_for_selector("#record:not(.busy)")
        return Counter(prompts)

    def mouth(text):
        page.fill("#acted", text)
        page.click("#talk")
        page.wait_for_selector("#talk.busy")
        page.click("#talk")
        page.wait_for_selector("#talk:not(.busy)")
        return page.inner_text("#said")

    (tmp_path / "list.txt").write_text("1. Thank you!\n2. Turn on the light.\n")
    command = ["live", "--phrases", "list.txt", "--simulate", "--channels", "3"]
    page.set_default_timeout(60_000)
    with serving(tmp_path, *command) as address:
        page.goto(address)
        page.click("#talk")
        page.wait_for_selector("#message >> text=No phrase has been learnt")
        assert record_prompts(6) == {"Thank you!": 3, "Turn on the light.": 3}
        assert "6 of 6 takes that were held back were right" in page.inner_text("#about-model")
        assert mouth("Turn on the light.") == "Turn on the light."
        assert soundfile.read(io.BytesIO(page.request.get(address + "speech").body()))[0].std() > 0.02
        assert mouth("Help me.") == ""
        page.fill("#phrases", page.input_value("#phrases") + "Help me.")
        page.click("#save")
        page.wait_for_selector("#prompt >> text=Help me.")
        assert record_prompts(3) == {"Help me.": 3}
        assert mouth("Help me.") == "Help me."
        page.screenshot(path=tmp_path / "page.png", full_page=True)
    with serving(tmp_path, *command, "--session", "2") as address:
        page.goto(address)
        page.wait_for_selector("#instruction >> text=1 of 3")
        assert mouth("Help me.") == "Help me."
    assert (tmp_path / "live/speaker.phrases.model").exists()


def test_the_simulator_acts_out_every_built_in_prompt():
    for prompt in read_prompts(None):
        speech, phones = speak_phones(read_aloud(prompt), 150, 50, 0.3)
        assert phones[-1].end / 100 == pytest.approx(speech.seconds - 0.3, abs=0.15)


def test_a_phrase_book_outlasts_another_list_a_stale_tab_and_an_editor(tmp_path, page):
    def add(tab, line, answer):
        tab.fill("#phrases", tab.input_value("#phrases").rstrip() + f"\n{line}")
        tab.click("#save")
        tab.wait_for_selector(f"#message >> text={answer}")

    call(["tar", "-xf", ROOT / "tests/released/version-1.tar.xz", "-C", tmp_path, "packed/joint.model"])
    library.load(tmp_path / "packed/joint.model").with_language(["Move {three|five} books."]).save(tmp_path / "m")
    book, stale = tmp_path / "live/phrases.txt", page.context.browser.new_page()
    with serving(tmp_path, "live", "m", "--simulate") as address:
        for tab in (page, stale):
            tab.goto(address)
            tab.wait_for_selector("#enrol >> text=0 takes")
        add(page, "Green shoes.", "is saved")
        add(stale, "Big boxes.", "changed in another tab")
        assert stale.input_value("#phrases").splitlines() == ["Move {three|five} books.", "Green shoes.", "Big boxes."]
        book.write_text("Six toys.\n")
        add(stale, "Nine chairs.", "changed by another program")
        add(stale, "Small windows.", "is saved")
    assert book.read_text().splitlines() == ["Six toys.", "Big boxes.", "Nine chairs.", "Small windows."]
    assert book.with_suffix(".txt.1.bak").read_text() == "Six toys.\n"


def test_the_log_of_a_crash_does_not_show_the_token(caplog):
    desk = SimpleNamespace(actions=lambda: {"divide": lambda _: 1 / 0})
    client = application(desk, None, "record", 80, "secret").test_client()
    answer = client.post("/secret/divide", headers={"Host": "localhost:80", "Origin": "http://localhost:80"})
    assert (answer.status_code, "ZeroDivisionError" in caplog.text, "secret" in caplog.text) == (500, True, False)
