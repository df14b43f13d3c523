"""Signal processing beside librosa, pysptk and dtaidistance."""

import importlib
import importlib.util
import sys
import types
from collections.abc import Sequence
from typing import Any

import numpy as np
from measure import Case

from espemg.align import dtw
from espemg.core.frames import cut_windows, window_starts
from espemg.data.datadir import Utterance
from espemg.features.acoustic import AcousticSettings, cepstra_of
from espemg.features.conditioning import condition
from espemg.features.emg import EmgSettings, emg_features
from espemg.formats.signals import Signal
from espemg.vocoders.mlsa import MlsaFilter

SSRNET = EmgSettings(features="td_stft", frame_ms=64, hop_ms=1000 / 60, delay_ms=0)  # a hop of whole samples
ACOUSTIC, HOP = AcousticSettings(), 160


def sptk() -> Any:
    # It imports pkg_resources, which setuptools no longer ships, only to find its example files.
    if "pkg_resources" not in sys.modules and importlib.util.find_spec("pkg_resources") is None:
        sys.modules["pkg_resources"] = types.ModuleType("pkg_resources")
    return importlib.import_module("pysptk")


def conditioned(utterances: Sequence[Utterance]) -> list[Signal]:
    signals = (condition(u.load_emg(), SSRNET, u.id) for u in utterances)
    return [Signal(signal.samples.astype(np.float32), signal.rate) for signal in signals]


def emg(utterances: Sequence[Utterance]) -> Case:
    import librosa
    from scipy.ndimage import convolve1d

    signals, length, hop = conditioned(utterances[:200]), 38, 10

    def composed(signal: Signal) -> np.ndarray:
        x = np.pad(signal.samples.T, ((0, 0), ((length - hop) // 2,) * 2), mode="symmetric")
        low = convolve1d(x, np.convolve(np.ones(9), np.ones(9)) / 81, axis=1)
        high, layout = x - low, dict[str, Any](frame_length=length, hop_length=hop)
        mean, rectified, absolute = (
            librosa.util.frame(y, **layout).mean(axis=1, keepdims=True) for y in (low, abs(high), abs(x))
        )
        powers = [librosa.feature.rms(y=y, center=False, **layout) ** 2 for y in (low, high)]
        crossings = librosa.feature.zero_crossing_rate(high, center=False, **layout) * length / (length - 1)
        spectra = abs(librosa.stft(x, n_fft=length, hop_length=hop, center=False))
        features = np.concatenate([mean, *powers, crossings, rectified, absolute, spectra], axis=1)
        return features.transpose(2, 0, 1).reshape(features.shape[2], -1)

    def agree(ours: list[np.ndarray], theirs: list[np.ndarray]) -> tuple[str, bool]:
        a, b = (np.concatenate([features[2:-2] for features in side]) for side in (ours, theirs))
        error = float((np.abs(a - b).mean(axis=0) / b.std(axis=0)).max())
        return f"within {error:.0e} of each deviation", error < 1e-3

    peers = {"librosa": lambda: [composed(signal) for signal in signals]}
    seconds = sum(signal.seconds for signal in signals)
    return Case("TD and STFT features", 10, lambda: [emg_features(s, SSRNET) for s in signals], peers, agree, seconds)


def analysis(utterances: Sequence[Utterance]) -> Case:
    sounds, pysptk = [u.load_audio() for u in utterances[:6]], sptk()

    def theirs(audio: Signal) -> np.ndarray:
        starts, window = window_starts(len(audio.samples) // HOP, audio.rate, 512), np.blackman(512)
        frames = cut_windows(audio.samples, starts, 512) * (window / np.linalg.norm(window))
        return pysptk.mcep(frames, ACOUSTIC.order, ACOUSTIC.alpha, etype=1, eps=1e-10)

    def agree(ours: list[np.ndarray], others: list[np.ndarray]) -> tuple[str, bool]:
        gap = 10 / np.log(10) * np.sqrt(2 * ((np.concatenate(ours) - np.concatenate(others)) ** 2).sum(axis=1)).mean()
        return f"{gap:.4f} dB apart", gap < 0.01

    peers, seconds = {"pysptk": lambda: list(map(theirs, sounds))}, sum(audio.seconds for audio in sounds)
    return Case("mel-cepstral analysis", 10, lambda: [cepstra_of(s, ACOUSTIC) for s in sounds], peers, agree, seconds)


def synthesis(utterances: Sequence[Utterance]) -> Case:
    pysptk = sptk()
    cepstra = np.concatenate([cepstra_of(u.load_audio(), ACOUSTIC) for u in utterances[:6]])
    noise = np.random.default_rng(0).standard_normal(len(cepstra) * HOP)

    def theirs() -> np.ndarray:
        filter_ = pysptk.synthesis.MLSADF(ACOUSTIC.order, ACOUSTIC.alpha, pd=5)
        return pysptk.synthesis.Synthesizer(filter_, HOP).synthesis(noise, pysptk.mc2b(cepstra, ACOUSTIC.alpha))

    def agree(ours: np.ndarray, other: np.ndarray) -> tuple[str, bool]:
        ratio = 10 * np.log10((other[:-HOP] ** 2).sum() / ((ours - other)[:-HOP] ** 2).sum())
        return f"difference {ratio:.0f} dB below the signal", ratio > 60

    def ours() -> np.ndarray:
        return MlsaFilter(ACOUSTIC.order, ACOUSTIC.alpha)(noise, cepstra)

    return Case("MLSA synthesis", 5, ours, {"pysptk": theirs}, agree, len(cepstra) / 100)


def warping(utterances: Sequence[Utterance]) -> Case:
    import librosa
    from dtaidistance import dtw_ndim

    from espemg.features.transforms import Normaliser

    features = [emg_features(signal, SSRNET) for signal in conditioned(utterances[:60])]
    normalised = list(map(Normaliser.fit(features), features))
    pairs = list(zip(normalised[::2], normalised[1::2], strict=True))
    wide = [(a.astype(np.float64), b.astype(np.float64)) for a, b in pairs]

    def cost(paths: list[np.ndarray]) -> float:
        return sum(np.linalg.norm(a[p[:, 0]] - b[p[:, 1]], axis=1).sum() for (a, b), p in zip(wide, paths, strict=True))

    def by_dtaidistance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        from dtaidistance.dtw import best_path

        return np.array(best_path(dtw_ndim.warping_paths_fast(a, b, inner_dist="euclidean")[1]))

    # The peers make their own cost matrices in float64 alone. Every side adds up the costs in float64.
    peers = {
        "librosa, on our float32 cost matrix": lambda: [
            librosa.sequence.dtw(C=dtw.distances(a, b))[1] for a, b in pairs
        ],
        "librosa, float64": lambda: [librosa.sequence.dtw(a.T, b.T)[1] for a, b in wide],
        "dtaidistance, float64": lambda: [by_dtaidistance(a, b) for a, b in wide],
    }
    return Case(
        "DTW with its cost matrix",
        2,
        lambda: [dtw.warp(dtw.distances(a, b)) for a, b in pairs],
        peers,
        lambda ours, theirs: (f"path costs within {(gap := abs(cost(ours) / cost(theirs) - 1)):.0e}", gap < 1e-5),
        sum(len(a) * len(b) for a, b in pairs) / 1e6,
        "million cells a second",
    )
