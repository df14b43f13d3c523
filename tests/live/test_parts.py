"""The live page's parts, without a browser."""

import json
import sys
import time
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from helpers import ROOT, call, espemg
from hypothesis import given
from hypothesis import strategies as st

import espemg as library
from espemg.data.datadir import read_data_dir
from espemg.data.espeak import speak_text
from espemg.decoding.recogniser import Recogniser
from espemg.decoding.recognition import Hypothesis, Recognition
from espemg.formats.boards import Board, Button, encode_obf, encode_obz, read_boards
from espemg.formats.signals import Signal
from espemg.inference.enrolment import enrol
from espemg.live import phrase_book
from espemg.live.controller import Command, Spoken
from espemg.live.monitor import Monitor
from espemg.live.speaking import SpeakingController
from espemg.live.voice import Voice
from espemg.streaming.endpointing import finished_phrase
from espemg.vocoders import piper

pytestmark = pytest.mark.filterwarnings("ignore::espemg.EspemgWarning")

PIPER_VOICE = "en_US-john-medium"


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    call(["tar", "-xf", ROOT / "tests/released/version-1.tar.xz", "-C", folder, "packed", "recipe/data"])
    return folder


@pytest.fixture(scope="module")
def joint(old):
    return library.load(old / "packed/joint.model")


@pytest.fixture(scope="module")
def take(old):
    return next(u for u in read_data_dir(old / "recipe/data/train") if u.mode == "silent")


@pytest.fixture(scope="module")
def piper_file():
    try:
        return piper.voice_file(PIPER_VOICE)
    except library.EspemgError as error:
        pytest.skip(str(error))


def humming(seconds, level):
    rng, time = np.random.default_rng(0), np.arange(seconds * 600)[:, None] / 600
    return rng.normal(size=(len(time), 4)) + level * (
        np.sin(2 * np.pi * 50 * time) + np.sin(2 * np.pi * 150 * time) / 3
    )


@pytest.mark.parametrize("hum", [0, 30])
def test_a_phrase_is_found_whole_under_any_hum_and_rest_gives_none(hum):
    samples = humming(12, hum)
    assert finished_phrase(Signal(samples, 600), 0) is None
    for start, end in ((5, 6), (6.3, 7.5)):
        samples[int(600 * start) : int(600 * end)] += np.random.default_rng(1).normal(
            0, 4, (int(600 * end) - int(600 * start), 4)
        )
    start, end = finished_phrase(Signal(samples, 600), 0)
    assert 4.2 < start / 600 < 5 < 7.5 < end / 600 < 8.2
    assert finished_phrase(Signal(samples[: round(600 * 7.7)], 600), 0) is None
    assert finished_phrase(Signal(samples, 600), end) is None


def test_hum_is_named_only_if_the_model_does_not_remove_it():
    emg = Signal(humming(4, 30), 600)
    amplifier = SimpleNamespace(is_live=True, channels=4, latest=lambda _: (emg, 0), faults=list)
    (fault,) = Monitor(amplifier, (60,)).view(False)["faults"]
    assert (fault[:18], "emg." in fault) == ("Mains hum at 50 Hz", False)
    assert Monitor(amplifier, (50,)).view(False)["faults"] == []


def test_a_slots_other_choices_are_listed_even_if_the_search_lost_them(joint, take, monkeypatch):
    first, verb, *rest = take.text.title().split()
    model = joint.with_language(phrases=[f"{first} {{ate|{verb}|lost}} {' '.join(rest)}"])
    search = Recogniser._searches
    monkeypatch.setattr(Recogniser, "_searches", lambda *given: (n_best[:1] for n_best in search(*given)))
    recognition = model.recognise(take.load_emg(), n_best=4)
    assert recognition.text == take.text.title()
    assert {choice.text.split()[1] for choice in recognition.n_best} == {"ate", verb, "lost"}


