"""Usage: python tools/results_page.py RECIPE [EXP...]

Writes RECIPE/RESULTS.md as RECIPE/local/results.yaml lays it out, from the CSV files beside it. Finished experiments
first renew their lines in those: results.csv has all rows, findings.csv and tests.csv the paired tests, and runs.csv
the commands, the commits and the judges.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import results_store as store
from results_store import Entry, Line

from espemg.core.files import write_file
from espemg.formats.yaml_file import read_yaml
from espemg.recipe.finished import finished_findings
from espemg.reports.document import Block, Heading, Strong, Table, Text, markdown
from espemg.scoring.metrics import LOWER_IS_BETTER, METRICS
from espemg.scoring.results import ALL

_SIGNIFICANT = 0.05
_ROW_KEY = ("system", "set", "session", "mode", "metric")


class Page:
    def __init__(self, recipe: Path) -> None:
        self._recipe = recipe
        self._rows = {tuple(map(line.get, _ROW_KEY)): line for line in store.read_csv(recipe / "results.csv")}
        self._findings = {store.finding_key(line): line for line in store.read_csv(recipe / "findings.csv")}
        self._runs = {line["experiment"]: line for line in store.read_csv(recipe / "runs.csv")}

    def section(self, title: str, section: Entry) -> str:
        """In Markdown, from its heading on."""
        rows = [self._rows_of(figure, section) for figure in section["figures"]]
        measured = [row for line in rows for row in line if row]
        tags = dict.fromkeys(store.tag_of(row["system"]) for row in measured)
        judged = (store.tag_of(row["system"]) for row in measured if row["metric"].startswith("judged"))
        judges = dict.fromkeys(self._runs[tag]["judge"] for tag in judged)
        text = section["text"] + (f" The judge is {' and '.join(judges)}." if judges else "")
        commands = "\n".join(self._runs[tag]["command"] for tag in tags)
        parts = [_markdown(Heading(title), Text(text)), f"```sh\n{commands}\n```\n"]
        parts.append(_markdown(self._table(section, rows)))
        for name, extract in section.get("extracts", {}).items():
            parts.append(_markdown(Text(extract["caption"])))
            if name.endswith(".png"):
                parts.append(f"![{extract['caption'].partition('.')[0]}]({name})\n")
            else:
                lines = store.read_csv(self._recipe / name)
                parts.append(_markdown(Table(list(lines[0]), [list(line.values()) for line in lines])))
        return "\n".join(parts)

    def _rows_of(self, figure: Entry, section: Entry) -> list[Line | None]:
        """One for each column. A column's keys go before the figure's. Any key may stand in braces in `of`."""
        rows = []
        for column in _columns(section).values():
            keys = {"session": ALL, "mode": section.get("modes", ["audible"])[0]} | figure | column
            tag, set_name = store.split_place(keys["of"].format(**keys))
            system = store.system_cell(keys.get("system", tag), tag)
            rows.append(self._rows.get((system, set_name, keys["session"], keys["mode"], keys["metric"])))
        if not any(rows):
            sys.exit(f"results.csv has no row for {figure}. Give its experiment.")
        return rows

    def _table(self, section: Entry, rows: Sequence[Sequence[Line | None]]) -> Table:
        """The figures and then the findings. What they rest on is one line if it is alike for all, or else a column."""
        columns = list(_columns(section))
        counts = [list(map(_count, line)) for line in rows]
        in_each_column = [set(filter(None, column)) for column in zip(*counts, strict=True)]
        are_alike = all(len(distinct) <= 1 for distinct in in_each_column)
        lines = []
        for figure, line, count in zip(section["figures"], rows, counts, strict=True):
            shown = "" if are_alike else "; ".join(dict.fromkeys(filter(None, count)))
            lines.append([figure["what"], *map(_cell, line), shown, *_beside_published(figure, line)])
        lines += [self._finding(finding, section) for finding in section.get("findings", ())]
        if are_alike:
            lines.append(["Takes (sentences)", *("".join(distinct) for distinct in in_each_column), "", "", ""])
        header = ["", *columns, "Takes (sentences)", "Published", "Verdict"]
        used = [n for n in range(len(header)) if any(line[n] for line in lines)]
        return Table([header[n] for n in used], [[line[n] for n in used] for line in lines])

    def _finding(self, finding: Entry, section: Entry) -> list[str]:
        """The difference in each mode that the finding names, or else in all."""
        modes, metric = section.get("modes", ["audible"]), finding["metric"]
        cells, outcomes = dict.fromkeys(modes, ""), []
        for mode in finding.get("modes", modes):
            test = self._findings.get(store.finding_key(store.finding_labels(finding, mode)))
            if not test:
                sys.exit(f"findings.csv has no line for {finding}. Give its experiments together.")
            if float(test["p"].removeprefix("<")) >= _SIGNIFICANT:
                outcome = "not shown"
            elif test["difference"].startswith("-") == (metric in LOWER_IS_BETTER):
                outcome = "holds"
            else:
                outcome = "the reverse holds"
            cells[mode] = f"{test['difference']} [{test['low']}, {test['high']}]"
            chance = test["p"].replace("<", "below ") if "<" in test["p"] else f"= {test['p']}"
            outcomes.append(f"{outcome} (p {chance})")
        return [Strong(f"{finding['claim']}: {METRICS[metric].title}"), *cells.values(), "", "", ", ".join(outcomes)]


def _columns(section: Entry) -> dict[str, Entry]:
    """By their titles. Unless the section names its own, there is one for each mode."""
    modes = section.get("modes", ["audible"])
    return section.get("columns") or {mode.capitalize() if len(modes) > 1 else "Ours": {"mode": mode} for mode in modes}


def _cell(row: Line | None) -> str:
    if not row:
        return ""
    value, low, high = (f"{float(row[name]):.{METRICS[row['metric']].digits}f}" for name in ("value", "low", "high"))
    return f"{value} [{low}, {high}]"


def _count(row: Line | None) -> str:
    if not row:
        return ""
    return f"{row['n']} ({row['sentences']})" if row["sentences"] else row["n"]


def _beside_published(figure: Entry, rows: Sequence[Line | None]) -> tuple[str, str]:
    """The published figures, and the verdicts. A figure that was published for other conditions gets none."""
    if "elsewhere" in figure:
        return figure["elsewhere"], ""
    published = [row for row in rows if row and row["published"]]
    theirs = [f"{float(row['published']):.{METRICS[row['metric']].digits}f}" for row in published]
    verdicts = list(map(_verdict, published))
    return ", ".join(theirs), ", ".join(verdicts if len(set(verdicts)) > 1 else verdicts[:1])


def _verdict(row: Line) -> str:
    value, low, high, published = (float(row[name]) for name in ("value", "low", "high", "published"))
    if (value <= published) == (row["metric"] in LOWER_IS_BETTER) or value == published:
        return "reached"
    return "within the interval" if low <= published <= high else "missed"


def _markdown(*blocks: Block) -> str:
    return markdown("", blocks).partition("\n\n")[2]


def main(recipe: Path, folders: Sequence[Path]) -> None:
    layout = read_yaml(recipe / "local/results.yaml")
    if folders:
        store.renew(recipe, list(layout["sections"].values()), finished_findings(folders))
    page = Page(recipe)
    opening = markdown(layout["title"], list(map(Text, layout["introduction"])))
    sections = [page.section(title, section) for title, section in layout["sections"].items()]
    write_file(recipe / "RESULTS.md", "\n".join([opening, *sections]))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), list(map(Path, sys.argv[2:])))
