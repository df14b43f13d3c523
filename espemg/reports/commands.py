"""The part of a report on a corpus of commands: which are confused, and whether more takes would help."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from espemg.reports.document import Block, Figure, Heading, Table, Text
from espemg.reports.findings import Findings, TakesPoint, main_texts
from espemg.reports.media import finished, panels

_LISTED_CONFUSIONS, _DRAWN_COMMANDS, _LONGEST_LABEL = 10, 40, 24
_CLEAR_GAIN = 2.0  # points of accuracy
_NOTHING = "(nothing)"


def command_blocks(findings: Findings) -> list[Block]:
    if not any(row.metric == "accuracy" for row in findings.rows):
        return []
    pairs = Counter((" ".join(said), " ".join(heard) or _NOTHING) for _, said, heard in main_texts(findings))
    return [*_confusions(pairs), *_takes_needed(findings.takes_needed)]


def _confusions(pairs: Counter[tuple[str, str]]) -> list[Block]:
    takes = Counter(said for said, _ in pairs.elements())
    rows = [[said, heard, f"{count} of {takes[said]}"] for (said, heard), count in pairs.most_common() if said != heard]
    blocks: list[Block] = [Heading("Confusions")]
    if rows:
        blocks.append(Table(["Said", "Recognised", "Takes"], rows[:_LISTED_CONFUSIONS], 2))
    else:
        blocks.append(Text("No test take was taken for another command."))
    if len(takes) <= _DRAWN_COMMANDS:
        blocks.append(_matrix(pairs))
    return blocks


def _matrix(pairs: Mapping[tuple[str, str], int]) -> Figure:
    said = sorted({text for text, _ in pairs})
    heard = said + sorted({text for _, text in pairs}.difference(said))
    counts = np.array([[pairs.get((row, column), 0) for column in heard] for row in said])
    shares, side = counts / counts.sum(axis=1, keepdims=True), 2.5 + 0.25 * len(heard)
    canvas, (axis,) = panels(1, size=(side, side))
    axis.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for row, column in zip(*counts.nonzero(), strict=True):
        colour = "white" if shares[row, column] > 0.6 else "black"
        axis.text(column, row, counts[row, column], ha="center", va="center", color=colour, fontsize=8)
    axis.set_xticks(range(len(heard)), [text[:_LONGEST_LABEL] for text in heard], rotation=90)
    axis.set_yticks(range(len(said)), [text[:_LONGEST_LABEL] for text in said])
    axis.set(xlabel="recognised", ylabel="said")
    return finished(canvas, "The test takes of each command, by what was recognised.")


def _takes_needed(points: Sequence[TakesPoint]) -> list[Block]:
    if len(points) < 2:
        return []
    before, last = points[-2:]
    gain = last.accuracy - before.accuracy
    advice = "More takes are likely to help." if gain >= _CLEAR_GAIN else "More takes of this kind may add little."
    text = (
        f"Whole-word HMMs were trained on so many takes of each command, and tested on {last.tested} takes. From "
        f"{before.takes} to {last.takes} takes, the accuracy changes by {gain:+.1f} points. {advice}"
    )
    canvas, (axis,) = panels(1)
    axis.plot([point.takes for point in points], [point.accuracy for point in points], marker="o")
    axis.set(xscale="log", xlabel="training takes of each command", ylabel="accuracy (%)", ylim=(0, 102))
    axis.set_xticks([point.takes for point in points], [str(point.takes) for point in points])
    axis.minorticks_off()
    header = ["Takes of each command", *(str(point.takes) for point in points)]
    table = Table(header, [["Accuracy (%)", *(f"{point.accuracy:.1f}" for point in points)]])
    figure = finished(canvas, "Accuracy against the number of training takes.")
    return [Heading("Accuracy by the number of takes"), Text(text), table, figure]
