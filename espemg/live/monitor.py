"""What the page shows of the live channels."""

import time
from typing import Any

import numpy as np

from espemg.data.quality import Survey
from espemg.formats.signals import Signal
from espemg.live.amplifier import Amplifier

_SECONDS, _COLUMNS, _MAX_TRACES = 4, 240, 16
_SURVEY_EVERY_SECONDS = 1.0
_HUM, _DEAD = "Mains hum", "Dead channel"
# A recipe's remedies are keys of its configuration. Here, only the electrodes can be changed.
_REMEDIES = {
    _DEAD: "Check the electrode and its lead.",
    "Noisy channel": "Clean the skin, and fix the electrode anew.",
    _HUM: "Check the ground electrode, and run on batteries.",
}


class Monitor:
    """`removed_hum` holds the mains frequencies that the model filters out, and that need no warning."""

    def __init__(self, amplifier: Amplifier, removed_hum: tuple[float, ...] = ()) -> None:
        self._amplifier = amplifier
        self._harmless = tuple(f"{_HUM} at {hz:g} Hz" for hz in removed_hum)
        self._findings: list[str] = []
        self._surveyed_at = -np.inf

    def view(self, with_traces: bool) -> dict[str, Any]:
        """The channels' traces and faults, for the page.

        `lost` says why no EMG arrives, and is empty while it does. `urgent` lists the faults that spoil every phrase.
        """
        if not self._amplifier.is_live:
            faults = self._amplifier.faults()
            return {"traces": [], "faults": faults, "urgent": [], "lost": " ".join(faults)}
        emg, invalid = self._amplifier.latest(_SECONDS)[0], self._amplifier.faults()
        if emg.seconds >= 1 and time.monotonic() - self._surveyed_at > _SURVEY_EVERY_SECONDS:
            self._findings, self._surveyed_at = self._survey(emg), time.monotonic()
        return {
            "traces": _traces(emg) if with_traces and emg.seconds >= 1 else [],
            "faults": invalid + self._findings,
            "urgent": invalid + [finding for finding in self._findings if finding.startswith(_DEAD)],
            "lost": "",
        }

    def _survey(self, emg: Signal) -> list[str]:
        survey = Survey("", emg.rate, [str(n + 1) for n in range(self._amplifier.channels)])
        survey.add("the last seconds", emg, None)
        findings = []
        for finding in survey.findings():
            if not finding.problem.startswith(self._harmless):
                remedies = (remedy for kind, remedy in _REMEDIES.items() if finding.problem.startswith(kind))
                findings.append(f"{finding.problem} {next(remedies, finding.remedy)}")
        return findings


def _traces(emg: Signal) -> list[Any]:
    """The lowest and highest value in each column of each trace, from -100 to 100 on one scale."""
    centred = (emg.samples - np.median(emg.samples, axis=0))[:, :_MAX_TRACES]
    scaled = np.clip(100 * centred / (12 * np.median(centred.std(axis=0)) + 1e-30), -100, 100).astype(int)
    edges = np.linspace(0, len(scaled), min(_COLUMNS, len(scaled)), endpoint=False).astype(int)
    bounds = np.stack([np.minimum.reduceat(scaled, edges), np.maximum.reduceat(scaled, edges)])
    return list(bounds.transpose(2, 1, 0).tolist())
