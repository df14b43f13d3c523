"""The joint model from its recipe to its packed file, adaptation and live use."""

import shutil
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from helpers import call, espemg, recipe, results, write_conf

import espemg as library
from espemg.data.datadir import read_data_dir
from espemg.formats.table import read_rows
from espemg.scoring.metrics import word_errors
from espemg.systems.base import Recording
from espemg.systems.joint.inheritance import inherited_weights

TINY = {
    "include": "joint_streaming.yaml",
    "protocol": {"models": "hold_out", "held_out": ["sim-002"], "adapt_utterances": 5},
    "model": {
        "filters": 32,
        "width": 48,
        "blocks": 3,
        "speech_blocks": 1,
        "batch_frames": 600,
        "trainer": {"epochs": 20},
    },
    "variants": {"seen": {"protocol": {"models": "session", "adapt_utterances": 0}, "trials": {"stream": True}}},
    "sweeps": {
        "takes": {
            "protocol": {"evaluate": "test", "test_modes": ["silent"], "speech": False},
            "trials": {"list_sizes": [10]},
            "by_session": True,
            "vary": {"protocol.adapt_utterances": [0, 5]},
        }
    },
    "score": {"judge": "none"},
}


@pytest.fixture(scope="module")
def exp(corpus, tmp_path_factory):
    """Trained on the first session alone; the main set adapts it to the second."""
    work = tmp_path_factory.mktemp("joint")
    recipe("demo", "--corpus", corpus, "--work-dir", work, "--conf", write_conf(work / "j.yaml", TINY))
    return work / "exp/j"


@pytest.fixture(scope="module")
def packed(exp):
    espemg("pack", exp, "--set", "test_seen", "--model", "sim-001", "-o", exp.parent / "a model")
    return exp.parent / "a model"


@pytest.fixture(scope="module")
def silent(corpus):
    return [u for u in read_data_dir(corpus / "test") if (u.session, u.mode) == ("sim-001", "silent")]


def streamed(model, samples, size, **options):
    stream = model.stream(**options)
    updates = [stream.feed(samples[start : start + size]) for start in range(0, len(samples), size)] + [stream.close()]
    sentences = [sentence for update in updates for sentence in update.sentences]
    return np.concatenate([update.audio for update in updates]), sentences, [update.partial for update in updates]


def test_it_gives_text_and_both_kinds_of_speech(exp):
    scores = results(exp)
    assert scores["j", "test_seen", "all", "all", "wer"] < 30
    assert scores["j", "test_seen_streamed", "all", "all", "wer"] < 30
    assert scores["j", "test", "sim-002", "silent", "wer"] < 40
    for name in ("test", "test_guided"):
        assert (
            scores["j", name, "all", "audible", "mcd"]
            < 0.85 * scores["mean_predictor", "test", "all", "audible", "mcd"]
        )
        assert len(list((exp / "decode" / name / "wav").iterdir())) == 6


@pytest.mark.long
def test_without_lexicon_or_audio_it_learns_from_transcripts_alone(corpus, tmp_path):
    shutil.copytree(corpus, tmp_path / "bare", ignore=shutil.ignore_patterns("lang", "labels", "wav.scp", "signals"))
    changes = {
        "include": "joint.yaml",
        "protocol": {"models": "pooled", "adapt_utterances": 0},
        "variants": None,
        "sweeps": None,
    }
    conf = write_conf(tmp_path / "ctc.yaml", TINY, **changes, model={"pieces": 30, "dropout": 0.0})
    recipe("demo", "--corpus", tmp_path / "bare", "--work-dir", tmp_path / "w", "--conf", conf)
    assert results(tmp_path / "w/exp/ctc")["ctc", "test", "all", "all", "wer"] < 50
    assert not (tmp_path / "w/exp/ctc/ali").exists()


