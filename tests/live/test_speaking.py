"""`espemg live MODEL` in a real browser. The tests of the first part share one server."""

import io
import json
import zipfile

import numpy as np
import pytest
import soundfile
from browser import new_tab, playing, serving, take, until, violations
from helpers import ROOT, call

import espemg as library
from espemg.data.own.table import read_table
from espemg.formats.boards import Board, Button, encode_obz
from espemg.formats.signals import Signal
from espemg.live.sounds import encode_wav

pytestmark = pytest.mark.long

SENTENCES = [
    "Peter bought three big boxes.",
    "Mary found five small chairs.",
    "John moved six green shoes.",
    "Susan painted nine heavy books.",
    "Lucy washed twelve purple toys.",
]
TONE = encode_wav(Signal(0.5 * np.sin(np.arange(1600)), 16000))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    call(["tar", "-xf", ROOT / "tests/released/version-1.tar.xz", "-C", folder, "packed/joint.model"])
    return folder / "packed/joint.model"


@pytest.fixture(scope="module")
def address(model, tmp_path_factory):
    with serving(tmp_path_factory.mktemp("live"), "live", model, "--simulate") as address:
        yield address


@pytest.fixture
def speaking(page, address):
    page.goto(f"{address}#/speak")
    page.wait_for_selector("#buttons button")
    return page


def prefer(page, **changes):
    page.evaluate("body => fetch('prefer', {method: 'POST', body})", json.dumps(changes))


def test_each_view_fits_a_laptop_and_a_tablet_and_breaks_no_rule_of_axe(speaking):
    page = speaking
    page.fill("#typed", "Something rather long. " * 30)
    page.click("#say")
    for width, height in ((1280, 720), (820, 1180)):
        page.set_viewport_size({"width": width, "height": height})
        for panel in ("#show-history", "#show-letters", "#categories >> text=Help"):
            page.click(panel)
            boxes = page.evaluate(
                "[...document.querySelectorAll('#speak button')].filter(button => button.offsetParent)"
                ".map(button => button.getBoundingClientRect().toJSON())"
            )
            assert all(box["bottom"] <= height and box["right"] <= width and box["height"] >= 44 for box in boxes)
    assert violations(page) == []
    page.click("#show-setup")
    assert violations(page) == []


def test_a_tap_typed_text_and_the_history_speak_and_a_reload_keeps_them(speaking):
    page = speaking
    page.click("#categories >> text=Food")
    with playing(page) as tapped:
        page.click("#buttons >> text=I would like some water.")
    page.fill("#typed", "<b>Tea</b>, 你好")
    with playing(page):
        page.keyboard.press("Enter")
    assert page.inner_text("#said") == "<b>Tea</b>, 你好"
    page.keyboard.press("Escape")
    with playing(page):
        page.keyboard.press("n")
    with playing(page) as bell:
        page.keyboard.press("b")
    assert (tapped["name"], bell["name"], page.inner_text("#said")) == ("speech", "attention", "No, not that.")
    page.reload()
    page.wait_for_selector("#said >> text=No, not that.")
    assert page.evaluate("played") == []
    page.keyboard.press("h")
    assert page.inner_text("#buttons .withdrawn") == "<b>Tea</b>, 你好"
    page.click("#buttons >> text=I would like some water.")
    until(page, "played.length")
    with playing(page) as repeated:
        page.keyboard.press("r")
    assert repeated["seconds"] == tapped["seconds"] > 0.5


def test_rate_volume_output_and_a_phrases_own_recording(speaking):
    page = speaking
    page.click("#show-setup")
    page.fill("#rate", "1.5")
    page.fill("#volume", "0.4")
    page.click("#find-devices")
    page.select_option("#device", index=1)
    page.select_option("#recorded-phrase", "Excuse me.")
    page.set_input_files("#attach", {"name": "a.wav", "mimeType": "audio/wav", "buffer": b"no sound"})
    page.wait_for_selector("#message.failed >> text=cannot be read")
    page.set_input_files("#attach", {"name": "a.wav", "mimeType": "audio/wav", "buffer": TONE})
    page.wait_for_selector("#recorded-phrase:has-text('Excuse me. (recorded)')")
    page.click("#show-speak")
    with playing(page) as sound:
        page.click("#buttons >> text=Excuse me.")
    assert (sound["rate"], sound["volume"], sound["seconds"]) == (1.5, 0.4, 0.1)
    assert sound["sink"] == page.input_value("#device") != ""
    prefer(page, rate=1, volume=1, output_device="")


def test_a_board_comes_in_with_its_sound_and_goes_out_again(speaking, address):
    page, board = speaking, encode_obz("Mine", [Board("Garden", [Button("Pick the {red} roses", TONE)])])
    page.set_input_files("#import", {"name": "cut.obz", "mimeType": "application/zip", "buffer": board[:99]})
    page.wait_for_selector("#message.failed >> text=cut.obz: is not a whole board")
    page.set_input_files("#import", {"name": "mine.obz", "mimeType": "application/zip", "buffer": board})
    page.click("#categories >> text=Garden")
    with playing(page) as sound:
        page.click("#buttons >> text=Pick the (red) roses")
    assert sound["seconds"] == 0.1
    exported = zipfile.ZipFile(io.BytesIO(page.request.get(f"{address}phrases.obz").body()))
    boards = [json.loads(exported.read(name)) for name in exported.namelist() if name.endswith(".obf")]
    assert [board["name"] for board in boards[1::9]] == ["Quick", "Garden"]
    assert boards[-1]["sounds"][0]["id"] == boards[-1]["buttons"][0]["sound_id"]


