"""SSRNet and its baseline, Parallel WaveGAN, and the documented layout."""

import shutil

import numpy as np
import pytest
import soundfile
import torch
import yaml
from helpers import espemg, recipe, results, write_conf

import espemg as library
from espemg.data.datadir import read_data_dir

TINY = {
    "include": "ssrnet_small.yaml",
    "model": {
        "width": 48,
        "hidden": 64,
        "encoder_layers": 1,
        "decoder_layers": 1,
        "postnet_width": 16,
        "duration_width": 16,
        "batch_size": 2,
        **dict.fromkeys(("dropout", "input_dropout", "postnet_dropout"), 0),
        "trainer": {"epochs": 14, "learning_rate": 0.01, "warmup_steps": 30, "average_decay": 0.95, "judge_every": 7},
    },
}
VOCODER = {
    "generator_params": {"layers": 2, "stacks": 1, "residual_channels": 4, "gate_channels": 8, "skip_channels": 4},
    "discriminator_params": {"layers": 3, "conv_channels": 4},
    "batch_size": 2,
    "batch_max_steps": 4096,
    "discriminator_train_start_steps": 2,
    "save_interval_steps": 2,
}


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    work = tmp_path_factory.mktemp("mandarin")
    said = recipe(
        "mandarin",
        "--work-dir",
        work,
        "--sentences",
        40,
        "--silent-takes",
        1,
        "--conf",
        write_conf(work / "s.yaml", TINY),
    )
    assert "speech and EMG are simulated" in said
    return work


@pytest.mark.long
def test_ssrnet_learns_tones_timing_and_speech(work):
    scores = {(key[0], key[4]): value for key, value in results(work / "exp/s").items()}
    assert scores["s", "tone_accuracy"] > max(35, scores["uninformed", "tone_accuracy"])
    assert scores["s", "warp_error"] < min(2, scores["uninformed", "warp_error"])
    assert scores["copy_synthesis", "mcd"] < scores["s", "mcd"] < 0.85 * scores["mean_predictor", "mcd"]
    assert (
        scores["natural_speech", "judged_cer"]
        < scores["s", "judged_cer"]
        < 0.9 * scores["mean_predictor", "judged_cer"]
    )
    assert "judged" in (work / "exp/s/log/train.1.log").read_text()
    page = (work / "exp/s/report.html").read_text()
    assert all(caption in page for caption in ("figure 11", "DTW paths", "(simulated)"))


@pytest.mark.long
def test_the_baseline_keeps_the_silent_timing(work):
    model = {"width": 32, "layers": 1, "batch_size": 2, "trainer": {"epochs": 5, "average_decay": 0.9}}
    conf = write_conf(work / "b.yaml", {"include": "blstm_small.yaml", "model": model, "protocol": {"select": "loss"}})
    recipe("mandarin", "--work-dir", work, "--conf", conf)
    scores = {(key[0], key[4]): value for key, value in results(work / "exp/b").items()}
    assert scores["b", "mcd"] < 0.9 * scores["mean_predictor", "mcd"]
    u = next(u for u in read_data_dir(work / "data/test") if u.mode == "silent")
    assert soundfile.info(work / f"exp/b/decode/test/wav/{u.id}.wav").duration == pytest.approx(
        u.load_emg().seconds, abs=0.02
    )
    takes = {u.id: u for u in read_data_dir(work / "data/test")}
    ratios = [u.load_emg().seconds / takes[u.parallel].load_emg().seconds for u in takes.values() if u.mode == "silent"]
    assert scores["b", "length_error"] == pytest.approx(100 * np.abs(np.array(ratios) - 1).mean(), abs=1)


@pytest.mark.long
def test_a_vocoder_is_trained_tuned_packed_and_checked(work, wavegan, tmp_path):
    def run(vocoder, **options):
        conf = write_conf(
            tmp_path / "v.yaml",
            TINY,
            model={"trainer": {"epochs": 1}},
            vocoder=vocoder,
            protocol={"select": "loss"},
            score={"judge": "none"},
        )
        return recipe("mandarin", "--work-dir", work, "--conf", conf, "--stop-stage", 5, **options)

    run({"train": str(write_conf(tmp_path / "tiny.yaml", VOCODER)), "steps": 4, "finetune_steps": 2})
    assert "32 recordings, none left out" in (work / "exp/v/log/vocoder.1.log").read_text()
    espemg("pack", work / "exp/v", "-o", tmp_path / "model")
    u = next(u for u in read_data_dir(work / "data/test") if u.mode == "silent")
    made = soundfile.read(work / f"exp/v/decode/test/wav/{u.id}.wav")[0]
    np.testing.assert_allclose(library.load(tmp_path / "model").convert(u.load_emg()).samples, made, atol=1e-3)
    copied = shutil.copytree(next((work / "dump/vocoder").glob("*/checkpoint.pkl")).parent, tmp_path / "own")
    assert "Vocoding" in run({"checkpoint": str(copied / "checkpoint.pkl")})
    assert not np.array_equal(soundfile.read(work / f"exp/v/decode/test/wav/{u.id}.wav")[0], made)
    write_conf(copied / "config.yml", yaml.safe_load((copied / "config.yml").read_text()), window="hamming")
    assert "has the window 'hamming'" in run({"checkpoint": str(copied / "checkpoint.pkl")}, fails=True)