def test_the_packed_file_repeats_the_recipe(exp, packed, silent, tmp_path):
    u = silent[0]
    np.save(tmp_path / "take one.npy", u.load_emg().samples)
    text = dict(read_rows(exp / "decode/test_seen/text"))[u.id]
    assert espemg("transcribe", packed, tmp_path / "take one.npy") == f"take_one {text}\n"
    for name, flags in (("test_seen", []), ("test_seen_guided", ["--guided"])):
        espemg("convert", packed, tmp_path / "take one.npy", "-o", tmp_path / "out.wav", "--mode", "silent", *flags)
        ours, theirs = (
            soundfile.read(path)[0] for path in (tmp_path / "out.wav", exp / f"decode/{name}/wav/{u.id}.wav")
        )
        assert np.corrcoef(ours, theirs)[0, 1] > 0.99


def test_another_rate_is_resampled_and_bad_input_is_refused(packed, silent, tmp_path):
    model, emg = library.load(packed), silent[0].load_emg()
    assert model.transcribe(emg.resampled(2048).samples, rate=2048) == model.transcribe(emg.samples)
    np.save(tmp_path / "five.npy", emg.samples[:, :5])
    np.save(tmp_path / "good.npy", emg.samples)
    said = espemg("convert", packed, tmp_path / "five.npy", tmp_path / "good.npy", "-o", tmp_path / "out", fails=True)
    assert "five.npy: has 5 channels, but the model takes 6" in said
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["good.wav"]
    soundfile.write(tmp_path / "emg.wav", emg.samples, 600, "FLOAT")
    assert "never overwritten" in espemg("convert", packed, tmp_path / "emg.wav", "-o", tmp_path, fails=True)
    assert "not an espemg model" in espemg("transcribe", tmp_path / "good.npy", tmp_path / "good.npy", fails=True)


def test_adaptation_to_swapped_electrodes(packed, corpus, silent, tmp_path):
    def moved(u):
        return u.load_emg().samples[:, [1, 0, 2, 3, 5, 4]] * [20, 1, 5, 0.1, 1, 3]

    def errors(model):
        return sum(word_errors(u.words, model.transcribe(moved(u)).split())[0] for u in silent)

    takes = [u for u in read_data_dir(corpus / "train") if (u.session, u.mode) == ("sim-001", "silent")][:10]
    for u in takes:
        np.save(tmp_path / f"{u.id}.npy", moved(u))
    (tmp_path / "text").write_text("".join(f"{u.id} {u.text.lower()}\n" for u in takes), "utf-16")
    files, before = sorted(tmp_path.glob("*.npy")), packed.read_bytes()
    assert "statistics only" in espemg("adapt", packed, *files, "-o", tmp_path / "statistics")
    said = espemg("adapt", packed, *files, "--text", tmp_path / "text", "-o", tmp_path / "tuned")
    assert "Enrolment worked: 2 of 2" in said
    assert "Swapped channels, now corrected: 1, 2, 5, 6." in said
    plain, statistics, tuned = (
        errors(library.load(path)) for path in (packed, tmp_path / "statistics", tmp_path / "tuned")
    )
    assert tuned < plain
    assert tuned <= statistics
    assert packed.read_bytes() == before
    with pytest.warns(library.EspemgWarning, match="CMU dictionary: ZEBRA"):
        assert library.load(packed).adapt(files[:1], ["zebra"]).setup.default_session == "adapted"
    wrong = zip(takes, takes[3:] + takes[:3], strict=True)
    (tmp_path / "text").write_text("".join(f"{u.id} {other.text}\n" for u, other in wrong))
    assert "Enrolment failed" in espemg("adapt", packed, *files[:5], "--text", tmp_path / "text", "-o", tmp_path / "no")


def test_enrolment_leaves_the_other_sessions_as_they_were(packed, corpus, silent):
    takes = [u for u in read_data_dir(corpus / "train") if (u.session, u.mode) == ("sim-002", "silent")][:5]
    signals, texts, emg = [u.load_emg() for u in takes], [u.text for u in takes], silent[0].load_emg()

    def scores(model, session):
        return model.system.scores(model.recording_of(emg, None, session, "silent"))

    plain = library.load(packed)
    once = plain.adapt(signals, texts, session="first")
    twice = once.adapt(signals[:2], texts[:2], session="second")
    np.testing.assert_array_equal(scores(twice, "sim-001"), scores(plain, "sim-001"))
    np.testing.assert_array_equal(scores(twice, "first"), scores(once, "first"))
    assert np.abs(scores(once, "first") - scores(plain.adapt(signals, session="first"), "first")).mean() > 0.01


