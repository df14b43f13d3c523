"""Usage: python tools/results_page.py RECIPE EXP...

Writes RECIPE/RESULTS.md as RECIPE/local/results.yaml lays it out, from finished experiments that it names by their
tags. Beside it, results.csv gets all their rows, tests.csv every paired test, and runs.csv the commands and the code.
Given only some of the experiments, it renews their sections and rows, and leaves the rest as it is.
"""

import csv
import io
import re
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from espemg.core.files import write_file
from espemg.formats.yaml_file import read_yaml
from espemg.recipe.finished import finished_findings
from espemg.reports import export
from espemg.reports.comparison import Comparison
from espemg.reports.document import Block, Figure, Heading, Strong, Table, Text, markdown
from espemg.reports.findings import Findings
from espemg.reports.sweeps import sweep_blocks
from espemg.scoring.metrics import LOWER_IS_BETTER, METRICS
from espemg.scoring.results import ALL, MAIN_SET, Record, Row, paired_difference

Experiments = Mapping[str, Findings]
Entry = dict[str, Any]

_SIGNIFICANT = 0.05


def place(experiments: Experiments, name: str) -> tuple[Findings, str]:
    """Of 'tag' or 'tag:set'."""
    tag, _, set_name = name.partition(":")
    return experiments[tag], set_name or MAIN_SET


def table(experiments: Experiments, section: Entry) -> Table:
    """The section's figures and then its findings, with a column for each of its modes."""
    modes = section.get("modes", ["audible"])
    lines = [figure(experiments, entry, modes) for entry in section["figures"]]
    lines += [finding(experiments, entry, modes) for entry in section.get("findings", ())]
    header = ["", *(map(str.capitalize, modes) if len(modes) > 1 else ["Ours"]), "Published", "Verdict"]
    used = [n for n in range(len(header)) if any(line[n] for line in lines)]
    return Table([header[n] for n in used], [[line[n] for n in used] for line in lines])


def figure(experiments: Experiments, entry: Entry, modes: Sequence[str]) -> list[str]:
    findings, set_name = place(experiments, entry["of"])
    key = entry.get("system", findings.tag), set_name, entry.get("session", ALL), entry["metric"]
    rows = {r.mode: r for r in findings.rows if (r.system, r.set, r.session, r.metric) == key}
    if not rows.keys() & set(modes):
        sys.exit(f"{entry['of']} has no row {key}.")
    digits = METRICS[entry["metric"]].digits
    cells = [
        f"{r.value:.{digits}f} [{r.low:.{digits}f}, {r.high:.{digits}f}]" if (r := rows.get(mode)) else ""
        for mode in modes
    ]
    pairs = [(rows[m], findings.published.get((*key[:3], m, key[3]))) for m in modes if m in rows]
    published = [(row, theirs) for row, theirs in pairs if theirs is not None and "elsewhere" not in entry]
    theirs = ", ".join(f"{value:.{digits}f}" for _, value in published) or entry.get("elsewhere", "")
    verdicts = [verdict(*pair) for pair in published]
    return [entry["what"], *cells, theirs, ", ".join(verdicts if len(set(verdicts)) > 1 else verdicts[:1])]


def verdict(row: Row, published: float) -> str:
    if (row.value <= published) == (row.metric in LOWER_IS_BETTER) or row.value == published:
        return "reached"
    return "within the interval" if row.low <= published <= row.high else "missed"


def records(experiments: Experiments, runs: str | Sequence[str], mode: str) -> list[Record]:
    """Of one run, or of several, as from several seeds. A take pairs only with that of the other side's nth run."""
    places = (place(experiments, name) for name in ([runs] if isinstance(runs, str) else runs))
    return [
        replace(r, utterance=f"{n} {r.utterance}")
        for n, (own, name) in enumerate(places)
        for r in own.records
        if (r.system, r.set) == (own.tag, name) and mode in (r.mode, ALL)
    ]


def finding(experiments: Experiments, entry: Entry, modes: Sequence[str]) -> list[str]:
    """The difference in each mode that the entry names, or else in all."""
    metric, cells, outcomes = entry["metric"], dict.fromkeys(modes, ""), []
    title, digits = METRICS[metric][:2]
    for mode in entry.get("modes", modes):
        first, second = (records(experiments, entry[side], mode) for side in ("baseline", "better"))
        _, change, low, high, chance = paired_difference(first, second, metric) or sys.exit(f"No test: {entry}")
        gains = (change < 0) == (metric in LOWER_IS_BETTER)
        outcome = "not shown" if chance >= _SIGNIFICANT else "holds" if gains else "the reverse holds"
        cells[mode] = f"{change:+.{digits}f} [{low:+.{digits}f}, {high:+.{digits}f}]"
        outcomes.append(f"{outcome} (p {f'= {chance:.3f}' if chance >= 0.001 else 'below 0.001'})")
    return [Strong(f"{entry['claim']}: {title}"), *cells.values(), "", ", ".join(outcomes)]


