import numpy as np
import pytest
from scipy.signal import get_window

from espemg.features.acoustic import AcousticSettings, acoustic_features
from espemg.features.conditioning import Conditioning, condition, find_mains
from espemg.features.emg import EmgSettings, emg_features, split_bands, split_features
from espemg.formats.signals import Signal
from espemg.scoring.metrics import stoi
from espemg.vocoders.synthesis import VocoderSettings, vocode

MEL = AcousticSettings(features="mel")
TIMES = np.arange(8000)[:, None] / 2000


def test_mels_equal_parallel_wavegans(wavegan, speech):
    theirs = wavegan.load("bin.preprocess").logmelfilterbank(speech.samples, 16000, fmin=80, fmax=7600)
    np.testing.assert_allclose(acoustic_features(speech, MEL), theirs, atol=1e-4)


def test_griffin_lim_restores_the_spectrogram(speech):
    mels = acoustic_features(speech, MEL)
    audio = vocode(mels, MEL, VocoderSettings())
    assert len(audio.samples) == 256 * len(mels)
    assert np.abs(acoustic_features(audio, MEL)[:-1] - mels).mean() < 0.08
    assert stoi(audio, speech) > 0.9
    assert len(vocode(mels[:1], MEL, VocoderSettings()).samples) == 256


@pytest.mark.parametrize(("rate", "frame_ms", "length"), [(2000, 64, 128), (1000, 27, 27)])
def test_the_stft_features(rate, frame_ms, length):
    samples = np.random.default_rng(0).normal(size=(2 * rate, 5))
    features = emg_features(
        Signal(samples, rate), EmgSettings(features="td_stft", frame_ms=frame_ms, hop_ms=16, delay_ms=0)
    )
    assert features.shape == (125, 5 * (7 + length // 2))
    assert rate != 2000 or features.shape[1] == 355
    start = int(10.5 * 0.016 * rate - length / 2 + 0.5)
    window, of_channel = samples[start : start + length, 2], features[10].reshape(5, -1)[2]
    np.testing.assert_allclose(
        of_channel[5:], [np.abs(window).mean(), *abs(np.fft.rfft(window * get_window("hann", length)))], atol=1e-4
    )


@pytest.mark.parametrize("mains", [49.3, 50.0, 60.6])
def test_the_notch_finds_the_mains_and_its_harmonics(mains):
    muscle = np.random.default_rng(0).normal(size=(8000, 2))
    hum = sum(20 / n * np.sin(2 * np.pi * n * mains * TIMES + n) for n in (1, 3, 7))
    assert find_mains(Signal(muscle + hum, 2000), None) == pytest.approx(mains, abs=0.02)
    clean = condition(Signal(muscle + hum, 2000), Conditioning(track_mains=True), "x")
    assert (clean.samples - muscle).std() < 0.25


@pytest.mark.parametrize(("hz", "gain"), [(1, 0), (4, 0.5), (100, 1), (400, 0.5), (800, 0)])
def test_the_band_pass(hz, gain):
    tone = np.sin(2 * np.pi * hz * TIMES)
    passed = condition(Signal(tone, 2000), Conditioning(band_pass_hz=(4, 400)), "x").samples
    assert passed[2000:-2000].std() / tone.std() == pytest.approx(gain, abs=0.02)


def test_the_features_split_at_134_hz():
    times = np.arange(1200)[:, None] / 600
    tones = 3 + 2 * np.sin(2 * np.pi * 230 * times + 0.3)
    mean = split_features(Signal(tones, 600))[20:-20, 0].mean(axis=0)
    np.testing.assert_allclose(mean, [3, 9, 2, 2 * 230 / 600, 4 / np.pi], rtol=0.02)
    for hz, share in ((110, 0.89), (134, 0.5), (160, 0.11)):  # a Butterworth filter of order 4, run twice
        tone = np.sin(2 * np.pi * hz * times)
        assert split_bands(Signal(tone, 600))[0][100:-100].std() / tone.std() == pytest.approx(share, abs=0.02)


@pytest.mark.parametrize(("split", "weights"), [("nine_point", "rectangular"), ("nine_point", "blackman")])
def test_the_nine_point_split_and_the_frame_weights(split, weights):
    x = np.random.default_rng(0).normal(size=600)
    low = np.convolve(np.convolve(x, np.ones(9) / 9, "same"), np.ones(9) / 9, "same")
    frame, window = slice(234, 253), np.blackman(19) if weights == "blackman" else np.ones(19)  # frame 40
    expected = [np.average(values[frame], weights=window) for values in (low, low**2, (x - low) ** 2)]
    np.testing.assert_allclose(split_features(Signal(x[:, None], 600), split, weights)[40, 0, :3], expected, rtol=1e-4)
