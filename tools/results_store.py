"""The files from which a recipe's results page is made. Finished experiments renew their own rows in them."""

import csv
import io
import re
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from espemg.core.files import write_file
from espemg.reports.comparison import Comparison
from espemg.reports.document import Figure, Table
from espemg.reports.findings import Findings
from espemg.reports.mode_study import mode_study
from espemg.reports.sweeps import sweep_blocks
from espemg.scoring.metrics import METRICS
from espemg.scoring.results import ALL, MAIN_SET, Record, paired_difference

Experiments = Mapping[str, Findings]
Entry = dict[str, Any]  # of local/results.yaml
Line = dict[str, str]  # of a CSV file, by column

_PAIRED_TEST = ("first", "second", "mode", "metric", "difference", "utterances", "p", "p_holm")
_FORMULA = r"\s*([=@]|[-+](?![\d.]))"  # a spreadsheet would run a name that starts so, but for an apostrophe


def renew(recipe: Path, sections: Sequence[Entry], experiments: Experiments) -> None:
    runs = [_run_line(tag, findings) for tag, findings in experiments.items()]
    _renew_csv(recipe / "runs.csv", runs, lambda line: line["experiment"] in experiments)
    rows = [line for tag, findings in experiments.items() for line in _result_lines(tag, findings)]
    _renew_csv(recipe / "results.csv", rows, lambda line: tag_of(line["system"]) in experiments)
    differences = [line for section in sections for line in _finding_lines(section, experiments)]
    renewed = set(map(finding_key, differences))
    _renew_csv(recipe / "findings.csv", differences, lambda line: finding_key(line) in renewed)
    on_test = {tag: findings for tag, findings in experiments.items() if not findings.sets[MAIN_SET].on_dev}
    tables = [block for block in Comparison(on_test).paired_tests() if isinstance(block, Table)] if on_test else []
    tests = [dict(zip(_PAIRED_TEST, row, strict=True)) for table in tables for row in table.rows]
    _renew_csv(recipe / "tests.csv", tests, lambda line: line["first"] in experiments or line["second"] in experiments)
    for section in sections:
        _renew_extracts(recipe, section, experiments)


def read_csv(path: Path) -> list[Line]:
    lines = csv.DictReader(path.read_text().splitlines() if path.exists() else [], restval="")
    return [{name: re.sub(f"^'(?={_FORMULA})", "", cell) for name, cell in line.items()} for line in lines]


def tag_of(system: str) -> str:
    """Of a cell of results.csv, such as 'dnn' or 'mean_predictor (dnn)'."""
    return system.rpartition(" (")[2].removesuffix(")")


def system_cell(system: str, tag: str) -> str:
    return tag if system == tag else f"{system} ({tag})"


def split_place(place: str) -> tuple[str, str]:
    """The tag and the set of 'tag' or 'tag:set'."""
    tag, _, set_name = place.partition(":")
    return tag, set_name or MAIN_SET


def runs_of(finding: Entry, side: str) -> list[str]:
    """One side of a finding is one run, or several, as from several seeds."""
    return [finding[side]] if isinstance(finding[side], str) else finding[side]


def finding_labels(finding: Entry, mode: str) -> Line:
    sides = {side: " + ".join(runs_of(finding, side)) for side in ("baseline", "better")}
    return sides | {"mode": mode, "metric": finding["metric"]}


def finding_key(line: Line) -> tuple[str, ...]:
    return line["baseline"], line["better"], line["mode"], line["metric"]


def _run_line(tag: str, findings: Findings) -> Line:
    is_judged = any(row.metric.startswith("judged") for row in findings.rows)
    return {
        "experiment": tag,
        "command": _command(findings),
        "commits of stages 3 to 6": _commits(findings),
        "judge": findings.judge if is_judged and findings.judge else "",
    }


