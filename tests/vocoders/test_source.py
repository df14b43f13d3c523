"""The harmonic source, and the Parallel WaveGAN that refines it."""

import numpy as np
import pytest
import torch

from espemg.features.acoustic import AcousticSettings
from espemg.features.pitch import track_f0
from espemg.formats.signals import Signal
from espemg.vocoders import griffin_lim
from espemg.vocoders.wavegan import training
from espemg.vocoders.wavegan.generator import Generator
from espemg.vocoders.wavegan.mel_input import MelInput
from espemg.vocoders.wavegan.source import harmonic_source

MELS = AcousticSettings(features="mel")
WANTED = MelInput.of_recipe(MELS)


def vowel(hz):
    """A second of pulses, each of which rings at 600 and 1500 Hz."""
    times = np.arange(160) / 16000
    ringing = np.exp(-500 * times) * (np.sin(2 * np.pi * 600 * times) + np.sin(2 * np.pi * 1500 * times))
    return Signal(0.2 * np.convolve(np.arange(16000) % (16000 // hz) == 0, ringing)[:16000], 16000)


def peakiness(samples):
    return np.mean(samples[2000:14000] ** 4) / np.mean(samples[2000:14000] ** 2) ** 2


@pytest.mark.parametrize("hz", [100, 160, 250])
def test_the_source_has_the_pitch_and_the_bands(hz):
    mels = WANTED.analyse(vowel(hz))
    source = Signal(harmonic_source(mels, WANTED), 16000)
    assert len(source.samples) == 256 * len(mels)
    assert np.median(track_f0(source, 60, 400)) == pytest.approx(hz, rel=0.02)
    loud = mels > mels.max() - 1.5
    assert np.abs(WANTED.analyse(source)[: len(mels)] - mels)[loud].mean() < 0.1


def test_it_keeps_the_pulses_of_a_low_voice_which_griffin_lim_smears():
    mels = WANTED.analyse(vowel(100))
    assert peakiness(harmonic_source(mels, WANTED)) > 1.5 * peakiness(griffin_lim.synthesise(mels, MELS))


@pytest.mark.parametrize("level", [-10, -3, 5])
def test_flat_bands_of_any_level_give_finite_samples(level):
    assert np.isfinite(harmonic_source(np.full((8, 80), level, np.float32), WANTED)).all()


def test_the_generator_starts_as_its_source_and_learns_what_that_lacks(wavegan, speech, tmp_path, caplog):
    """The recording is given half the level that its mels say, which only training can find out."""
    mels, config = WANTED.analyse(speech), training.training_config("quick", MELS) | {"log_interval_steps": 30}
    caplog.set_level("INFO", "espemg")
    clips, source, made = [(speech.samples / 2, mels)] * 4, harmonic_source(mels, WANTED), {}
    for steps in (1, 60):
        torch.manual_seed(0)
        training.train(tmp_path / str(steps), training.with_steps(config, steps), clips, clips[:1])
        made[steps] = Generator.read(tmp_path / str(steps) / training.CHECKPOINT)(mels)
    np.testing.assert_allclose(made[1], source, atol=1e-6)
    assert made[60].std() / source.std() == pytest.approx(0.5, abs=0.12)
    assert "(Steps: 60) train/generator_loss = " in caplog.text
