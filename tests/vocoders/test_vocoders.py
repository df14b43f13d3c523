from unittest.mock import patch

import numpy as np
import pytest

from espemg.features.acoustic import AcousticSettings, acoustic_features
from espemg.formats.signals import Signal, read_audio
from espemg.scoring import naturalness
from espemg.scoring.metrics import feature_measures, stoi
from espemg.vocoders.mlsa import MlsaFilter
from espemg.vocoders.synthesis import VocoderSettings, limit, resynthesise, vocode
from espemg.vocoders.wavegan.generator import Generator

SETTINGS = AcousticSettings()


def test_the_mlsa_filter_equals_sptks(pysptk, speech):
    cepstra = acoustic_features(speech, SETTINGS)[20:100, :25].astype(np.float64)
    excitation = np.random.default_rng(0).normal(size=160 * len(cepstra))
    synthesiser = pysptk.synthesis.Synthesizer(pysptk.synthesis.MLSADF(24, 0.42, pd=5), 160)
    theirs = synthesiser.synthesis(np.append(excitation, 0), pysptk.mc2b(cepstra, 0.42))[:-1]
    ours = MlsaFilter(24, 0.42)
    pieces = [ours(excitation[:1600], cepstra[:10]), ours(excitation[1600:], cepstra[10:])]
    np.testing.assert_allclose(np.concatenate(pieces), theirs, atol=1e-7)


@pytest.mark.parametrize("name", ["mlsa", "world"])
def test_copy_synthesis_keeps_timing_level_and_spectrum(speech, name):
    features = acoustic_features(speech, SETTINGS)
    audio = vocode(features, SETTINGS, VocoderSettings(name))
    assert len(audio.samples) == 160 * len(features)
    assert stoi(audio, speech) > 0.88
    assert 0.75 < audio.samples.std() / speech.samples.std() < 1.33
    assert feature_measures(acoustic_features(audio, SETTINGS), features)["mcd"][0] < 4


def test_the_postfilter_keeps_the_level(speech):
    features = acoustic_features(speech, SETTINGS)
    plain, sharp = (vocode(features, SETTINGS, VocoderSettings("world", p)).samples for p in (0, 0.3))
    assert 0.7 < sharp.std() / plain.std() < 1.3
    assert not np.allclose(plain, sharp, atol=1e-3)


def test_peaks_are_limited_and_the_rest_is_untouched():
    np.testing.assert_allclose(limit(np.array([0.5, -0.8, 40, -40])), [0.5, -0.8, 0.99, -0.99], atol=1e-6)


def test_hifigan_in_its_authors_layout_copies_speech(wavegan, real_data):
    speech = read_audio(sorted((real_data / "mandarin/aishell/wav").iterdir())[1])
    generator = Generator.read(real_data / "hifigan_lj_v2/generator_v2")
    copy = resynthesise(speech, SETTINGS, generator)
    assert (copy.rate, len(copy.samples)) == (speech.rate, len(speech.samples))
    assert stoi(copy, speech) > max(0.8, *(stoi(Signal(np.roll(copy.samples, n), 16000), speech) for n in (-93, 93)))
    assert 0.5 < copy.samples.std() / speech.samples.std() < 2


def test_naturalness_equals_speechmos(speech):
    from speechmos import dnsmos

    audio = Signal(np.resize(speech.samples, 144_160).astype(np.float32), 16000)
    with patch.object(dnsmos.ort, "InferenceSession"):
        features = dnsmos.DNSMOS("", "").audio_melspec(audio.samples[:-160])
    np.testing.assert_allclose(naturalness._features(audio.samples[:-160]), features, atol=2e-3)
    noisy = Signal(audio.samples + np.random.default_rng(0).normal(0, 0.05, len(audio.samples)), 16000)
    assert 1 < naturalness.naturalness(noisy) < naturalness.naturalness(audio) - 0.5 < 5
