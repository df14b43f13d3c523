"""`espemg record`, and `espemg live` without a model, in a real browser with its fake microphone."""

import csv
import io
import json
from collections import Counter
from types import SimpleNamespace
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np
import pytest
import soundfile
from browser import Feed, new_tab, playing, serving, take, until, violations
from helpers import recipe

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
KEEP_TRACKS = """
window.tracks = [];
const ask = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
navigator.mediaDevices.getUserMedia = wish => ask(wish).then(stream => tracks.push(...stream.getTracks()) && stream);
"""


def recording(folder):
    emg = np.random.default_rng(0).normal(size=(6000, 3)) * [1, 0, 1]
    np.save(folder / "emg.npy", emg)
    (folder / "prompts.txt").write_text("\n".join(PROMPTS), "utf-16")
    options = ["--file", "emg.npy", "--rate", "600", "--prompts", "prompts.txt", "--modes", "audible", "silent"]
    return serving(folder, "record", "my takes", *options)


@pytest.mark.long
def test_a_sitting_survives_a_lost_microphone_and_a_kill_during_a_take(tmp_path, page):
    page.add_init_script(KEEP_TRACKS)
    with recording(tmp_path) as address:
        page.goto(address)
        page.wait_for_selector("#faults >> text=Dead channel: 2")
        assert page.inner_text("#prompt") == PROMPTS[0]
        take(page)
        page.keyboard.press("r")
        page.wait_for_selector("#instruction >> text=in place of")
        page.evaluate("tracks[0].stop()")  # as when the microphone is unplugged
        take(page)
        assert page.evaluate("tracks.length") == 2
        page.keyboard.press("Space")
        page.wait_for_selector("#record.busy")
    page.wait_for_selector("#warning >> text=espemg does not answer")
    with recording(tmp_path) as again:
        assert again == address
        page.wait_for_selector("#record:not(.busy)")
        assert page.inner_text("#prompt") == PROMPTS[1]
        page.click("#skip")
        page.wait_for_selector("#instruction >> text=3 of 4")
        take(page)
        assert violations(page) == []
    assert (tmp_path / "my takes/.address").stat().st_mode & 0o077 == 0
    table = tmp_path / "my takes/recordings.csv"
    (spoken, mouthed), _ = read_table(table)
    assert (spoken.mode, spoken.emg.name, mouthed.mode, mouthed.audio) == ("audible", "a0002.npy", "silent", None)
    assert spoken.emg.with_name("a0001.npy").exists()
    assert len(np.load(spoken.emg)) / 600 == pytest.approx(soundfile.info(spoken.audio).duration, abs=0.01)
    sound, rate = soundfile.read(spoken.audio)
    assert np.abs(np.fft.rfft(sound)).argmax() * rate / len(sound) == pytest.approx(400, abs=20)
    assert next(csv.DictReader(table.read_text("utf-8-sig").splitlines()))["text"] == "'" + PROMPTS[0]


@pytest.mark.long
def test_a_lost_signal_is_seen_and_heard_and_a_take_outlasts_a_second_tab(tmp_path, page, browser):
    feed, source = Feed(), ["--stdin", "float32", "--rate", 600, "--channels", 2, "--modes", "silent"]
    has_traces = "document.getElementById('traces').getContext('2d').getImageData(500, 0, 1, 180).data.some(Boolean)"
    with serving(tmp_path, "record", "takes", *source, feed=feed) as address:
        page.goto(address)
        until(page, has_traces)
        page.locator("#take").scroll_into_view_if_needed()
        with playing(page) as sound:
            feed.is_paused = True
        assert (sound["name"], page.evaluate(has_traces)) == ("alarm", False)
        assert "No EMG is arriving" in page.inner_text("#warning")
        assert 0 <= page.locator("#warning").bounding_box()["y"] < 100
        feed.is_paused = False
        page.wait_for_selector("#message >> text=The signal is back")
        take(page)
        page.keyboard.press("Space")
        page.wait_for_selector("#record.busy")
        with new_tab(browser) as second:
            second.goto(address)
            second.wait_for_selector("#record.busy")
        page.wait_for_timeout(300)
        page.keyboard.press("Space")
        page.wait_for_selector("#take:has-text('2. ')")
        until(page, "document.getElementById('take-trace').naturalWidth")
        page.select_option("#take", index=1)
        page.click("#delete")
        page.wait_for_selector("#message >> text=no longer used")
    assert [entry.emg.name for entry in read_table(tmp_path / "takes/recordings.csv")[0]] == ["s0002.npy"]
    assert len(list((tmp_path / "takes").rglob("*.npy"))) == 2


