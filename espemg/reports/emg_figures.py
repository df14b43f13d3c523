"""Figures 3 to 5 of Botelho et al. (2020)."""

from collections.abc import Sequence

import numpy as np

from espemg.core.frames import FRAME_RATE
from espemg.data.datadir import group_by
from espemg.features.emg import CROSSINGS, SPLIT_FEATURES
from espemg.formats.arrays import Arrays
from espemg.reports.document import Figure
from espemg.reports.media import finished, panels
from espemg.scoring.results import ALL, Row

_SIGNALS = {"signal_ccc": "from the true features", "chain_signal_ccc": "from speech, through both steps"}


def bars(rows: Sequence[Row]) -> Figure | None:
    sets = group_by((row for row in rows if row.metric.startswith("ccc/") and row.session != ALL), lambda row: row.set)
    if not sets:
        return None
    canvas, axes = panels(len(sets), size=(4.2, 3.2))
    for axis, (name, set_rows) in zip(axes, sets.items(), strict=True):
        values = group_by(set_rows, lambda row: row.metric)
        channels = np.arange(1, len(values) // len(SPLIT_FEATURES) + 1)
        for n, feature in enumerate(SPLIT_FEATURES):
            sessions = [[row.value for row in values[f"ccc/{channel}/{feature}"]] for channel in channels]
            heights, spreads = (
                [measure(session_values) for session_values in sessions] for measure in (np.mean, np.std)
            )
            label = feature.replace("_", " ")
            axis.bar(channels + (n - 2) * 0.16, heights, 0.16, yerr=spreads, label=label, error_kw={"linewidth": 0.7})
        axis.set(title=name, xlabel="channel", ylabel="CCC", ylim=(min(0, *(row.value for row in set_rows)), 1))
    canvas.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return finished(canvas, "Step one by channel and feature (the paper's figure 3): mean and deviation over sessions.")


def traces(pairs: Arrays) -> list[Figure]:
    """The first channel of one utterance."""
    figures = []
    if "ccc" in pairs:
        canvas, axes = panels(2, columns=1, size=(9, 2.2))
        for axis, feature in zip(axes, (0, CROSSINGS), strict=True):
            for label, values in zip(("true", "predicted"), pairs["ccc"][::-1, :, 0, feature], strict=True):
                axis.plot(np.arange(len(values)) / FRAME_RATE, values, label=label, linewidth=1)
            axis.set(title=SPLIT_FEATURES[feature].replace("_", " "), xlabel="seconds")
        axes[0].legend(frameon=False, ncols=2)
        figures.append(finished(canvas, "Two features of channel 1 in the first test utterance (figure 4)."))
    if shown := [metric for metric in _SIGNALS if metric in pairs]:
        canvas, axes = panels(len(shown), columns=1, size=(9, 2.2))
        for axis, metric in zip(axes, shown, strict=True):
            for label, values in zip(("true", "predicted"), pairs[metric][::-1, :, 0, 0], strict=True):
                axis.plot(values, label=label, linewidth=0.6)
            axis.set(title=_SIGNALS[metric], xlabel="sample")
        axes[0].legend(frameon=False, ncols=2)
        figures.append(finished(canvas, "The signal of channel 1 in the first test utterance (figure 5)."))
    return figures
