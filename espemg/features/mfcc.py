"""The features that acoustic recognisers and the embedded aligner take from audio."""

import numpy as np

from espemg.features.acoustic import periodograms
from espemg.formats.signals import Signal

RATE = 16000

_BANDS, _CEPSTRA = 26, 13


def mfcc(audio: Signal) -> np.ndarray:
    from scipy.fft import dct

    power = periodograms(audio.resampled(RATE), frame_ms=30)
    mel = np.log1p(np.linspace(0, RATE / 2, power.shape[1]) / 700)
    centres, spacing = np.linspace(np.log1p(60 / 700), mel[-1], _BANDS + 2, retstep=True)
    filters = np.maximum(0, 1 - np.abs(mel[:, None] - centres[1:-1]) / spacing)
    return dct(np.log(power @ filters), norm="ortho")[:, :_CEPSTRA]
