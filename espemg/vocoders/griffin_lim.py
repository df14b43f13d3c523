"""Mel spectrograms to waveforms by the fast Griffin-Lim algorithm (Perraudin, Balazs and Søndergaard, 2013).

torchaudio's fits the mels as closely, but it fails on a clip that is shorter than half a window, and it takes its first
phases from the global random generator.
"""

import numpy as np
import torch

from espemg.features.acoustic import AcousticSettings
from espemg.features.mel import filterbank

_ITERATIONS, _MOMENTUM = 32, 0.99
_UNMIXING_STEPS = 12


def synthesise(features: np.ndarray, settings: AcousticSettings) -> np.ndarray:
    s, length = settings.mel, len(features) * settings.mel.hop
    features = np.pad(features, ((0, 1), (0, 0)), mode="edge")
    magnitudes = _magnitudes(torch.from_numpy(10 ** np.minimum(features, 3)), filterbank(settings.rate, s)).T
    layout = (s.fft_size, s.hop, s.window, torch.hann_window(s.window))
    phases = torch.rand(magnitudes.shape, generator=torch.Generator().manual_seed(0))
    spectra, previous = torch.polar(magnitudes, 2 * torch.pi * phases), torch.zeros(())
    for _ in range(_ITERATIONS):
        samples = torch.istft(spectra, *layout, length=length)
        rebuilt = torch.stft(samples, *layout, pad_mode="constant", return_complex=True)
        spectra, previous = magnitudes * torch.sgn(rebuilt - _MOMENTUM / (1 + _MOMENTUM) * previous), rebuilt
    return torch.istft(spectra, *layout, length=length).numpy()


def bands_to_bins(bank: torch.Tensor) -> torch.Tensor:
    """[bands, bins]: each bin as the weighted mean of the bands that cover it."""
    return (bank / (bank.sum(dim=1, keepdim=True) + 1e-12)).T


def nearest_covered_bins(filters: np.ndarray) -> np.ndarray:
    """Beyond the outermost bands nothing is known; the nearest level is a better guess than silence."""
    first, last = filters.argmax(axis=0)[[0, -1]]
    return np.clip(np.arange(len(filters)), first, last)


def _magnitudes(mels: torch.Tensor, filters: np.ndarray) -> torch.Tensor:
    """A spectrum with these bands. Multiplicative updates keep it positive, where least squares leaves holes."""
    bank = torch.from_numpy(filters)
    spread = bands_to_bins(bank)
    spectra = (mels / bank.sum(dim=0).clamp(min=1e-12)) @ spread
    for _ in range(_UNMIXING_STEPS):
        spectra = spectra * ((mels / (spectra @ bank + 1e-12)) @ spread)
    return spectra[:, nearest_covered_bins(filters)]