def command(findings: Findings) -> str:
    """Without what is particular to one machine or one run."""
    words = shlex.split(dict(findings.facts)["Command"])
    conf = next((Path(value).name for flag, value in pairwise(words) if flag == "--conf"), f"{findings.tag}.yaml")
    kept = [f"{flag} {value}" for flag, value in pairwise(words) if flag in ("--sessions", "--override", "--tag")]
    return " ".join([f"./run.sh --conf conf/{conf}", *(re.sub(r"=\S*/", "=", own) for own in kept)])


def commits(findings: Findings) -> str:
    """Of training and of the later stages."""
    made = (code for stages, code in findings.facts if stages.startswith("Stage") and re.search("[3-6]", stages))
    return ", ".join(dict.fromkeys(re.findall(r"commit ([\w-]+)", " ".join(made))))


def renew_csv(path: Path, rows: Sequence[Sequence[str]], is_renewed: Callable[[list[str]], bool]) -> None:
    """`rows` start with the header. The file's other rows stay."""
    earlier = list(csv.reader(path.read_text().splitlines()))[1:] if path.exists() else []
    kept, text = [row for row in earlier if not is_renewed(row)], io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([rows[0], *kept, *rows[1:]])
    write_file(path, text.getvalue())


def tag_of(system: str) -> str:
    """Of a cell of results.csv, such as 'dnn' or 'mean_predictor (dnn)'."""
    return system.rpartition(" (")[2].removesuffix(")").removeprefix("'")


def section_text(recipe: Path, experiments: Experiments, title: str, section: Entry) -> str:
    """In Markdown, from its heading on."""
    tags = dict.fromkeys(entry["of"].partition(":")[0] for entry in section["figures"])
    if missing := [tag for tag in tags if tag not in experiments]:
        return earlier_section(recipe / "RESULTS.md", title) or sys.exit(f"'{title}' needs {', '.join(missing)} too.")
    for tag, name in section.get("plots", {}).items():
        plot = next(block for block in sweep_blocks(experiments[tag]) if isinstance(block, Figure))
        write_file(recipe / name, plot.png)
    commands = "; ".join(command(experiments[tag]) for tag in tags)
    return body([Heading(title), Text(f"{section['text']} From {commands}."), table(experiments, section)])


def earlier_section(page: Path, title: str) -> str | None:
    sections = re.split(r"\n(?=## )", page.read_text()) if page.exists() else []
    return next((text for text in sections if text.startswith(body([Heading(title)]))), None)


def body(blocks: Sequence[Block]) -> str:
    return markdown("", blocks).partition("\n\n")[2]


def main(recipe: Path, folders: Sequence[Path]) -> None:
    layout, experiments = read_yaml(recipe / "local/results.yaml"), finished_findings(folders)
    opening = markdown(layout["title"], list(map(Text, layout["introduction"])))
    sections = [section_text(recipe, experiments, title, section) for title, section in layout["sections"].items()]
    write_file(recipe / "RESULTS.md", "\n".join([opening, *sections]))
    runs = [["experiment", "command", "commits of stages 3 to 6"]]
    runs += [[tag, command(findings), commits(findings)] for tag, findings in experiments.items()]
    renew_csv(recipe / "runs.csv", runs, lambda run: run[0] in experiments)
    rows = (
        row if row.system == tag else replace(row, system=f"{row.system} ({tag})")
        for tag, own in experiments.items()
        for row in own.rows
        if row.metric in METRICS
    )
    cells = list(csv.reader(export.csv_rows(rows).splitlines()))
    renew_csv(recipe / "results.csv", cells, lambda row: tag_of(row[0]) in experiments)
    on_test = {tag: own for tag, own in experiments.items() if not own.sets[MAIN_SET].on_dev}
    tests = [["first", "second", "mode", "metric", "difference", "utterances", "p", "p_holm"]]
    tests += [
        list(row) for block in Comparison(on_test).paired_tests() if isinstance(block, Table) for row in block.rows
    ]
    renew_csv(recipe / "tests.csv", tests, lambda test: test[0] in experiments or test[1] in experiments)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), list(map(Path, sys.argv[2:])))