@pytest.mark.parametrize(("second", "is_spoken"), [(0.4, False), (0.02, True)])
def test_a_close_call_is_asked_and_not_spoken(second, is_spoken):
    controller, said = object.__new__(SpeakingController), []
    recognition = Recognition((Hypothesis("Turn it on", 0.55, ()), Hypothesis("Turn it off", second, ())))
    controller._model = SimpleNamespace(recognise=lambda *_, **__: recognition)
    controller._conversation = SimpleNamespace(say=said.append)
    assert isinstance(controller._recognise(None), Spoken) == bool(said) == is_spoken
    assert controller._is_asking != is_spoken


def test_enrolment_on_one_sentence_does_not_pass_its_check(joint, take, monkeypatch):
    monkeypatch.setattr(type(joint), "adapt", lambda model, *_: model)
    enrolment = enrol(joint, [take.load_emg()] * 10, [take.text] * 10, "new")
    assert enrolment.failed
    assert "1 different sentence" in enrolment.verdict


def test_the_page_enrols_each_take_in_its_own_mode(monkeypatch):
    def refusing(model, takes, texts, session, rivals, modes):
        raise library.EspemgError(" ".join(modes))

    monkeypatch.setattr("espemg.live.speaking.enrol", refusing)
    controller, rows = (
        object.__new__(SpeakingController),
        [{"text": "A", "mode": mode} for mode in ("audible", "silent")],
    )
    controller._takes, controller._first, controller._rivals = (
        SimpleNamespace(rows=rows, load=id, name=""),
        SimpleNamespace(model=0),
        [],
    )
    with pytest.raises(library.EspemgError, match="audible silent"):
        controller._enrol(Command())


def test_like_phrases_are_named_and_the_starter_book_has_none(joint):
    lines = ["Turn {on|off} the light.", "Pack my bag", "Back my bag", "Yes", "No", "I am cold", "I am hungry"]
    assert joint.with_language(phrases=lines).confusable_phrases() == [
        ("Pack my bag", "Back my bag"),
        ("Turn on the light.", "Turn off the light."),
    ]
    starter = joint.with_language(phrases=phrase_book.starter_book().splitlines())
    assert (len(starter.phrase_lines), starter.confusable_phrases()) == (99, [])


def test_phrases_join_their_category_and_nothing_written_is_lost():
    book = "1. Yes\n\n# Food\nTea\n\n# Light\nTurn it {on|off}\n"
    both = phrase_book.merged(book, "No\n# Food\nTea\nSoup\n# Pets\nFeed the cat")
    assert both == "1. Yes\nNo\n\n# Food\nTea\nSoup\n\n# Light\nTurn it {on|off}\n\n# Pets\nFeed the cat\n"
    assert phrase_book.phrases_by_category(both)["Light"] == ["Turn it on", "Turn it off"]


WORDS = st.text(st.characters(categories=["L", "N", "P"]), min_size=1, max_size=8)
BUTTONS = st.lists(st.builds(Button, WORDS, st.none() | st.binary(min_size=1, max_size=9)), min_size=1, max_size=7)


@given(st.lists(st.builds(Board, WORDS, BUTTONS), min_size=1, max_size=3))
def test_boards_come_back_as_they_were_written(tmp_path_factory, boards):
    folder = tmp_path_factory.getbasetemp()
    (folder / "a.obz").write_bytes(encode_obz("All", boards))
    (folder / "a.obf").write_bytes(encode_obf(boards[0]))
    assert read_boards(folder / "a.obz", 1 << 20, with_sounds=True) == [Board("All", []), *boards]
    assert read_boards(folder / "a.obf", 1 << 20, with_sounds=True) == boards[:1]
    with zipfile.ZipFile(folder / "a.obz") as archive:
        root = json.loads(archive.read(json.loads(archive.read("manifest.json"))["root"]))
        assert all(button["load_board"]["path"] in archive.namelist() for button in root["buttons"])
    assert [key for row in root["grid"]["order"] for key in row if key] == [button["id"] for button in root["buttons"]]


def test_other_programs_boards_become_categories(real_data):
    books = {path.name: phrase_book.read_book(path) for path in (real_data / "aac/boards").iterdir()}
    assert phrase_book.phrases_by_category(books["simple.obf"]) == {"Simple Images Board": ["children", "feline"]}
    assert len(phrase_book.phrases_by_category(books["pageset.obz"])) > 50


