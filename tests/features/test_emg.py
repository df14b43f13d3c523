import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from espemg.core.errors import EspemgError
from espemg.features.conditioning import Conditioning, condition, hum_harmonics, remove_hum
from espemg.features.emg import EmgSettings, emg_features
from espemg.features.live import CausalCleaner, LiveResampler
from espemg.features.spectral_mapping import apply_mapping, fit_mapping, power_density, psd_ratio
from espemg.features.transforms import Normaliser, fit_lda, stack
from espemg.formats.signals import Signal


def noise(samples, channels, seed=0):
    return np.random.default_rng(seed).normal(size=(samples, channels))


@pytest.mark.parametrize(("rate", "frame_ms"), [(600, 27), (600, 32), (2048, 32), (1925.926, 20)])
def test_td0_equals_the_papers_formulas(rate, frame_ms):
    x = noise(int(rate), 2)
    features = emg_features(Signal(x, rate), EmgSettings(frame_ms=frame_ms)).reshape(-1, 2, 5)
    v = np.convolve(x[:, 1], np.ones(9) / 9, "same")
    w = np.convolve(v, np.ones(9) / 9, "same")
    p = x[:, 1] - w
    length = round(frame_ms * rate / 1000)
    start = int(np.floor((0.405 - 0.05) * rate - length / 2 + 0.5))  # frame 40, 50 ms earlier
    w, p = w[start : start + length], p[start : start + length]
    expected = [w.mean(), (w**2).mean(), (p**2).mean(), np.mean(p[1:] * p[:-1] < 0), np.abs(p).mean()]
    np.testing.assert_allclose(features[40, 1], expected, rtol=1e-5, atol=1e-6)


def test_band_powers_find_a_tone():
    tone = np.sin(2 * np.pi * 150 * np.arange(600) / 600)[:, None]
    features = emg_features(Signal(tone, 600), EmgSettings(band_edges_hz=(10, 40, 100, 200)))
    assert features[50, 5:].argmax() == 2


def test_the_papers_array_gives_35_bipolar_channels():
    x = noise(2048, 40)
    x -= x.mean(axis=0)
    derived = condition(Signal(x, 2048), Conditioning(bipolar_rows=(8,) * 5), "u").samples
    assert derived.shape == (2048, 35)
    np.testing.assert_allclose(derived[:, 7], x[:, 9] - x[:, 8], atol=1e-9)
    kept = condition(Signal(x, 2048), Conditioning(bipolar_rows=(8,) * 5, exclude_channels=(1, 35)), "u").samples
    np.testing.assert_allclose(kept, derived[:, 1:34], atol=1e-9)


def test_a_dead_channel_is_named_unless_excluded():
    x = noise(600, 3)
    x[:, 2] = 5
    with pytest.raises(EspemgError, match="u: channel 3 is dead"):
        condition(Signal(x, 600), Conditioning(exclude_channels=(1,)), "u")
    assert condition(Signal(x, 600), Conditioning(exclude_channels=(3,)), "u").samples.shape == (600, 2)


@pytest.mark.parametrize(("causal", "settled"), [(False, 0), (True, 300)])
def test_hum_twenty_decibels_above_the_signal_is_removed(causal, settled):
    x, t = noise(2400, 1), np.arange(2400)[:, None] / 600
    hum = 14 * np.sin(2 * np.pi * 50.02 * t + 1) + 3 * np.sin(2 * np.pi * 250.1 * t) + 100
    clean = condition(Signal(x + hum, 600), Conditioning(mains_hz=50, causal=causal), "u").samples
    assert (clean - x)[settled:].std() < (0.9 if causal else 0.3)


@pytest.mark.parametrize("length", [1, 40, 424, 425, 601, 3001])  # with the window, 424 just fills an FFT of 1,024
def test_hum_removal_equals_direct_convolution_at_any_length(length):
    x, window = noise(length, 1)[:, 0], np.hanning(601)

    def smoothed(values):
        return np.convolve(values, window)[300 : 300 + length]

    expected = x.copy()
    for omega, share in zip(*hum_harmonics(600, 50), strict=True):
        carrier = np.exp(1j * omega * np.arange(length))
        expected -= (smoothed(x / carrier) / smoothed(np.ones(length)) * carrier).real / share
    np.testing.assert_allclose(remove_hum(Signal(x[:, None], 600), 50).samples[:, 0], expected, atol=1e-9)


def test_live_processing_does_not_depend_on_the_pieces():
    x = noise(1000, 2)
    for make in (
        lambda: CausalCleaner(2, 600, *hum_harmonics(600, 50)),
        lambda: LiveResampler(1000, 600),
        lambda: LiveResampler(250, 600),
    ):
        piecewise = make()
        pieces = np.concatenate([piecewise(piece) for piece in np.split(x, [1, 2, 9, 400, 403])])
        np.testing.assert_allclose(pieces, make()(x), atol=1e-12)


def test_live_resampling_keeps_a_tone():
    output = LiveResampler(2048, 600)(np.sin(2 * np.pi * 110 * np.arange(2048) / 2048)[:, None])[:, 0]
    np.testing.assert_allclose(output[10:], np.sin(2 * np.pi * 110 * np.arange(len(output)) / 600)[10:], atol=0.01)


def test_spectral_mapping_undoes_a_filter():
    def pair(seed):
        muffled = np.convolve(noise(3000, 1, seed)[:, 0], [0.4, 0.2], "same")[:, None]
        return Signal(muffled, 600), Signal(noise(2700, 1, seed + 100), 600)

    factors = fit_mapping(map(pair, range(20)))
    silent, audible = pair(50)
    assert psd_ratio(power_density(audible), power_density(silent)) > 15
    assert abs(np.log(power_density(apply_mapping(silent, factors)) / power_density(audible)).mean()) < 0.1


def test_stacking_and_normalising():
    assert stack(np.array([[1], [2], [3]]), 1).tolist() == [[1, 1, 2], [1, 2, 3], [2, 3, 3]]
    x = noise(50, 3) * [1, 1e-7, 0] + [5, 0, 2]
    normaliser = Normaliser.fit([x[:20], x[20:]])
    np.testing.assert_allclose(normaliser(x).std(axis=0), [1, 1, 0], atol=1e-5)
    np.testing.assert_allclose(normaliser.undo(normaliser(x)), x, atol=1e-5)


def test_lda_equals_scikit_learns():
    labels = np.arange(900) % 4
    x = (noise(900, 6) + noise(4, 6, 1)[labels]) @ noise(6, 6, 2)
    ours = x @ fit_lda([(x[:100], labels[:100]), (x[100:], labels[100:])], 5, 3).T
    theirs = LinearDiscriminantAnalysis(solver="eigen").fit(x, labels).transform(x)
    np.testing.assert_allclose(np.abs(ours), np.abs(theirs), atol=0.02)
