"""Combined recognisers, the synthesiser and a HiFi-GAN, from a recipe to a packed model."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import torch
from helpers import espemg, recipe, results, write_conf

import espemg as library
from espemg.align import dtw
from espemg.asr.topology import frame_classes, frame_states
from espemg.data.datadir import read_data_dir
from espemg.features.acoustic import AcousticSettings, cepstra_of
from espemg.formats.ark import Archives
from espemg.formats.labels import read_alignments
from espemg.formats.signals import Signal
from espemg.formats.table import read_rows
from espemg.scoring.metrics import word_errors
from espemg.scoring.results import read_results
from espemg.vocoders import piper

pytestmark = pytest.mark.long

BDPF = {
    "system": "bdpf",
    "emg": {"features": "log_td0"},
    "model": {"streams": [], "iterations": 0, "lda_dimensions": 24},
}
TINY = {
    "include": "joint.yaml",
    "model": {"filters": 16, "width": 24, "blocks": 1, "speech_blocks": 1, "trainer": {"epochs": 1}},
    "partners": {"gmm": BDPF | {"models": "session", "weight": 1 / 128}},
    "decoder": {"partner_scales": [1, 256]},
    "synthesiser": {"width": 32, "phone_blocks": 1, "frame_blocks": 1, "batch_frames": 500, "trainer": {"epochs": 6}},
    "protocol": {"reference_text": True, "test_modes": ["silent"]},
    "score": {"judge": "none", "naturalness": True},
    "variants": {"alone": {"partners": None, "synthesiser": None}},
}


@pytest.fixture(scope="module")
def exp(corpus, tmp_path_factory):
    """The network has hardly been trained, so what is recognised is its partner's work.

    That is so only if development data raises the partner's weight, to 2.
    """
    work = tmp_path_factory.mktemp("partners")
    recipe("demo", "--corpus", corpus, "--work-dir", work, "--conf", write_conf(work / "p.yaml", TINY))
    for name in ("test", "test_alone"):
        espemg("pack", work / "exp/p", "--set", name, "-o", work / name)
    return work / "exp/p"


@pytest.fixture(scope="module")
def takes(corpus):
    return [u for u in read_data_dir(corpus / "test") if u.mode == "silent"]


def test_a_partner_mends_the_errors_and_a_synthesiser_the_speech(exp):
    scores = results(exp)
    assert scores["p", "test", "all", "silent", "wer"] < 25 < 50 < scores["p", "test_alone", "all", "silent", "wer"]
    oracle, plain = (
        scores["reference_text", f"{name}_reference_text", "all", "silent", "mcd"] for name in ("test", "test_alone")
    )
    assert oracle < 0.7 * plain
    assert (
        1
        < scores["p", "test", "all", "silent", "dnsmos"]
        < scores["natural_speech", "test", "all", "silent", "dnsmos"]
        < 5
    )


def test_the_packed_file_repeats_the_recipe_without_being_told_the_session(exp, takes):
    model, text = library.load(exp.parents[1] / "test"), dict(read_rows(exp / "decode/test/text"))
    assert [model.transcribe(u.load_emg(), mode="silent") for u in takes] == [text[u.id] for u in takes]
    made = soundfile.read(exp / f"decode/test_guided/wav/{takes[-1].id}.wav")[0]
    np.testing.assert_allclose(model.convert(takes[-1].load_emg(), mode="silent", guided=True).samples, made, atol=1e-3)
    assert "2 x bdpf (weight 2)" in espemg("info", exp.parents[1] / "test")


def test_packed_models_combine(exp, takes, tmp_path):
    alone, whole = exp.parents[1] / "test_alone", exp.parents[1] / "test"
    espemg("combine", alone, whole, "--weights", 4, "-o", tmp_path / "both")
    right = [
        sum(model.transcribe(u.load_emg()) == u.text for u in takes)
        for model in map(library.load, (alone, tmp_path / "both"))
    ]
    assert right[0] < 2 < right[1]
    assert "one number for each" in espemg("combine", alone, whole, "--weights", 1, 2, "-o", tmp_path / "x", fails=True)
    model = library.load(alone)
    with pytest.raises(library.EspemgError, match="takes 5 channels"):
        model.with_partner(replace(model, setup=replace(model.setup, channels=5)))


def test_a_partner_that_looks_ahead_mends_a_streams_finished_sentences(exp, takes, tmp_path):
    causal = {"emg": {"causal": True, "delay_ms": -70}, "model": {"causal": True}, "protocol": {"speech": False}}
    conf = write_conf(
        tmp_path / "s.yaml",
        TINY,
        **causal,
        partners={"gmm": {"emg": {"delay_ms": 50}}},
        synthesiser=None,
        variants=None,
        trials={"stream": True},
    )
    recipe("demo", "--work-dir", exp.parents[1], "--conf", conf)
    espemg("pack", exp.with_name("s"), "-o", tmp_path / "model")
    model, errors = library.load(tmp_path / "model"), np.zeros(3)
    for u in takes:
        stream = model.stream(session=u.session, mode="silent")
        fed, closed = stream.feed(u.load_emg().samples), stream.close()
        whole = model.transcribe(u.load_emg(), session=u.session, mode="silent")
        texts = fed.partial, " ".join(fed.sentences + closed.sentences), whole
        errors += [word_errors(u.words, text.split())[0] / len(u.words) / len(takes) for text in texts]
    partial, final, whole = errors
    assert final < whole + 5 < 30 < 50 < partial
    assert results(exp.with_name("s"))["s", "test_streamed", "all", "silent", "wer"] < 50
    with pytest.raises(library.EspemgError, match="cleans the signal in another way"):
        model.with_partner(library.load(exp.parents[1] / "test")).stream()


def test_piper_speaks_the_guided_speech_and_the_judge_samples_the_direct(exp, takes, tmp_path):
    try:
        piper.voice_file("en_US-john-medium")
    except library.EspemgError as error:
        pytest.skip(str(error))
    shutil.copytree(exp, voiced := exp.with_name("voiced"))
    shutil.rmtree(voiced / "work/test_guided")
    changes = {"vocoder": {"piper_voice": "en_US-john-medium"}, "protocol": {"reference_text": False}, "variants": None}
    changes["score"] = {"judge": "command", "judge_command": ["echo", "{wav}"], "sample_every": 2}
    recipe("demo", "--work-dir", exp.parents[1], "--conf", write_conf(tmp_path / "voiced.yaml", TINY, **changes))
    rates = [
        soundfile.info(voiced / f"decode/{name}/wav/{takes[0].id}.wav").samplerate for name in ("test", "test_guided")
    ]
    assert rates == [16000, 22050]
    # Piper speaks from words, so no guided features are predicted.
    assert {path.name for path in voiced.glob("work/test_guided/*/[!.]*")} == {"audio", "scores"}
    rows = (row for row in read_results(voiced / "results.json") if (row.metric, row.session) == ("judged_wer", "all"))
    counts = {(row.system, row.set): row.n for row in rows}
    assert (counts["voiced", "test"], counts["voiced", "test_guided"], counts["natural_speech", "test"]) == (4, 6, 6)
    key = "test_guided", "all", "silent", "dnsmos"
    assert results(voiced)["voiced", *key] > results(exp)["p", *key] + 0.3


def test_a_teacher_labels_the_frames_that_a_network_learns_from(exp, corpus, tmp_path):
    work, teacher = exp.parents[1], shutil.copy(exp.parents[1] / "test", tmp_path / "teacher")
    alone = {"partners": None, "synthesiser": None, "protocol": {"speech": False}, "variants": None}
    conf = write_conf(tmp_path / "d.yaml", TINY, **alone, model={"distil_from": str(teacher)})
    recipe("demo", "--work-dir", work, "--conf", conf, "--stop-stage", 4)
    teacher.unlink()
    espemg("pack", work / "exp/d", "-o", tmp_path / "student")
    taught, untaught = (library.load(path).system for path in (tmp_path / "student", work / "test_alone"))
    assert not np.allclose(taught.arrays["network.units.bias"], untaught.arrays["network.units.bias"], atol=1e-4)
    take = read_data_dir(corpus / "train")[0]
    soft = Archives(sorted(work.glob("dump/soft_labels/[!.]*")))[take.id]
    true = frame_classes(frame_states(read_alignments(exp / "ali")[take.id], len(soft), taught.units.phones))
    assert (soft.argmax(axis=1) == true).mean() > 0.5
    np.testing.assert_allclose(soft.sum(axis=1), 1, atol=1e-4)


def test_typed_text_is_spoken_in_the_chosen_voice(exp, corpus, tmp_path):
    def distance(speech, u):
        ours, theirs = (cepstra_of(sound, AcousticSettings())[:, 1:] for sound in (speech, u.load_audio()))
        return np.linalg.norm(ours[dtw.partners(dtw.warp(dtw.distances(ours, theirs)), 1)] - theirs, axis=1).mean()

    packed, spoken = exp.parents[1] / "test", [u for u in read_data_dir(corpus / "test") if u.has_speech][:3]
    espemg("say", packed, spoken[0].text.lower() + "!", "--voice", "sim-001", "-o", tmp_path / "a.wav")
    speech = Signal(*soundfile.read(tmp_path / "a.wav", dtype="float32"))
    assert min(spoken, key=lambda u: distance(speech, u)) == spoken[0]
    model = library.load(packed)
    assert not np.array_equal(*(model.with_voice(voice).say("seven").samples for voice in model.voices))
    assert model.say("Seven, seven").seconds > model.say("Seven seven").seconds + 0.1
    assert library.load(exp.parents[1] / "test_alone").say("Susan").seconds > 0.4
    assert "no voice 'x'" in espemg("say", packed, "hello", "--voice", "x", "-o", tmp_path / "b.wav", fails=True)
    assert "no word" in espemg("say", packed, "...", "-o", tmp_path / "b.wav", fails=True)


def test_a_hifigan_of_another_rate_is_adapted_and_packed(exp, takes, wavegan, real_data, tmp_path):
    start = real_data / "hifigan_lj_v2/generator_v2"
    vocoder = {"checkpoint": str(start), "adapt_steps": 3}
    conf = write_conf(
        tmp_path / "p.yaml", TINY, variants={"neural": {"vocoder": vocoder, "protocol": {"reference_text": False}}}
    )
    recipe("demo", "--work-dir", exp.parents[1], "--conf", conf, "--stop-stage", 4)
    espemg("pack", exp, "--set", "test_neural", "-o", tmp_path / "model")
    neural, plain = (library.load(path).say("Susan painted") for path in (tmp_path / "model", exp.parents[1] / "test"))
    assert (neural.rate, len(neural.samples)) == (16000, len(plain.samples))
    levels = (np.log(sound.samples.reshape(-1, 160).std(axis=1) + 1e-3) for sound in (neural, plain))
    assert np.corrcoef(*levels)[0, 1] > 0.9 > np.corrcoef(neural.samples, plain.samples)[0, 1]
    (tuned,) = exp.parents[1].glob("dump/vocoder/*/checkpoint.pkl")
    before, after = (
        torch.load(start, "cpu")["generator"]["conv_pre.bias"],
        torch.load(tuned)["model"]["generator"]["input_conv.bias"],
    )
    assert 0 < (before - after).abs().max() < 0.01


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"partners": {"gmm": {"system": "dnn"}}}, "makes no text"),
        ({"partners": {"gmm": {"wieght": 1}}}, "Did you mean 'weight'"),
        ({"system": "bdpf", "model": None}, "no guided speech"),
    ],
)
def test_members_that_do_not_fit_are_refused(tmp_path, changes, message):
    conf = write_conf(tmp_path / "c.yaml", TINY, **changes)
    assert message in recipe("demo", "--work-dir", tmp_path / "w", "--conf", conf, fails=True)
