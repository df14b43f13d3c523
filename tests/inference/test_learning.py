"""`espemg learn`, and the model of whole phrases that it packs."""

import json

import numpy as np
import pytest
import soundfile
from helpers import espemg
from phrase_takes import RATE, take, write_table

import espemg as library
from espemg.data.espeak import speak_text
from espemg.decoding.calibration import HeldBackTake, calibrate
from espemg.formats.signals import Signal
from espemg.inference.learning import PhraseTake, learn_phrases

# What is shown and spoken, and what the simulated speaker mouths for it.
PHRASES = {
    "Thank you!": "thank you",
    "Turn on the light.": "turn on the light",
    "我很疼": "it hurts",
    "Grüß Gott": "good day",
}
UNLISTED = ["where is my brother", "open the window", "seven purple shoes", "no"]


@pytest.fixture(scope="module")
def learnt(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("my takes"), np.random.default_rng(0)
    rows = [{"emg": take(mouthed, rng)[0], "text": text} for _ in range(3) for text, mouthed in PHRASES.items()]
    said = espemg("learn", write_table(folder, rows), "-o", folder / "my.model")
    return folder / "my.model", said


def test_it_speaks_the_listed_phrases_as_they_were_typed_and_declines_others(learnt):
    model, rng = library.load(learnt[0]), np.random.default_rng(1)
    assert "Learnt 4 phrases. 12 of 12 takes that were held back were right" in learnt[1]
    assert [model.transcribe(take(mouthed, rng)[0]) for mouthed in PHRASES.values()] == list(PHRASES)
    assert sum(model.recognise(take(mouthed, rng)[0]).declined for mouthed in UNLISTED * 5) >= 18  # of 20
    assert model.recognise(Signal(rng.normal(0, 8, (RATE, 4)), RATE)).declined
    assert model.with_language(threshold=0).transcribe(take(UNLISTED[0], rng)[0]) in PHRASES


def test_the_commands_take_such_a_model(learnt, tmp_path):
    np.save(tmp_path / "new.npy", take("turn on the light", np.random.default_rng(2))[0].samples)
    result = json.loads(espemg("transcribe", learnt[0], tmp_path / "new.npy", "--format", "json", "--n-best", 2))
    assert [word["word"] for word in result["words"]] == ["TURN", "ON", "THE", "LIGHT"]
    assert result["words"][0]["start"] == pytest.approx(0.25, abs=0.15)  # the muscles start 0.25 s into the take
    assert result["words"][-1]["end"] > 0.9
    assert result["confidence"] > 0.5 > result["n_best"][1]["confidence"]
    espemg("convert", learnt[0], tmp_path / "new.npy", "-o", tmp_path / "new.wav")
    expected = speak_text("Turn on the light.")
    assert soundfile.info(tmp_path / "new.wav").duration == pytest.approx(expected.seconds, abs=0.05)
    assert soundfile.read(tmp_path / "new.wav")[0].std() > 0.02
    assert "espeak has no voice 'xx'" in espemg("say", learnt[0], "Hallo", "--voice", "xx", fails=True)
    assert "not trained on" in espemg("transcribe", learnt[0], tmp_path / "new.npy", "--open", fails=True)


def test_the_script_or_the_user_chooses_espeaks_language(learnt):
    model = library.load(learnt[0])
    assert model.say("我很疼").seconds == pytest.approx(speak_text("我很疼", "cmn").seconds, abs=0.02)
    assert abs(model.say("我很疼").seconds - speak_text("我很疼", "en-us").seconds) > 0.2
    assert abs(model.with_voice("de").say("Es ist 27 Grad").seconds - model.say("Es ist 27 Grad").seconds) > 0.05


def test_a_shorter_list_declines_the_other_trained_phrases_and_names_untrained_ones(learnt):
    model, rng = library.load(learnt[0]), np.random.default_rng(3)
    with pytest.warns(library.EspemgWarning, match="not trained on, and are left out: 'turn off the light'"):
        model = model.with_language(phrases=["turn {on|off} the light", "grüß gott!"])
    heard = [model.transcribe(take(mouthed, rng)[0]) for mouthed in PHRASES.values()]
    assert heard == ["", "turn on the light", "", "grüß gott!"]
    with pytest.raises(library.EspemgError, match="None of the phrases was trained on"):
        model.with_language(phrases=["Good night."])


def test_it_names_what_it_confuses_and_leaves_out_a_dead_channel():
    rng, mouthed = np.random.default_rng(0), {"Yes": "yes please", "Night": "night", "Knight": "night"}
    takes = [PhraseTake(text, text, take(words, rng)[0], "1") for _ in range(5) for text, words in mouthed.items()]
    takes[0].emg.samples[:, 1] = 0
    verdict = learn_phrases(takes).verdict
    assert "'Night' was taken for 'Knight'" in verdict or "'Knight' was taken for 'Night'" in verdict
    assert "'Yes'" not in verdict
    assert "Channel 2 is dead" in verdict


def test_a_model_of_noise_says_so_for_good(tmp_path):
    rng = np.random.default_rng(0)
    rows = [{"emg": Signal(rng.normal(size=(400, 2)), 250), "text": text} for text in "abcd" * 4]
    assert "close to chance" in espemg("learn", write_table(tmp_path / "takes", rows), "-o", tmp_path / "model")
    with pytest.warns(library.EspemgWarning, match="close to chance"):
        library.load(tmp_path / "model")


def test_bad_tables_are_refused_and_nothing_is_written(tmp_path):
    rng = np.random.default_rng(0)
    rows = [{"emg": Signal(rng.normal(size=(400, 2 + (n == 3))), 250), "text": "ab"[n % 2]} for n in range(4)]
    for chosen, message in ((rows, "has 3 channels"), (rows[::2], "takes of 1 phrase(s)")):
        table = write_table(tmp_path / str(len(chosen)), chosen)
        assert message in espemg("learn", table, "-o", tmp_path / "model", fails=True)
    assert "no such file" in espemg("learn", tmp_path / "missing.csv", "-o", tmp_path / "model", fails=True)
    assert not (tmp_path / "model").exists()


def test_calibration_finds_the_log_odds_of_two_gaussians_and_of_the_margins():
    rng, count = np.random.default_rng(0), 4000
    # For a normal margin, the log odds of being right are 2 * mean / variance times the margin.
    listed, unlisted, margins = rng.normal(1, 2, count), rng.normal(-5, 2, count), rng.normal(40, 40, count)
    takes = [HeldBackTake(("A",), ("A",), *values) for values in zip(margins, listed, unlisted, strict=True)]
    calibration = calibrate(takes)
    assert (calibration.middle, calibration.slope, calibration.sharpness) == pytest.approx((-2, 1.5, 0.05), rel=0.15)
    overlapping = calibrate([take._replace(unlisted_fit=take.unlisted_fit + 5) for take in takes], True)
    assert np.mean([overlapping.listed(fit) >= 0.5 for fit in listed]) == pytest.approx(0.85, abs=0.01)
