"""The front end that fits itself to the amplifier."""

import numpy as np
import pytest

from espemg.features.band_powers import BandPowers, band_edges
from espemg.formats.signals import Signal


def noise(seed, channels=3, rate=1000, seconds=4):
    return Signal(np.random.default_rng(seed).normal(size=(seconds * rate, channels)), rate)


@pytest.mark.parametrize("rate", [200, 300, 1000, 4000])
def test_a_tone_has_its_power_in_the_band_that_holds_it_at_any_rate(rate):
    edges = [*band_edges(rate), min(0.45 * rate, 450)]
    front_end = BandPowers(np.eye(1), np.zeros(0))
    for band in range(3):
        hz = np.sqrt(edges[band] * edges[band + 1])
        tone = Signal(2 * np.sin(2 * np.pi * hz * np.arange(2 * rate) / rate)[:, None], rate)
        powers = np.exp(front_end(tone)[50:150]).mean(axis=0)
        assert powers.argmax() == band
        # The bands add up to all that lies above the slow wave, so their amplitudes add up to that of the tone.
        assert np.sqrt(powers).sum() == pytest.approx(np.sqrt(2) * (1 - 1 / (1 + (hz / 22) ** 6)), rel=0.03)


def test_a_common_signal_is_taken_out_and_independent_channels_are_left_alone():
    def burst_stands_out(front_end, emg):
        powers = front_end(emg)[:, 3]
        return powers[210:290].mean() - powers[:190].mean()

    takes = [Signal(noise(n).samples + 5 * noise(n + 10, 1).samples, 1000) for n in range(3)]
    burst = takes[0].samples.copy()
    burst[2000:3000, 0] += 4 * noise(20, 1, seconds=1).samples[:, 0]
    assert burst_stands_out(BandPowers(np.eye(3), np.zeros(0)), Signal(burst, 1000)) < 0.8
    assert burst_stands_out(BandPowers.fit(takes, slow_wave=False), Signal(burst, 1000)) > 1.8
    unmixing = BandPowers.fit([noise(n) for n in range(3)], slow_wave=False).unmixing
    np.testing.assert_array_equal(unmixing, np.diag(np.diag(unmixing)))


def test_the_slow_wave_keeps_movement_and_loses_drift():
    time = np.arange(8000) / 1000
    movement, drift = np.sin(2 * np.pi * 3 * time), 300 + 20 * time
    wave = BandPowers(np.eye(1), np.ones(1))(Signal((movement + drift)[:, None], 1000))[:, 3]
    np.testing.assert_allclose(np.sinh(wave)[300:500], movement[5::10][300:500], atol=0.1)


def test_the_unit_of_the_samples_does_not_matter():
    takes = [noise(n) for n in range(2)]
    volts = [Signal(1e-6 * take.samples, take.rate) for take in takes]
    np.testing.assert_allclose(BandPowers.fit(volts, True)(volts[0]), BandPowers.fit(takes, True)(takes[0]), atol=1e-4)