def _command(findings: Findings) -> str:
    """Without what is particular to one machine or one run."""
    words = shlex.split(dict(findings.facts)["Command"])
    conf = next((Path(value).name for flag, value in pairwise(words) if flag == "--conf"), f"{findings.tag}.yaml")
    command = ["./run.sh", "--conf", f"conf/{conf}"]
    for flag, value in pairwise(words):
        if flag in ("--sessions", "--override", "--tag"):
            command += [flag, re.sub(r"(?<=[= ])/\S*/", "", value)]
    return shlex.join(command)


def _commits(findings: Findings) -> str:
    """Of training and of the later stages."""
    made = (code for stages, code in findings.facts if stages.startswith("Stage") and re.search("[3-6]", stages))
    return ", ".join(dict.fromkeys(re.findall(r"commit ([\w-]+)", " ".join(made))))


def _result_lines(tag: str, findings: Findings) -> Iterator[Line]:
    for row in (row for row in findings.rows if row.metric in METRICS):
        cells: dict[str, object] = {"system": system_cell(row.system, tag)}
        for name in ("set", "session", "mode", "metric", "value", "low", "high", "n", "simulated"):
            cells[name] = getattr(row, name)
        cells |= {name: row.about.get(name, "") for name in ("vocabulary", "perplexity")}
        cells["sentences"] = row.sentences or ""
        cells["published"] = findings.published.get((row.system, row.set, row.session, row.mode, row.metric), "")
        yield {name: str(cell) for name, cell in cells.items()}


def _finding_lines(section: Entry, experiments: Experiments) -> Iterator[Line]:
    """Of those findings whose experiments are all given."""
    for finding in section.get("findings", ()):
        sides = [runs_of(finding, side) for side in ("baseline", "better")]
        if not all(split_place(run)[0] in experiments for runs in sides for run in runs):
            continue
        for mode in finding.get("modes", section.get("modes", ["audible"])):
            first, second = (_records(experiments, runs, mode) for runs in sides)
            if not (test := paired_difference(first, second, finding["metric"])):
                raise SystemExit(f"The two sides share no {mode} take with that metric: {finding}")
            digits, chance = METRICS[finding["metric"]].digits, test[-1]
            interval = zip(("difference", "low", "high"), test[1:4], strict=True)
            figures = {name: f"{value:+.{digits}f}" for name, value in interval}
            yield finding_labels(finding, mode) | figures | {"p": f"{chance:.3f}" if chance >= 0.001 else "<0.001"}


def _records(experiments: Experiments, runs: Sequence[str], mode: str) -> list[Record]:
    """A take pairs only with that of the other side's nth run."""
    records = []
    for number, (tag, set_name) in enumerate(map(split_place, runs)):
        for record in experiments[tag].records:
            if (record.system, record.set) == (tag, set_name) and mode in (record.mode, ALL):
                records.append(replace(record, utterance=f"{number} {record.utterance}"))
    return records


def _renew_extracts(recipe: Path, section: Entry, experiments: Experiments) -> None:
    """Plots and tables of an experiment's own report, each found by some words of its caption or header."""
    for name, extract in section.get("extracts", {}).items():
        if extract["of"] not in experiments:
            continue
        findings = experiments[extract["of"]]
        for block in mode_study(findings) + sweep_blocks(findings):
            if isinstance(block, Figure) and name.endswith(".png") and extract["with"] in block.caption:
                write_file(recipe / name, block.png)
                break
            if isinstance(block, Table) and name.endswith(".csv") and extract["with"] in block.header:
                lines = [dict(zip(block.header, row, strict=True)) for row in block.rows]
                _renew_csv(recipe / name, lines, lambda line: True)
                break
        else:
            raise SystemExit(f"{extract['of']} has nothing with '{extract['with']}' for {name}.")


def _renew_csv(path: Path, renewed: Sequence[Line], is_outdated: Callable[[Line], bool]) -> None:
    """The file's other lines stay."""
    lines = [*(line for line in read_csv(path) if not is_outdated(line)), *renewed]
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: None for line in lines for name in line}), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: re.sub(f"^(?={_FORMULA})", "'", cell) for name, cell in line.items()} for line in lines)
    write_file(path, text.getvalue())