def test_training_goes_on_from_the_weights_that_adaptation_tuned(packed, corpus):
    takes = [u for u in read_data_dir(corpus / "train") if (u.session, u.mode) == ("sim-002", "silent")][:2]
    signals, texts = [u.load_emg() for u in takes], [u.text for u in takes]
    plain = library.load(packed)
    start = (
        plain.adapt(signals, texts, session="first").adapt(signals[:1], texts[:1], session="second").system.predictor
    )

    def inherited(sessions):
        new = replace(plain.system.predictor, header=plain.system.header | {"sessions": sessions})
        return inherited_weights(start, new, {})["entry.weight"]

    assert not np.array_equal(start.weights("first")["entry.weight"], start.weights("second")["entry.weight"])
    np.testing.assert_array_equal(inherited(["sim-001", "first"]), start.weights("first")["entry.weight"])
    np.testing.assert_array_equal(inherited(["other"]), start.weights("second")["entry.weight"])


def test_only_a_session_that_the_network_fits_badly_keeps_its_upper_layers(packed, corpus):
    takes = [u for u in read_data_dir(corpus / "train") if (u.session, u.mode) == ("sim-001", "silent")][:5]

    def tunes_outputs(mixing):
        model = library.load(packed).adapt([u.load_emg().samples @ mixing for u in takes], [u.text for u in takes])
        return "tuned2.units.weight" in model.system.arrays

    assert tunes_outputs(np.eye(6))
    assert not tunes_outputs(np.random.default_rng(0).normal(size=(6, 6)))


def test_text_and_streams_need_no_pytorch(packed, silent, tmp_path):
    np.save(tmp_path / "take.npy", silent[0].load_emg().samples)
    program = (
        "import sys, numpy, espemg; model, emg = espemg.load(sys.argv[1]), numpy.load(sys.argv[2]); "
        "stream = model.stream(); stream.feed(emg); stream.close(); "
        "print(model.transcribe(emg), 'torch' in sys.modules)"
    )
    said = call([sys.executable, "-c", program, packed, tmp_path / "take.npy"])
    assert said.strip() == f"{library.load(packed).transcribe(tmp_path / 'take.npy')} False"


def test_statistics_alone_undo_a_change_of_gains(packed, corpus, silent):
    def amplified(u):
        return u.load_emg().samples * [300, 1, 0.01, 0.003, 1, 100]

    def errors(model):
        return sum(word_errors(u.words, model.recognise(amplified(u)).text.split())[0] / 100 for u in silent)

    takes = [u for u in read_data_dir(corpus / "train") if (u.session, u.mode) == ("sim-001", "silent")][:10]
    model, words = library.load(packed), sum(len(u.words) for u in silent)
    assert errors(model.adapt(list(map(amplified, takes)))) < 0.3 * words < 0.6 * words < errors(model)


def test_a_sweep_of_takes_is_shown_for_each_session(exp):
    page = (exp / "RESULTS.md").read_text()
    assert "| protocol.adapt_utterances | Session | Mode | WER (%) |" in page
    assert "over protocol.adapt_utterances" in (exp / "report.html").read_text()
    assert results(exp)["j", "test_takes_5_among_10", "sim-002", "silent", "phrase_accuracy"] > 60
    assert "_among_" not in page.split("## Sweep")[0]


@pytest.mark.parametrize("rate", [600, 1000])
def test_a_stream_does_not_depend_on_chunk_size(packed, silent, rate):
    model, samples = library.load(packed), silent[0].load_emg().resampled(rate).samples
    audio, sentences, partials = streamed(model, samples, 1, rate=rate)
    assert len(audio) == len(samples) * 100 // rate * 160
    assert sentences == [model.transcribe(samples, rate, mode="silent")]
    assert len(set(partials)) > 3
    for size in (7, 250, len(samples)):
        other = streamed(model, samples, size, rate=rate)
        np.testing.assert_array_equal(other[0], audio)
        assert other[1] == sentences


