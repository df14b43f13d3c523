"""Confusions of tonemes (figure 11 of Li et al., 2022), and DTW paths."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from espemg.reports.document import Figure
from espemg.reports.media import finished, panels

_MAX_NUMBERED = 8


def confusions(counts: Mapping[str, Mapping[str, int]]) -> Figure:
    """For each kind of label, the frames of each 'true predicted' pair."""
    canvas, axes = panels(len(counts), size=(4.3, 4.3))
    for axis, (kind, pair_counts) in zip(axes, counts.items(), strict=True):
        labels = sorted({label for pair in pair_counts for label in pair.split()})
        matrix = np.array([[pair_counts.get(f"{true} {guess}", 0) for true in labels] for guess in labels])
        shares = matrix / np.maximum(matrix.sum(axis=0), 1)
        image = axis.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        axis.set_xticks(range(len(labels)), labels, fontsize=8, rotation=90 if len(labels) > _MAX_NUMBERED else 0)
        axis.set_yticks(range(len(labels)), labels, fontsize=8)
        axis.set(title=kind, xlabel="true", ylabel="predicted")
        for (row, column), share in np.ndenumerate(shares):
            if share >= 0.005 and len(labels) <= _MAX_NUMBERED:
                axis.text(column, row, f"{share:.2f}", ha="center", va="center", color="w" if share > 0.5 else "k")
    canvas.colorbar(image, ax=axes, label="share of frames", shrink=0.7)
    return finished(canvas, "Shares of each true label's frames, within its kind (figure 11).")


def paths(examples: Sequence[Mapping[str, Any]]) -> Figure:
    canvas, axes = panels(len(examples), size=(3.8, 3.4))
    for axis, example in zip(axes, examples, strict=True):
        axis.plot([0, len(example["found"]) - 1], [0, example["found"][-1]], ":", color="grey", label="even stretch")
        if example["true"]:
            axis.plot(example["true"], linewidth=4, alpha=0.4, color="C1", label="true")
        axis.plot(example["found"], linewidth=1, color="C0", label="DTW")
        axis.set(title=example["utterance"], xlabel="audible frame", ylabel="silent frame")
    axes[0].legend(frameon=False)
    return finished(canvas, "DTW paths of test utterances, under the cost that training ended with.")