@pytest.mark.parametrize("calls_before_the_kill", [0, 1])
def test_a_kill_during_a_save_leaves_a_whole_book_in_its_place(tmp_path, calls_before_the_kill):
    script = (
        "import os, pathlib, sys; from espemg.live.phrase_book import PhraseBook; left = [int(sys.argv[1])]\n"
        "def watch(event, _):\n"
        "    if event in ('os.rename', 'os.link'):\n"
        "        left[0] -= 1\n"
        "        if left[0] < 0: os.kill(os.getpid(), 9)\n"
        "book = PhraseBook(pathlib.Path()); sys.addaudithook(watch); book.save('New')"
    )
    (tmp_path / "phrases.txt").write_text("Old")
    call([sys.executable, "-c", script, calls_before_the_kill], cwd=tmp_path, fails=True)
    assert (tmp_path / "phrases.txt").read_text() == "Old"


def test_a_stream_reads_a_board(old, joint, tmp_path):
    rows = np.random.default_rng(0).normal(size=(250, 24))
    rows[:, 22] = 1e9 + np.arange(250) / 250
    np.savetxt(tmp_path / "a.csv", rows, "%f", "\t")
    board = "--brainflow", "cyton", "--playback", tmp_path / "a.csv", "--channels", joint.setup.channels
    assert "Listening at 250 Hz" in espemg("stream", old / "packed/joint.model", *board, "-o", tmp_path / "a.wav")
    assert soundfile.info(tmp_path / "a.wav").duration == 1


def test_espeak_says_the_english_words_in_another_script_too():
    assert speak_text("你好 unquestionably 你好").seconds > speak_text("你好 你好").seconds + 0.5


def test_piper_speaks_for_a_model_of_text_alone_and_stays_with_it(old, take, piper_file, tmp_path):
    np.save(tmp_path / "take.npy", take.load_emg().samples)
    command = "convert", old / "packed/bdpf.model", tmp_path / "take.npy", "-o", tmp_path / "a.wav", "--voice"
    assert "Add --guided" in espemg(*command, PIPER_VOICE, fails=True)
    assert "is no Piper voice" in espemg(*command, "absent.onnx", "--guided", fails=True)
    espemg(*command, piper_file, "--guided")
    sound, rate = soundfile.read(tmp_path / "a.wav")
    assert (rate, 1 < len(sound) / rate < 4, sound.std() > 0.03) == (22050, True, True)
    library.load(old / "packed/bdpf.model").with_voice(PIPER_VOICE).save(tmp_path / "m")
    assert library.load(tmp_path / "m").say("Yes.").seconds < len(sound) / rate


def test_the_listed_phrases_are_spoken_ahead(piper_file, tmp_path, monkeypatch):
    voice = Voice(tmp_path, None)
    voice.choose(PIPER_VOICE)
    voice.prepare(["Good morning."])
    deadline = time.monotonic() + 60
    while not list(tmp_path.glob(".speech/*.wav")) and time.monotonic() < deadline:
        time.sleep(0.05)
    monkeypatch.setattr(piper, "say", None)
    assert len(voice.sound_of("Good morning.")) > 20_000


def test_choosing_the_first_voice_keeps_the_sounds_of_the_last_sitting(tmp_path, monkeypatch):
    said = []

    def say(text, voice):
        said.append(text)
        return Signal(np.zeros(100), 16000)

    def run_at_once(target, args, daemon):
        return SimpleNamespace(start=lambda: target(*args))

    monkeypatch.setattr(piper, "say", say)
    monkeypatch.setattr("espemg.live.voice.threading", SimpleNamespace(Thread=run_at_once))
    monkeypatch.setattr("espemg.live.voice.os", SimpleNamespace())  # or the test's own priority would be lowered
    for _ in range(2):
        voice = Voice(tmp_path, None)
        voice.choose(PIPER_VOICE)
        voice.prepare(["Good morning."])
    assert said.count("Good morning.") == 1
    voice.choose("en_GB-cori-high")
    assert (said.count("Good morning."), len(list(tmp_path.glob(".speech/*.wav")))) == (2, 1)
