"""Phrases, words and open vocabulary at the time of use, with models that the first release packed."""

import json
import warnings
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
import soundfile
from helpers import ROOT, call, espemg

import espemg as library
from espemg.data.datadir import read_data_dir
from espemg.decoding.recogniser import Recogniser
from espemg.language.rescoring import written

OTHERS = ["Thank you!", "Turn {on|off} the light.", "I need 2 more blankets, please."]


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    folder = tmp_path_factory.mktemp("用 languages")
    call(["tar", "-xf", ROOT / "tests/released/version-1.tar.xz", "-C", folder, "packed", "recipe/data"])
    return folder


@pytest.fixture(scope="module")
def take(old):
    take = next(u for u in read_data_dir(old / "recipe/data/train") if u.mode == "silent")
    (old / "takes").mkdir()
    np.save(old / "takes/a.npy", take.load_emg().samples)
    return take


@pytest.fixture(scope="module")
def typed(take):
    return f"“{take.text.capitalize()}”!"


@pytest.fixture(scope="module")
def joint(old):
    return library.load(old / "packed/joint.model")


@pytest.fixture(autouse=True)
def quiet_about_pronunciations():
    warnings.filterwarnings("ignore", ".*(pronounced from the CMU|BOOX)", library.EspemgWarning)


@pytest.mark.parametrize("system", ["joint", "bdpf"])
def test_a_phrase_comes_back_as_typed_and_an_unlisted_one_is_declined(old, take, typed, system):
    model, emg = library.load(old / f"packed/{system}.model"), take.load_emg()
    assert model.with_language(phrases=[*OTHERS, typed]).transcribe(emg) == typed
    recognition = model.with_language(phrases=OTHERS).recognise(emg)
    assert (recognition.declined, recognition.text, recognition.words) == (True, "", ())
    assert model.transcribe(emg) == take.text  # the model itself is as it was


def test_a_slot_gives_the_choice_that_was_said(joint, take):
    first, verb, *rest = take.text.title().split()
    model = joint.with_language(phrases=[f"{first} {{ate|{verb}|lost}} {' '.join(rest)}."])
    recognition = model.recognise(take.load_emg(), n_best=3)
    assert recognition.text == take.text.title() + "."
    assert recognition.confidence > 0.8 > 0.2 > sum(other.confidence for other in recognition.n_best[1:])


def test_a_take_between_two_like_phrases_is_declined_and_both_are_offered(joint, take):
    model = joint.with_language(phrases=[take.text, take.text.replace("TOYS", "BOYS")])
    recogniser, emg = model.recogniser, take.load_emg()
    scores = recogniser.system.scores(model.recording_of(emg, None, None, "silent"))
    clear = recogniser.recognise(scores, "silent", 2)
    assert (clear.declined, clear.text) == (False, take.text)
    topology = recogniser.system.topology("silent")
    b, t = (np.ravel(topology.hmm(*[list(topology.phones).index(phone)] * 3)) for phone in "BT")
    scores[:, b] = scores[:, t] - 0.01  # the two phones now look alike
    doubtful = recogniser.recognise(scores, "silent", 2)
    assert doubtful.declined
    assert sum(choice.confidence for choice in doubtful.n_best) > 0.9


def test_a_long_list_is_searched_backwards_when_the_forward_search_finds_nothing(joint, take, typed, monkeypatch):
    search = Recogniser._searches
    monkeypatch.setattr("espemg.decoding.recogniser._FEW_BEGINNINGS", 0)
    monkeypatch.setattr(Recogniser, "_searches", lambda *arguments: islice(search(*arguments), 2, 3))
    recognition = joint.with_language(phrases=[*OTHERS, typed]).recognise(take.load_emg())
    assert (recognition.text, tuple(word.word for word in recognition.words)) == (typed, take.words)


def test_a_model_of_pieces_spells_any_phrase(old, take):
    model = library.load(old / "packed/pieces.model").with_language(phrases=["Pale shoes", "Big dogs"], threshold=0)
    assert model.transcribe(take.load_emg()) in ("Pale shoes", "Big dogs")


def test_only_listed_words_are_said_and_a_guess_is_named(joint, take):
    with pytest.warns(library.EspemgWarning, match=r"guessed by espeak: ZORBLAX \(Z "):
        model = joint.with_language(words=["zorblax", *take.words[1:]])
    said = model.transcribe(take.load_emg()).split()
    assert said[-4:] == list(take.words[1:])
    assert take.words[0] not in said


@pytest.mark.parametrize("twin", ["BOOKS", "BOOX"])
def test_the_users_text_decides_between_words_that_sound_alike(old, joint, tmp_path, twin):
    take = next(u for u in read_data_dir(old / "recipe/data/train") if u.words[-1] == "BOOKS")
    sentence = " ".join([*take.words[:-1], twin])
    (tmp_path / "lm.txt").write_text(f"{sentence.capitalize()}.\n" * 5)
    model = joint.with_language(words=[take.text, "boox"], lm=tmp_path / "lm.txt")
    assert model.transcribe(take.load_emg()) == sentence