def test_one_switch_picks_a_phrase_types_and_ends_its_own_scanning(speaking):
    def pick(*selectors):
        """The page's clock is stepped by hand, so that the switch is never late."""
        for selector in selectors:
            for _ in range(60):
                if page.locator(f"{selector}.scanned").count():
                    break
                page.clock.run_for(1500)
            assert page.locator(f"{selector}.scanned").count(), selector
            page.keyboard.press("Enter")

    page = speaking
    page.clock.install()
    prefer(page, scanning=True)
    page.reload()
    page.wait_for_selector("#buttons button")
    page.clock.pause_at(page.evaluate("Date.now() / 1000 + 1"))
    pick("#buttons", "#buttons :nth-child(2)")
    page.wait_for_selector("#said >> text=No, thank you.")
    pick("#typing", "#show-letters", "#letters > :nth-child(2)", "#letters button:text-is('H')")
    pick("#letters > :nth-child(1)", "#letters button:text-is('I')", "#typing", "#say")
    page.wait_for_selector("#said:text-is('Hi')")
    pick("nav", "#show-setup", "p:has(#scanning)", "#scanning")
    until(page, "!document.querySelector('.scanned')")


def test_enrolling_speaking_correcting_and_a_kill_during_the_next_enrolment(tmp_path, page, model):
    (tmp_path / "prompts.txt").write_text("\n".join(SENTENCES))
    (tmp_path / "list.txt").write_text("\n".join(["Thank you!", *SENTENCES[:3], "John moved {five|nine} toys."]))
    command = ["live", model, "--simulate", "--prompts", "prompts.txt"]
    with serving(tmp_path, *command, "--phrases", "list.txt") as address:
        page.goto(address)
        page.wait_for_selector("#confusable >> text=“John moved five toys.” and “John moved nine toys.”")
        assert "not enrolled" in page.inner_text("#about-model")
        prefer(page, automatic=True)
        for _ in SENTENCES:
            take(page, 0)
        page.click("#enrol")
        page.keyboard.press("r")  # it would go back a prompt once the enrolment is over
        page.click("#show-speak")
        with playing(page):
            page.click("#buttons >> text=Thank you!")
        page.wait_for_selector("#message >> text=/Enrolment worked: 1 of 1|whenever you like/")
        assert "Your enrolled model" in page.inner_text("#about-model")
        assert "last prompt" in page.text_content("#instruction")
        page.fill("#acted", SENTENCES[0])
        with playing(page):
            page.click("#talk")
        page.keyboard.press("h")
        assert page.locator("#buttons button").all_inner_texts() == [SENTENCES[0], "Thank you!"]
        page.click("#automatic")
        page.wait_for_selector("#automatic[aria-pressed=false]")
        page.fill("#acted", "John moved nine toys.")
        page.click("#talk")
        page.wait_for_selector("#talk.busy")
        page.keyboard.press("t")
        page.wait_for_selector("#choices >> text=John moved five toys.")
        assert page.inner_text("#choices :first-child").startswith("John moved nine toys.")
        page.keyboard.press("1")
        page.wait_for_selector("#message >> text=The take is kept")
        assert soundfile.read(io.BytesIO(page.request.get(address + "speech").body()))[0].std() > 0.005
        page.click("#show-setup")
        page.click("#save")
        page.select_option("#voice", "sim-001")
        page.wait_for_selector("#message:empty", state="attached")
        enrolled = (tmp_path / "live/speaker-1.model").read_bytes()
        page.click("#enrol")
        page.wait_for_timeout(500)
    page.wait_for_selector("#warning >> text=espemg does not answer")
    with serving(tmp_path, *command):
        page.wait_for_selector("#message >> text=The signal is back")
        assert (page.input_value("#voice"), page.inner_text("#enrol")) == ("sim-001", "Enrol with 6 takes")
        assert "Your enrolled model" in page.inner_text("#about-model")
        with playing(page):
            page.click("#try-voice")
    assert (tmp_path / "live/speaker-1.model").read_bytes() == enrolled
    assert read_table(tmp_path / "live/recordings.csv")[0][-1].text == "John moved nine toys."
    assert (tmp_path / "live/phrases.txt").read_text().startswith("Thank you!")


def test_a_phrase_book_outlasts_another_list_a_stale_tab_and_an_editor(tmp_path, page, browser, model):
    def add(tab, line, answer):
        tab.fill("#phrases", tab.input_value("#phrases").rstrip() + f"\n{line}")
        tab.click("#save")
        tab.wait_for_selector(f"#message >> text={answer}")

    def shows(tab, line):
        until(tab, f"document.getElementById('phrases').value.includes('{line}')")

    library.load(model).with_language(["Move {three|five} books."]).save(tmp_path / "m")
    book = tmp_path / "live/phrases.txt"
    with serving(tmp_path, "live", "m", "--simulate") as address, new_tab(browser) as stale:
        for tab in (page, stale):
            tab.goto(address)
            shows(tab, "Move")
        stale.route("**/channels*", lambda route: route.abort())  # as a tab that the browser has put to sleep
        stale.wait_for_selector("#warning >> text=does not answer")
        add(page, "Green shoes.", "is saved")
        add(stale, "Big boxes.", "changed in another tab")
        shows(stale, "Green shoes.")
        assert stale.input_value("#phrases").splitlines() == ["Move {three|five} books.", "Green shoes.", "Big boxes."]
        book.write_text("Six toys.\n")
        add(stale, "Nine chairs.", "changed by another program")
        shows(stale, "Six toys.")
        add(stale, "Small windows.", "is saved")
    assert book.read_text().splitlines() == ["Six toys.", "Big boxes.", "Nine chairs.", "Small windows."]
    assert book.with_suffix(".txt.1.bak").read_text() == "Six toys.\n"
