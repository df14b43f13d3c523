import base64
import io
import json
import os
import re
import shutil

import pyloudnorm
import pytest
import soundfile
from helpers import QUIET, espemg

from espemg.core.errors import EspemgError
from espemg.core.files import write_json
from espemg.formats.signals import Signal
from espemg.reports.listening.answers import read_answers
from espemg.reports.listening.building import TESTS, Item, build

SENTENCES = ["ONE RED FOX", "TWO BLUE HENS", "SIX OLD CATS", "TEN WET DOGS"]


@pytest.fixture(scope="module")
def made(speech, tmp_path_factory):
    folder = tmp_path_factory.mktemp("listening")
    voices = {"goodsys": lambda: Signal(0.01 * speech.samples, 16000), "poorsys": lambda: speech.resampled(22050)}
    items = [Item(f"utt{n}", text, voices, lambda: speech) for n, text in enumerate(SENTENCES)]
    html, key = build(items, TESTS, 4, {"corpus": "test", "simulated": True, "language": "english"})
    (folder / "a page.html").write_text(html)
    write_json(folder / "key.json", key)
    return folder, html, key


def test_the_page_tells_nothing_and_is_equally_loud(made):
    _, html, key = made
    assert not re.search("goodsys|poorsys|natural_speech|utt0|RED FOX|https?:", html)
    audio = json.loads(re.search(r'id="test">(.*?)</script>', html)[1])["audio"]
    assert audio.keys() == key["clips"].keys()
    for data in audio.values():
        samples, rate = soundfile.read(io.BytesIO(base64.b64decode(data)))
        assert (rate, pyloudnorm.Meter(rate).integrated_loudness(samples)) == (16000, pytest.approx(-26, abs=0.1))


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    program = os.environ.get("ESPEMG_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("needs Chromium on PATH, or in ESPEMG_CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


def sit_the_test(page, key, name, target):
    """A scripted listener, by keyboard alone, who reloads the page in the middle of every other answer."""
    page.keyboard.type(name)
    page.keyboard.press("Enter")
    order = page.evaluate("state.plan.map(trial => trial.id)")
    for number in range(len(order)):
        trial = page.evaluate("current()")
        systems = [key["clips"][clip]["system"] for clip in trial["clips"]]
        page.keyboard.press("Enter")
        assert page.inner_text("#notice") == "Please listen first."
        for count, button in enumerate(
            {"transcription": ["Escape"], "preference": "ab", "naturalness": "p"}[trial["test"]], 1
        ):
            page.keyboard.press(button)
            page.wait_for_function(f"state.heard.length === {count}")
        if trial["test"] == "transcription":
            words = key["clips"][trial["clips"][0]]["text"].lower()
            page.keyboard.type("a " + words[4:] if systems == ["poorsys"] else f"{words}.")
        elif trial["test"] == "preference":
            page.keyboard.press("13"[systems.index("goodsys")])
        else:
            page.keyboard.press({"goodsys": "PageUp", "poorsys": "Home", "natural_speech": "End"}[systems[0]])
        if number % 2:
            page.reload()
        page.keyboard.press("Enter")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    download.value.save_as(target)
    return order


@pytest.mark.long
def test_two_listeners_in_a_real_browser(made, browser, tmp_path):
    folder, _, key = made
    page, problems, orders = browser.new_page(), [], []
    page.on("pageerror", lambda error: problems.append(error))
    page.goto((folder / "a page.html").as_uri())
    for number, name in enumerate(["<b>script 1", "script 2"]):
        orders.append(sit_the_test(page, key, name, tmp_path / f"{number}.json"))
        page.click("#leave")
    assert not problems
    assert orders[0] != orders[1]
    assert len(orders[0]) == 4 + 4 + 12
    shutil.copy(tmp_path / "0.json", tmp_path / "again.json")
    said = espemg("listen", "score", folder / "key.json", tmp_path, "-o", tmp_path / "report.html")
    assert "2 listener(s), 40 answers" in said
    assert "counts once" in said
    assert re.search(r"goodsys \| poorsys \| 100.0 \[100.0, 100.0\] \| 0.0 .* \| 8 \| 0.5000 \| 0.1250 ", said)
    for system, rating in (("goodsys", 60), ("poorsys", 0), ("natural_speech", 100)):
        assert f"| {system} | {rating}.0 [{rating}.0, {rating}.0] | 8 |" in said
    rates = re.findall(r"^\| (\w+) \| ([\d.]+) \[", said.split("## Preference")[0], re.MULTILINE)
    assert rates
    assert all(rate == ("33.3" if system == "poorsys" else "0.0") for system, rate in rates)


def test_bad_answer_files(made, tmp_path):
    key = made[2]
    trial = next(trial for trial in key["trials"] if trial["test"] == "naturalness")

    def saved(name, rating, test=key["test"]):
        answers = [{"trial": trial["id"], "clips": trial["clips"], "answer": rating}]
        write_json(tmp_path / name, {"test": test, "listener": "script", "answers": answers})
        return tmp_path / name

    assert read_answers([saved("a", 7)], key)[1] == ["script answered 1 of 20 trials."]
    for paths, message in (
        ([saved("b", 101)], "damaged"),
        ([saved("c", 7, "x")], "another test"),
        ([saved("d", 7), saved("e", 8)], "differ"),
    ):
        with pytest.raises(EspemgError, match=message):
            read_answers(paths, key)
