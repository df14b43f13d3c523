"""Result rows as tables for people, with published figures beside them."""

from collections.abc import Container, Iterable, Mapping, Sequence
from pathlib import Path
from statistics import mean

from espemg.core.errors import EspemgError, suggest
from espemg.data.datadir import group_by
from espemg.formats.yaml_file import read_yaml
from espemg.reports.document import Block, Strong, Table, Text
from espemg.scoring.metrics import METRICS
from espemg.scoring.results import ALL, Row

# System, set, session, mode and metric.
Published = dict[tuple[str, str, str, str, str], float]

_LABELS = ("system", "set", "session", "mode")
_ABOUT = {"vocabulary": "Vocabulary", "perplexity": "Perplexity", "unknown_words": "Unknown words (%)"}


def read_published(path: Path, name: str, rows: Sequence[Row]) -> tuple[Published, str]:
    """The figures under `name`, and their source. They stand beside the first system of each set."""
    entries = read_yaml(path)
    if name not in entries:
        raise EspemgError(f"{path}: has no figures named '{name}'. {suggest(name, entries)}")
    systems = {row.set: row.system for row in reversed(rows)}
    figures: Published = {
        (systems.get(set_name, ""), set_name, str(session), mode, metric): value
        for set_name, metrics in entries[name]["figures"].items()
        for metric, modes in metrics.items()
        for mode, sessions in modes.items()
        for session, value in sessions.items()
    }
    by_session = (row for row in rows if row.system == systems[row.set] and row.session != ALL)
    for (set_name, mode, metric), session_rows in group_by(
        by_session, lambda row: (row.set, row.mode, row.metric)
    ).items():
        system = systems[set_name]
        values = [figures.get((system, set_name, row.session, mode, metric)) for row in session_rows]
        if None not in values and (metric == "wer" or len(values) == 1):
            figures[system, set_name, ALL, mode, "mean_wer" if metric == "wer" else metric] = mean(
                v or 0 for v in values
            )
    return figures, entries[name]["source"]


def results_table(
    rows: Iterable[Row],
    published: Mapping[tuple[str, str, str, str, str], float],
    brief: bool = False,
    best: Sequence[Row] = (),
) -> Table:
    """A line for each system, set, session and mode; a label that never varies is left out. The `best` are bold.

    A `brief` table has neither intervals nor numbers of utterances and sentences.
    """
    lines = group_by(rows, lambda row: (row.system, row.set, row.session, row.mode))
    shown = [n for n in range(len(_LABELS)) if n == 0 or len({key[n] for key in lines}) > 1]
    columns: dict[str, list[str]] = {_LABELS[n].capitalize(): [key[n] for key in lines] for n in shown}
    for metric, (title, digits, *_) in METRICS.items():
        metric_rows = [next((row for row in line if row.metric == metric), None) for line in lines.values()]
        if any(metric_rows):
            columns[title] = [_cell(row, digits, not brief, row in best) if row else "" for row in metric_rows]
            theirs = [published.get((*key, metric)) for key in lines]
            if any(value is not None for value in theirs):
                columns[f"Published {title}"] = ["" if value is None else f"{value:.{digits}f}" for value in theirs]
    for name, title in _ABOUT.items():
        values = [max(row.about.get(name, 0) for row in line) for line in lines.values()]
        if any(values):
            columns[title] = [f"{round(value, 1):g}" if value else "" for value in values]
    if not brief:
        columns["Utterances"] = [str(max(row.n for row in line)) for line in lines.values()]
        if any(sentences := [max(row.sentences for row in line) for line in lines.values()]):
            columns["Sentences"] = [str(count or "") for count in sentences]
    return Table(list(columns), list(zip(*columns.values(), strict=True)), len(shown))


def tables_with_floors_apart(
    rows: Iterable[Row], systems: Container[str], published: Published, best: Sequence[Row] = ()
) -> list[Block]:
    """A table of the `systems`, then one of all other rows."""
    parts = group_by(rows, lambda row: row.system in systems)
    blocks: list[Block] = [results_table(parts[True], published, best=best)] if True in parts else []
    if False in parts:
        blocks += [Text("Floors, ceilings and oracles:"), results_table(parts[False], published)]
    return blocks


def _cell(row: Row, digits: int, intervals: bool, is_best: bool) -> str:
    text = f"{row.value:.{digits}f}" + (f" [{row.low:.{digits}f}, {row.high:.{digits}f}]" if intervals else "")
    return Strong(text) if is_best else text
