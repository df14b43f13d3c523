"""The report's section on sweeps."""

from collections.abc import Sequence
from dataclasses import replace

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
        if not (sweep_rows := _rows(sweep, findings.rows)):
            continue
        first = findings.sets[sweep_rows[0].set]
        data = "development" if first.on_dev else "test"
        table, lines = (
            results_table(sweep_rows, {}),
            list(group_by(sweep_rows, lambda row: (row.set, row.session, row.mode))),
        )
        labels = [*sweep.keys, "Session", "Mode"] if sweep.by_session else [*sweep.keys, "Mode"]
        cells = []
        for (name, session, mode), row in zip(lines, table.rows, strict=True):
            condition = [session, mode] if sweep.by_session else [mode]
            cells.append([*map(_text, sweep.sets[name]), *condition, *row[table.labels :]])
        blocks += [Heading(f"Sweep {sweep.name}"), Text(f"{first.description} On {data} data.".strip())]
        blocks.append(Table([*labels, *table.header[table.labels :]], cells, len(labels)))
        by_metric = group_by(sweep_rows, lambda row: row.metric)
        usual = next((name for name in _USUAL_METRICS if name in by_metric), None)
        blocks += [_plot(sweep, by_metric[name]) for name in dict.fromkeys((sweep.metric, usual)) if name in by_metric]
    return blocks


def _rows(sweep: SweptSets, rows: Sequence[Row]) -> list[Row]:
    """The rows of each point of the sweep, with its accuracy on the longest phrase list."""
    wanted = [r for r in rows if (r.session != ALL) == sweep.by_session and r.mode != ALL and r.metric in METRICS]
    by_set, sweep_rows = group_by(wanted, lambda row: row.set), []
    for point in sweep.sets:
        point_rows = by_set.get(point, [])
        sweep_rows += point_rows
        lists = sorted((name for name in by_set if name.startswith(f"{point}_among_")), key=lambda n: (len(n), n))
        accuracies = (row for name in lists[-1:] for row in by_set[name] if row.metric == "phrase_accuracy")
        sweep_rows += [
            replace(row, set=point) for row in accuracies if point_rows and row.system == point_rows[0].system
        ]
    return sweep_rows


def _text(value: object) -> str:
    return " ".join(map(str, value)) if isinstance(value, list) else str(value)


def _plot(sweep: SweptSets, rows: Sequence[Row]) -> Figure:
    points = sweep.sets
    modes, title = group_by(rows, lambda row: row.mode), METRICS[rows[0].metric].title
    numeric = all(isinstance(values[0], int | float) for values in points.values())
    legend = ["session", *sweep.keys[1:]] if sweep.by_session else sweep.keys[1:]

    def label(row: Row) -> str:
        values = list(map(_text, points[row.set][1:]))
        return "; ".join([row.session, *values] if sweep.by_session else values)

    canvas, axes = panels(len(modes), size=(6.5, 3.2))
    for axis, (mode, mode_rows) in zip(axes, modes.items(), strict=True):
        for name, line in group_by(mode_rows, label).items():
            places = [points[row.set][0] if numeric else _text(points[row.set][0]) for row in line]
            axis.plot(places, [row.value for row in line], marker="o", label=name or line[0].system)
        axis.set(title=mode, xlabel=sweep.keys[0], ylabel=title)
    axes[-1].legend(title="; ".join(legend), frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return finished(canvas, f"{title} over {' and '.join(sweep.keys)}.")