def surprise(folder, text):
    """In nats, by the language model's own package."""
    import torch
    import transformers

    tokens = torch.tensor([[0, *transformers.AutoTokenizer.from_pretrained(folder)(written(text.split())).input_ids]])
    return transformers.AutoModelForCausalLM.from_pretrained(folder)(tokens, labels=tokens).loss * (tokens.shape[1] - 1)


def test_open_vocabulary_has_words_that_the_model_never_knew(joint, take, causal_model):
    model = joint.with_language(open_vocabulary=3000)
    n_best = model.recognise(take.load_emg(), n_best=20).n_best
    assert len({hypothesis.text for hypothesis in n_best}) == len(n_best) > 3
    assert {word.word for hypothesis in n_best for word in hypothesis.words} - joint.known_words.keys()
    rescored = model.with_language(rescorer=causal_model).recognise(take.load_emg(), n_best=20).n_best
    assert surprise(causal_model, rescored[0].text) < surprise(causal_model, n_best[0].text)
    for favoured in (n_best[1].text, n_best[3].text):

        def rescorer(sentences, favoured=favoured):
            return np.array([1000.0 * (" ".join(words) == favoured) for words in sentences])

        assert replace(model, rescorer=rescorer).transcribe(take.load_emg()) == favoured


def test_a_wrong_level_and_noise_are_warned_of(joint, take, typed):
    samples, model = take.load_emg().samples, joint.with_language(phrases=[typed], threshold=0)
    assert joint.recognise(samples).warnings == ()
    for gain, told in ((0.1, "10 times weaker"), (1000, "1,000 times stronger")):
        with pytest.warns(library.EspemgWarning, match=told):
            joint.transcribe(gain * samples)
    with pytest.warns(library.EspemgWarning, match="as steady as noise"):
        assert model.transcribe(np.random.default_rng(0).normal(0, samples.std(), samples.shape)) == ""


def test_a_saved_model_and_its_stream_keep_the_list(joint, take, typed, tmp_path):
    joint.with_language(phrases=[*OTHERS, typed]).save(tmp_path / "m")
    model, samples = library.load(tmp_path / "m"), take.load_emg().samples
    assert model.transcribe(samples) == typed
    stream = model.stream()
    updates = [stream.feed(samples), stream.close()]
    assert [sentence for update in updates for sentence in update.sentences] == [typed]


def test_the_command_line_takes_a_folder_and_prints_each_format(old, take, typed):
    (old / "my phrases.txt").write_text("\r\n".join([*OTHERS, typed]), "utf-16")
    command = "transcribe", old / "packed/joint.model", old / "takes", "--phrases", old / "my phrases.txt"
    assert f"a {typed}\n" in espemg(*command)
    recognition = json.loads(espemg(*command, "--format", "json", "--n-best", 2).splitlines()[0])
    assert (recognition["name"], recognition["text"], recognition["declined"]) == ("a", typed, False)
    rows = [line.split() for line in espemg(*command, "--format", "ctm").splitlines() if line.startswith("a 1")]
    assert tuple(row[4] for row in rows) == take.words
    starts = [float(row[2]) for row in rows]
    assert 0 < starts[0] < starts[1] < starts[-1] < take.load_emg().seconds


def test_guided_speech_of_a_declined_recording_is_silence(old, take, typed, tmp_path):
    for phrases, speaks in (([typed], True), (OTHERS, False)):
        (tmp_path / "p.txt").write_text("\n".join(phrases))
        flags = "--guided", "--phrases", tmp_path / "p.txt", "-o", tmp_path / "a.wav"
        said = espemg("convert", old / "packed/joint.model", old / "takes/a.npy", *flags)
        assert soundfile.read(tmp_path / "a.wav")[0].any() == speaks == ("none of the phrases" not in said)


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ({"phrases": ["a"], "words": ["a"]}, "Give one"),
        ({"phrases": ["a"], "lm": "x"}, "--lm"),
        ({"words": ["a"], "threshold": 0.5}, "--threshold"),
        ({"phrases": []}, "no phrase"),
        ({"phrases": "absent.txt"}, "absent.txt: no such file"),
    ],
)
def test_a_choice_that_makes_no_sense_is_refused(joint, choice, cause):
    with pytest.raises(library.EspemgError, match=cause):
        joint.with_language(**choice)


def test_the_ways_to_say_a_phrase_are_one_hypothesis(joint, take):
    recognition = joint.with_language(phrases=["Call 911", "$4.50"], threshold=0).recognise(take.load_emg(), n_best=9)
    texts = [hypothesis.text for hypothesis in recognition.n_best]
    assert texts
    assert len(set(texts)) == len(texts)


def test_pronounce_uses_a_models_own_phones(old, joint):
    first, second = espemg("pronounce", "--model", old / "packed/joint.model", "7").splitlines()[:2]
    assert (first, second) == ("SEVEN", f"SEVEN\t{' '.join(joint.known_words['SEVEN'][0])}")
    assert "not Mandarin" in espemg(
        "pronounce", "--model", old / "packed/joint.model", "--language=mandarin", "7", fails=True
    )
