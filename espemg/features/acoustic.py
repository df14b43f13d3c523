"""Acoustic features. A frame holds the mel-cepstrum, log F0 and voicing between 0 and 1; or else log mel bands."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from espemg.core.errors import EspemgError
from espemg.core.frames import FRAME_RATE, count_frames, cut_windows, window_starts
from espemg.core.settings import added, bounded
from espemg.features.mel import MelSettings, log_mels
from espemg.features.mel_cepstrum import mel_cepstra
from espemg.formats.signals import Signal

CEPSTRUM, LOG_F0, VOICING = slice(0, -2), -2, -1

_NOISE_FLOOR = 1e-10  # about the power of 16-bit quantisation noise


@dataclass(frozen=True)
class AcousticSettings:
    features: Literal["cepstra", "mel"] = "cepstra"
    rate: int = bounded(16000, at_least=8000, at_most=48000)
    frame_ms: float = bounded(32.0, at_least=16, at_most=128)
    order: int = bounded(24, at_least=2, at_most=60)
    alpha: float = bounded(0.42, at_least=0, at_most=0.6)
    f0_min: float = bounded(60.0, at_least=30)
    f0_max: float = bounded(400.0, at_most=1200)
    mel: MelSettings = MelSettings()
    window: Literal["blackman", "hamming"] = added("blackman")  # of the cepstra

    def __post_init__(self) -> None:
        if (self.rate % FRAME_RATE and self.features == "cepstra") or self.f0_min >= self.f0_max:
            raise EspemgError(
                "For cepstra 'acoustic.rate' must be a multiple of 100, and 'acoustic.f0_min' below 'acoustic.f0_max'."
            )
        if self.features == "mel" and 2 * self.mel.f_max > self.rate:
            raise EspemgError("'acoustic.mel.f_max' lies above half of 'acoustic.rate'. Lower it.")

    @property
    def signature(self) -> list[object]:
        """What the meaning of cepstra depends on."""
        return [self.features, self.rate, self.frame_ms, self.order, self.alpha] + [self.window] * (
            self.window != "blackman"
        )

    @property
    def hop_ms(self) -> float:
        return 1000 * self.mel.hop / self.rate if self.features == "mel" else 1000 / FRAME_RATE


def acoustic_features(audio: Signal, settings: AcousticSettings) -> np.ndarray:
    """[frames, order + 3] or [frames, bands]. Log F0 is interpolated through unvoiced frames."""
    audio = audio.resampled(settings.rate)
    if settings.features == "mel":
        return log_mels(audio.samples, settings.rate, settings.mel)
    return np.hstack([cepstra_of(audio, settings), pitch_features(audio, settings)]).astype(np.float32)


def cepstra_of(audio: Signal, settings: AcousticSettings) -> np.ndarray:
    power = periodograms(audio.resampled(settings.rate), settings.frame_ms, settings.window)
    return mel_cepstra(power, settings.order, settings.alpha)


def pitch_features(audio: Signal, settings: AcousticSettings) -> np.ndarray:
    """[frames, 2]: log F0 and voicing."""
    from espemg.features.pitch import track_f0

    f0 = track_f0(audio, settings.f0_min, settings.f0_max)
    voiced = np.flatnonzero(f0)
    log_f0 = np.full(len(f0), 0.5 * np.log(settings.f0_min * settings.f0_max))
    if len(voiced):
        log_f0 = np.interp(np.arange(len(f0)), voiced, np.log(f0[voiced]))
    return np.column_stack([log_f0, f0 > 0])


def periodograms(audio: Signal, frame_ms: float, shape: str = "blackman") -> np.ndarray:
    """[frames, bins], under a window of unit energy."""
    length = round(frame_ms * audio.rate / 1000)
    starts = window_starts(count_frames(len(audio.samples), audio.rate), audio.rate, length)
    window = np.hamming(length) if shape == "hamming" else np.blackman(length)
    frames = cut_windows(audio.samples, starts, length) * (window / np.linalg.norm(window))
    return np.abs(np.fft.rfft(frames, 1 << (length - 1).bit_length())) ** 2 + _NOISE_FLOOR


def is_voiced(features: np.ndarray) -> np.ndarray:
    return features[:, VOICING] > 0.5


def f0_track(features: np.ndarray) -> np.ndarray:
    """Hz, and 0 in unvoiced frames."""
    hz = np.exp(np.clip(features[:, LOG_F0].astype(np.float64), np.log(30), np.log(1200)))
    return np.where(is_voiced(features), hz, 0.0)