def test_the_vocoder_resumes_and_keeps_short_and_clipping_files(wavegan, tmp_path, caplog):
    from espemg.features.acoustic import AcousticSettings
    from espemg.vocoders.wavegan import training

    acoustic = AcousticSettings(features="mel")
    config = training.training_config(str(write_conf(tmp_path / "tiny.yaml", VOCODER)), acoustic)
    clips = [(np.ones(700, "f"), np.random.default_rng(0).normal(size=(3, 80)).astype("f"))] * 2
    training.train(tmp_path / "v", config | {"train_max_steps": 2}, clips, clips)
    (tmp_path / "v/work").mkdir()
    (tmp_path / "v/checkpoint.pkl").rename(tmp_path / "v/work/checkpoint-2steps.pkl")
    (tmp_path / "v/work/checkpoint-4steps.pkl").write_bytes(b"cut short")
    with caplog.at_level("INFO"):
        training.train(tmp_path / "v", config | {"train_max_steps": 3}, clips, clips)
    assert "resuming the vocoder after step 2" in caplog.text
    assert torch.load(tmp_path / "v/checkpoint.pkl")["steps"] == 3


@pytest.mark.parametrize("preset", ["quick", "paper", "small", "multi_band_melgan"])
def test_each_preset_makes_a_generator_that_decodes(wavegan, tmp_path, preset):
    from espemg.features.acoustic import AcousticSettings
    from espemg.vocoders.wavegan import generator, training

    config = training.training_config(preset, AcousticSettings(features="mel")) | {"version": "0.6.1"}
    weights = {
        part: getattr(wavegan.load_models(), config[f"{part}_type"])(**config[f"{part}_params"]).state_dict()
        for part in ("generator", "discriminator")
    }
    torch.save({"model": weights}, tmp_path / "c.pkl")
    write_conf(tmp_path / "config.yml", config)
    np.save(tmp_path / "stats.npy", np.ones((2, 80)))
    assert generator.Generator.read(tmp_path / "c.pkl")(np.zeros((3, 80), "f")).shape == (768,)
    torch.save({"model": weights, "code": shutil.Error()}, tmp_path / "c.pkl")
    with pytest.raises(library.EspemgError, match="more than the weights"):
        generator.Generator.read(tmp_path / "c.pkl")


def test_the_documented_layout(tmp_path):
    root, rng = tmp_path / "录音", np.random.default_rng(0)
    texts = [f"{'一二三四五六七八九十'[n]}个人" for n in range(8)] + ["ni3 hao3", "xiè xie"]
    for speaker in ("li", "wang"):
        for n in range(10):
            (folder := root / speaker / f"s{n}").mkdir(parents=True)
            soundfile.write(folder / "vocal.wav", rng.normal(0, 0.1, 8000), 16000)
            for take in ("vocal", "silent1", "Silent2"):
                np.save(folder / f"{take}.npy", rng.normal(size=(1000, 5)))
    (root / "text").write_text("".join(f"s{n} {text}\r\n" for n, text in enumerate(texts)), "gbk")
    recipe("mandarin", "--corpus", root, "--work-dir", tmp_path / "w", "--stop-stage", 0)
    splits = [read_data_dir(tmp_path / "w/data" / name) for name in ("train", "dev", "test")]
    assert [(len(part), len({u.text for u in part})) for part in splits] == [(48, 8), (6, 1), (6, 1)]
    (u,) = (u for part in splits for u in part if u.id == "wang-s9-silent2")
    assert (u.text, u.parallel, u.rate) == ("xie4 xie5", "wang-s9-vocal", 2000)
    (root / "li/s0/vocal.wav").unlink()
    assert "holds vocal.wav" in recipe("mandarin", "--work-dir", tmp_path / "w", "--stop-stage", 0, fails=True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"emg": {"hop_ms": 10}}, "Make them equal"),
        ({"vocoder": {"name": "world"}}, "needs 'acoustic.features: cepstra'"),
        ({"vocoder": {"name": "parallel_wavegan"}}, "takes either"),
        ({"score": {"judge": "moonshine"}}, "does not know"),
    ],
)
def test_settings_that_disagree_are_refused_before_any_work(tmp_path, changes, message):
    conf = write_conf(tmp_path / "c.yaml", TINY, **changes)
    assert message in recipe("mandarin", "--work-dir", tmp_path / "w", "--conf", conf, fails=True)
    assert not (tmp_path / "w").exists()
