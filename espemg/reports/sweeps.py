"""The report's section on sweeps."""

from collections.abc import Sequence

from espemg.data.datadir import group_by
from espemg.reports.document import Block, Figure, Heading, Table, Text
from espemg.reports.findings import Findings, SweptSets
from espemg.reports.media import finished, panels
from espemg.reports.tables import results_table
from espemg.scoring.metrics import METRICS
from espemg.scoring.results import ALL, Row

_USUAL_METRICS = ("wer", "mcd", "ccc", "signal_ccc")


def sweep_blocks(findings: Findings) -> list[Block]:
    blocks: list[Block] = []
    for sweep in findings.sweeps:
        points, rows = sweep.sets, findings.rows
        own = [r for r in rows if r.set in points and r.session == ALL and r.mode != ALL and r.metric in METRICS]
        if own:
            first = findings.sets[own[0].set]
            data = "development" if first.on_dev else "test"
            table, lines = results_table(own, {}), list(group_by(own, lambda row: (row.set, row.mode)))
            cells = [
                [*map(str, points[name]), mode, *row[table.labels :]]
                for (name, mode), row in zip(lines, table.rows, strict=True)
            ]
            blocks += [Heading(f"Sweep {sweep.name}"), Text(f"{first.description} On {data} data.".strip())]
            blocks.append(Table([*sweep.keys, "Mode", *table.header[table.labels :]], cells, len(sweep.keys) + 1))
            measured = [name for name in (sweep.metric, *_USUAL_METRICS) if any(r.metric == name for r in own)]
            blocks += [_plot(sweep, [row for row in own if row.metric == name]) for name in measured[:1]]
    return blocks


def _plot(sweep: SweptSets, rows: Sequence[Row]) -> Figure:
    points = sweep.sets
    modes, title = group_by(rows, lambda row: row.mode), METRICS[rows[0].metric].title
    numeric = all(isinstance(values[0], int | float) for values in points.values())
    canvas, axes = panels(len(modes), size=(5, 3.2))
    for axis, (mode, own) in zip(axes, modes.items(), strict=True):
        for label, line in group_by(own, lambda row: ", ".join(map(str, points[row.set][1:]))).items():
            places = [points[row.set][0] if numeric else str(points[row.set][0]) for row in line]
            axis.plot(places, [row.value for row in line], marker="o", label=label)
        axis.set(title=mode, xlabel=sweep.keys[0], ylabel=title)
    if sweep.keys[1:]:
        axes[0].legend(title=", ".join(sweep.keys[1:]), frameon=False)
    return finished(canvas, f"{title} over {' and '.join(sweep.keys)}.")
