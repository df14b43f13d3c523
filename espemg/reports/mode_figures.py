"""Figures 6 to 12 of Wand, Janke and Schultz (2014), drawn from our own runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from espemg.reports.document import Figure
from espemg.reports.media import finished, panels

# A system's label, then the session, then its WER.
Scores = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True)
class Discrepancy:
    """How a session's silent EMG differs from its audible EMG."""

    session: str
    wer_difference: float
    psd_ratio: float
    rate: float
    densities: Mapping[str, np.ndarray]  # for each mode, [bins, channels]
    gains: np.ndarray  # [2, questions]: cumulative entropy gain from phonetic and from mode questions
    max_entropy_gain: float
    mode_dependent: float


def by_speaker(scores: Scores, speakers: Mapping[str, str]) -> Figure:
    sessions = sorted(next(iter(scores.values())))
    groups = {name: [s for s in sessions if speakers[s] == name] for name in sorted({speakers[s] for s in sessions})}
    groups["all"] = sessions
    bars = {
        label: [[by_session[s] for s in group] for group in groups.values()] for label, by_session in scores.items()
    }
    return _bars(bars, list(groups), "speaker", "Figure 6. WER for each pairing of training and test mode, by speaker.")


def single_and_multi(scores: Scores) -> Figure:
    bars = {"": [list(by_session.values()) for by_session in scores.values()]}
    return _bars(bars, list(scores), "", "Figure 7. Single-mode and multi-mode (MM) systems.")


def with_mapping(plain: Scores, mapped: Scores) -> Figure:
    bars = {
        title: [list(scores[label].values()) for label in plain]
        for title, scores in (("without spectral mapping", plain), ("with spectral mapping", mapped))
    }
    return _bars(bars, list(plain), "", "Figure 12. The effect of spectral mapping.")


def discrepancy_figures(sessions: Sequence[Discrepancy]) -> list[Figure]:
    """Figures 8 to 11. The sessions with the largest and the smallest WER difference are shown singly."""
    ranked = sorted(sessions, key=lambda session: -session.wer_difference)
    extremes = [ranked[0], ranked[-1]][: len(ranked)]
    gains, gain_axes = panels(len(extremes), size=(4.8, 3))
    spectra, spectrum_axes = panels(len(extremes), size=(4.8, 3))
    for session, gain_axis, spectrum_axis in zip(extremes, gain_axes, spectrum_axes, strict=True):
        title = f"{session.session}: WER difference {session.wer_difference:.0f} points"
        for label, curve in zip(("phonetic features", "speaking mode"), session.gains, strict=True):
            gain_axis.plot(np.arange(1, len(curve) + 1), curve, label=label)
        gain_axis.set(title=title, xlabel="questions asked", ylabel="cumulative entropy gain")
        for mode, density in session.densities.items():
            spectrum_axis.plot(np.linspace(0, session.rate / 2, len(density)), density[:, -1], label=mode)
        spectrum_axis.set(title=title, xlabel="frequency (Hz)", ylabel="power density")
        for axis in (gain_axis, spectrum_axis):
            axis.legend(frameon=False)
    return [
        finished(gains, "Figure 8. Entropy gain by kind of question, averaged over the trees."),
        _scatter(sessions, [s.max_entropy_gain for s in sessions], "maximum entropy gain", 9),
        finished(spectra, "Figure 10. Mean power spectral density of the last channel in the training data."),
        _scatter(sessions, [s.psd_ratio for s in sessions], "PSD ratio", 11),
    ]


def _bars(bars: Mapping[str, Sequence[Sequence[float]]], ticks: list[str], label: str, caption: str) -> Figure:
    canvas, (axis,) = panels(1, size=(8.5, 3.2))
    width = 0.8 / len(bars)
    for n, (name, groups) in enumerate(bars.items()):
        places = np.arange(len(ticks)) + (n - (len(bars) - 1) / 2) * width
        spread: dict[str, Any] = {"yerr": [np.std(group) for group in groups], "error_kw": {"elinewidth": 1}}
        axis.bar(places, [np.mean(group) for group in groups], width, label=name, **spread)
    axis.set_xticks(range(len(ticks)), ticks)
    axis.set(xlabel=label, ylabel="WER (%)")
    if any(bars):  # a lone series has no name
        canvas.legend(frameon=False, loc="outside upper center", ncols=len(bars))
    return finished(canvas, f"{caption} Lines show the standard deviation over sessions.")


def _scatter(sessions: Sequence[Discrepancy], values: list[float], name: str, number: int) -> Figure:
    canvas, (axis,) = panels(1, size=(5.5, 3.2))
    differences = [session.wer_difference for session in sessions]
    axis.scatter(values, differences, label="session")
    for session, value in zip(sessions, values, strict=True):
        axis.annotate(session.session, (value, session.wer_difference), (4, 4), textcoords="offset points", size=8)
    axis.set(xlabel=name, ylabel="silent minus audible WER")
    axis.margins(0.15)
    caption = f"Figure {number}. Each session's {name} against its WER difference."
    if len(sessions) > 2 and np.ptp(values) and np.ptp(differences):
        line = np.polynomial.Polynomial.fit(values, differences, 1)
        axis.plot(sorted(values), line(np.sort(values)), color="grey", label="least-squares line")
        caption += f" The correlation is {np.corrcoef(values, differences)[0, 1]:.2f}, over {len(sessions)} sessions."
    canvas.legend(frameon=False, loc="outside upper center", ncols=2)
    return finished(canvas, caption)