def test_only_its_own_page_is_answered(tmp_path):
    fetch = build_opener(ProxyHandler({})).open
    with recording(tmp_path) as address:
        origin = address.rsplit("/", 2)[0]
        assert fetch(Request(address + "skip", b"", {"Origin": origin})).status == 200
        for request in (
            Request(origin + "/wrong/"),
            Request(address, headers={"Host": "other.invalid"}),
            Request(address + "skip", b""),
            Request(address + "skip", b"", {"Origin": "http://other.invalid"}),
        ):
            with pytest.raises(HTTPError, match="403"):
                fetch(request)


def test_the_first_prompts_cover_the_phones():
    assert len({phone for prompt in read_prompts(None)[:8] for phone in phones_of(prompt)}) == 39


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
    prepared = [u for name in ("train", "dev", "test") for u in read_data_dir(tmp_path / "w/data" / name)]
    assert Counter((u.session, u.mode, len(u.load_emg().samples)) for u in prepared) == {
        ("ana-1", "audible", 570): 20,
        ("ana-1", "silent", 600): 20,
    }
    assert json.loads((tmp_path / "w/data/corpus.json").read_text())["simulated"]


@pytest.mark.long
def test_from_no_model_to_speech_then_a_new_phrase_then_the_next_day(tmp_path, page):
    def record_prompts(count):
        prompts = []
        page.click("#show-setup")
        for _ in range(count):
            prompts.append(page.inner_text("#prompt"))
            page.click("#record")
            page.wait_for_selector("#record.busy")
            page.click("#record")
            page.wait_for_selector("#record:not(.busy)")
        return Counter(prompts)

    def mouth(text):
        page.click("#show-speak")
        page.fill("#acted", text)
        page.click("#talk")
        page.wait_for_selector("#talk.busy")
        page.click("#talk")
        page.wait_for_selector("#talk:not(.busy)")
        return "" if "none of the phrases" in page.inner_text("#message") else page.inner_text("#said")

    (tmp_path / "list.txt").write_text("1. Thank you!\n2. Turn on the light.\n")
    command = ["live", "--phrases", "list.txt", "--simulate", "--channels", "3"]
    with serving(tmp_path, *command) as address:
        page.goto(address)
        page.wait_for_selector("#instruction >> text=1 of 6")
        page.click("#show-speak")
        with playing(page):
            page.click("#buttons >> text=Thank you!")
        page.click("#talk")
        page.wait_for_selector("#message >> text=No phrase has been learnt")
        assert record_prompts(6) == {"Thank you!": 3, "Turn on the light.": 3}
        assert "6 of 6 takes that were held back were right" in page.inner_text("#about-model")
        assert mouth("Turn on the light.") == "Turn on the light."
        assert soundfile.read(io.BytesIO(page.request.get(address + "speech").body()))[0].std() > 0.02
        assert mouth("Help me.") == ""
        page.click("#show-setup")
        page.fill("#phrases", page.input_value("#phrases") + "Help me.")
        page.click("#save")
        page.wait_for_selector("#prompt >> text=Help me.")
        assert record_prompts(3) == {"Help me.": 3}
        assert mouth("Help me.") == "Help me.", page.inner_text("#choices")
    with serving(tmp_path, *command, "--session", "2") as address:
        page.goto(address)
        page.wait_for_selector("#instruction >> text=1 of 3", state="attached")
        assert mouth("Help me.") == "Help me.", page.inner_text("#choices")
    assert (tmp_path / "live/speaker.phrases.model").exists()


def test_the_simulator_acts_out_every_built_in_prompt():
    for prompt in read_prompts(None):
        speech, phones = speak_phones(read_aloud(prompt), 150, 50, 0.3)
        assert phones[-1].end / 100 == pytest.approx(speech.seconds - 0.3, abs=0.15)


def test_the_log_of_a_crash_does_not_show_the_token(caplog):
    controller = SimpleNamespace(never_waiting=(), actions=lambda: {"divide": lambda _: 1 / 0})
    client = application(controller, None, "record", 80, "secret").test_client()
    answer = client.post("/secret/divide", headers={"Host": "localhost:80", "Origin": "http://localhost:80"})
    assert (answer.status_code, "ZeroDivisionError" in caplog.text, "secret" in caplog.text) == (500, True, False)
