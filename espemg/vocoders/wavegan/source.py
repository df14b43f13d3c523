"""A rough waveform with the given mel spectrogram, for a small generator to refine.

Griffin-Lim leaves the phases of the harmonics unrelated, and turns those that the mel bands do not resolve into noise.
Its pitch is right, though. So that pitch drives a train of pulses, which is filtered until it has the given bands.
"""

import numpy as np
import torch
from scipy.signal import butter, sosfiltfilt

from espemg.core.frames import FRAME_RATE
from espemg.features.acoustic import AcousticSettings
from espemg.features.mel import filterbank
from espemg.features.pitch import track_f0
from espemg.formats.signals import Signal
from espemg.vocoders import griffin_lim
from espemg.vocoders.wavegan.mel_input import MelInput

_F0_RANGE_HZ = (60, 500)
_PULSES_BELOW_HZ = 4000  # above it, noise takes over
_BREATH = 0.03  # noise beside the pulses, as a share of their amplitude
_PASSES = 4  # more of them fit the bands better, and smear the pulses
_ENVELOPE_SECONDS = 0.0025  # of the cepstrum, which leaves out the pitch


def harmonic_source(mels: np.ndarray, wanted: MelInput) -> np.ndarray:
    """[frames * hop] samples, from [frames, bands] in base 10."""
    rough = griffin_lim.synthesise(mels, AcousticSettings(features="mel", rate=wanted.rate, mel=wanted.mel))
    f0 = track_f0(Signal(rough, wanted.rate), *_F0_RANGE_HZ)
    return _filtered_to(mels, _excitation(f0, len(rough), wanted.rate), wanted)


def _excitation(f0: np.ndarray, length: int, rate: int) -> np.ndarray:
    """Of unit power. `f0` has a value for every 10 ms, and 0 where it is unvoiced."""
    noise, voiced_frames = np.random.default_rng(0).standard_normal(length), np.flatnonzero(f0)
    if not len(voiced_frames):
        return noise
    frame_of_sample = np.arange(length) * FRAME_RATE / rate - 0.5
    hz = np.interp(frame_of_sample, voiced_frames, f0[voiced_frames])
    voicing = np.interp(frame_of_sample, np.arange(len(f0)), f0 > 0)
    # The sum of all harmonics below half the rate, in closed form.
    harmonics, half_phase = np.floor(0.49 * rate / hz), np.pi * np.cumsum(hz) / rate
    is_at_pulse = np.abs(np.sin(half_phase)) < 1e-6
    kernel = np.sin((2 * harmonics + 1) * half_phase) / np.where(is_at_pulse, 1, np.sin(half_phase))
    pulses = (np.where(is_at_pulse, 2 * harmonics + 1, kernel) - 1) / np.sqrt(2 * harmonics)
    low_pass = butter(2, min(_PULSES_BELOW_HZ, 0.45 * rate), fs=rate, output="sos")
    voice = sosfiltfilt(low_pass, pulses - noise) + (1 + _BREATH) * noise
    return voicing * voice + (1 - voicing) * noise


def _filtered_to(mels: np.ndarray, excitation: np.ndarray, wanted: MelInput) -> np.ndarray:
    """Each pass scales the short-time spectra by the ratio of the wanted bands to those that they have."""
    filters = filterbank(wanted.rate, wanted.mel)
    bank = torch.from_numpy(filters)
    spread, covered_bins = griffin_lim.bands_to_bins(bank), griffin_lim.nearest_covered_bins(filters)
    bands = torch.from_numpy(10 ** np.pad(np.clip(mels, -10, 3), ((0, 1), (0, 0)), mode="edge")).float()
    layout = (wanted.mel.fft_size, wanted.mel.hop, wanted.mel.window, torch.hann_window(wanted.mel.window))
    samples = torch.from_numpy(excitation).float()
    for number in range(_PASSES):
        spectra = torch.stft(samples, *layout, pad_mode="constant", return_complex=True).T
        log_gains = (torch.log(bands / (spectra.abs() @ bank + 1e-9)) @ spread)[:, covered_bins]
        if number == 0:
            log_gains = torch.complex(log_gains, _minimum_phase(log_gains, wanted.rate))
        samples = torch.istft((spectra * log_gains.exp()).T, *layout, length=len(excitation))
    return samples.numpy()


def _minimum_phase(log_gains: torch.Tensor, rate: int) -> torch.Tensor:
    """With these phases the filter rings after each pulse and not before it, as a vocal tract does."""
    cepstra = torch.fft.irfft(log_gains)
    return torch.fft.rfft(2 * cepstra[:, : round(_ENVELOPE_SECONDS * rate)], cepstra.shape[1]).imag
