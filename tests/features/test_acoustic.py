import numpy as np
import pytest

from espemg.features.acoustic import AcousticSettings, acoustic_features, f0_track, periodograms
from espemg.features.mel_cepstrum import mel_cepstra
from espemg.formats.signals import Signal, read_audio


def distance_from_sptk(pysptk, audio, order, alpha):
    power = periodograms(audio, 32)
    theirs = np.stack([pysptk.mcep(row, order, alpha, maxiter=100, threshold=1e-8, itype=4) for row in power])
    return 10 / np.log(10) * np.sqrt(2 * ((mel_cepstra(power, order, alpha) - theirs) ** 2).sum(axis=1))


@pytest.mark.parametrize(("order", "alpha"), [(24, 0.42), (12, 0.3)])
def test_mel_cepstra_equal_sptks(pysptk, speech, order, alpha):
    assert distance_from_sptk(pysptk, speech, order, alpha).max() < 0.01


def test_mel_cepstra_of_real_speech_equal_sptks(pysptk, real_data):
    audio = read_audio(real_data / "EMG-UKA-Trial-Corpus/audio/002/001/a_002_001_0100.wav")
    assert distance_from_sptk(pysptk, audio, 24, 0.42).max() < 0.01


def test_f0_and_voicing_of_a_buzz_between_silences():
    t = np.arange(8000) / 16000
    buzz = sum(np.sin(2 * np.pi * 140 * k * t) / k for k in range(1, 20)) / 5
    features = acoustic_features(Signal(np.pad(buzz, 4000), 16000), AcousticSettings())
    assert features.shape == (100, 27)
    np.testing.assert_allclose(f0_track(features)[30:70], 140, atol=2)
    assert not f0_track(features)[:20].any()
    assert np.isfinite(features).all()


def test_spectra_with_deep_holes_do_not_make_the_analysis_diverge():
    rng = np.random.default_rng(0)
    power = rng.exponential(size=(3000, 257)) ** 3 * np.logspace(0, -5, 257)
    power[:, :2] = power[:, 243:] = 1e-10
    assert np.abs(mel_cepstra(power, 24, 0.42)[:, 1:]).max() < 10


def test_the_hamming_window_equals_scipys(speech):
    from scipy.signal import periodogram

    frame = speech.samples[50 * 160 + 80 - 216 :][:432]
    theirs = periodogram(frame, 1, np.hamming(432), 512, detrend=False, return_onesided=False)[1][:257]
    np.testing.assert_allclose(periodograms(speech, 27, "hamming")[50], theirs, rtol=1e-3, atol=1e-9)
    assert AcousticSettings(window="hamming").signature != AcousticSettings().signature