def test_a_stream_keeps_its_stated_delay_and_equals_the_whole_utterance(packed, silent):
    model, samples = library.load(packed), silent[0].load_emg().samples
    stream, sounded, lags = model.stream(), 0, []
    for n in range(len(samples)):
        lags.append((n + 1) / 600 - sounded / 16000)
        sounded += len(stream.feed(samples[n : n + 1]).audio)
    assert max(lags) == pytest.approx(stream.delay)
    assert stream.delay <= 0.1
    frames = model.recording_of(samples, None, "sim-001", "silent").emg[:100]
    step = model.system.start("sim-001", "silent")
    live = np.concatenate([step(block)[1] for block in np.split(frames, 50)])
    np.testing.assert_allclose(live, model.system.speak(Recording(frames, "sim-001", "silent")), atol=1e-3)


def test_a_long_stream_is_cut_into_sentences_in_flat_memory(packed, silent):
    samples = silent[0].load_emg().samples
    cycle = np.concatenate([samples, np.random.default_rng(0).normal(samples[-60:].mean(axis=0), 5, (1200, 6))])
    stream, held, sentences = library.load(packed).stream(), [], []
    for turn in range(9):
        if turn == 1:
            tracemalloc.start()
        sentences += stream.feed(cycle).sentences
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert 7 <= len(sentences) <= 10
    assert max(held[5:]) < 1.5 * max(held[:5])


def test_the_stream_command_reads_a_pipe_and_replays_a_file(packed, silent, tmp_path):
    samples = silent[0].load_emg().samples
    np.save(tmp_path / "take.npy", samples)
    said = espemg("stream", packed, "--file", tmp_path / "take.npy", "-o", tmp_path / "out.wav")
    assert "partial: " in said
    command = [sys.executable, "-m", "espemg", "stream", packed, "-o", "-"]
    piped = subprocess.run(command, input=samples.tobytes() + b"\0", capture_output=True)
    assert piped.stdout == soundfile.read(tmp_path / "out.wav", dtype="int16")[0].tobytes()
    assert next(line for line in said.splitlines() if line.startswith("final: ")).encode() in piped.stderr
    assert b"ended inside a sample" in piped.stderr
    assert piped.returncode == 1


LSL_SENDER = """
import subprocess, sys, time, numpy, pylsl
subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("face", "EMG", 6, 600, "float32", ""))
listener = subprocess.Popen([sys.executable, "-m", "espemg", "stream", sys.argv[1], "--lsl", "face"])
assert outlet.wait_for_consumers(120)
outlet.push_chunk(numpy.load(sys.argv[2]).tolist())
time.sleep(3)
del outlet
sys.exit(listener.wait(60))
"""


def test_lab_streaming_layer_in_a_network_of_loopback_alone(packed, silent, tmp_path):
    isolated = ["unshare", "--net", "--map-root-user"]
    if not (shutil.which("unshare") and shutil.which("ip")) or subprocess.run([*isolated, "true"]).returncode:
        pytest.skip("needs `unshare --net` and `ip`, to keep LSL's discovery off the network")
    samples = silent[0].load_emg().samples
    np.save(tmp_path / "take.npy", samples)
    (tmp_path / "lsl_api.cfg").write_text("[multicast]\nResolveScope = machine\n[lab]\nKnownPeers = {127.0.0.1}\n")
    said = call([*isolated, sys.executable, "-c", LSL_SENDER, packed, tmp_path / "take.npy"], cwd=tmp_path)
    assert f"final: {streamed(library.load(packed), samples, 100)[1][0]}" in said


def test_one_nan_does_not_end_a_stream(packed, silent):
    model, samples = library.load(packed), silent[0].load_emg().samples.copy()
    samples[300, 1] = samples[299, 1]
    expected = streamed(model, samples, 100)[0]
    samples[300, 1] = np.nan
    with pytest.warns(library.EspemgWarning, match="channel 2 has values that are no numbers"):
        np.testing.assert_allclose(streamed(model, samples, 100)[0], expected, atol=1e-4)
