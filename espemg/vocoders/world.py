"""WORLD synthesis (Morise, Yokomori and Ozawa, 2016) from mel-cepstra."""

import numpy as np
import pyworld

from espemg.core.frames import FRAME_RATE
from espemg.features.acoustic import CEPSTRUM, AcousticSettings, f0_track
from espemg.features.mel_cepstrum import warped_cosines


def synthesise(features: np.ndarray, settings: AcousticSettings) -> np.ndarray:
    """No system predicts aperiodicity, so voiced frames get a fixed one that rises with frequency."""
    bins = pyworld.get_cheaptrick_fft_size(settings.rate) // 2 + 1
    padded = np.vstack([features[0], features, features[-1]])
    envelope = np.exp(2 * padded[:, CEPSTRUM] @ warped_cosines(bins, settings.order + 1, settings.alpha))
    f0 = f0_track(padded)
    decibels = np.interp(np.linspace(0, settings.rate / 2, bins), [0, 3000, 8000], [-60, -15, -1])
    aperiodicity = np.where(f0[:, None] > 0, 10 ** (decibels / 20), 1.0)
    samples = pyworld.synthesize(f0, envelope, aperiodicity, settings.rate, 1000 / FRAME_RATE)
    hop = settings.rate // FRAME_RATE
    return samples[hop // 2 :][: len(features) * hop]
