"""Results for spreadsheets and papers."""

import csv
import io
import re
from collections.abc import Iterable

from espemg.reports.document import Strong, Table
from espemg.scoring.results import Row

_COLUMNS = ("system", "set", "session", "mode", "metric", "value", "low", "high", "n", "simulated")
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "[": "{[}", "]": "{]}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "*": "{*}"}


def csv_rows(rows: Iterable[Row]) -> str:
    """A name that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*_COLUMNS, "vocabulary", "perplexity"])
    for row in rows:
        cells = [getattr(row, name) for name in _COLUMNS] + [row.about.get(n, "") for n in ("vocabulary", "perplexity")]
        writer.writerow([re.sub(r"^(?=\s*[-=+@])", "'", cell) if isinstance(cell, str) else cell for cell in cells])
    return text.getvalue()


def latex(caption: str, table: Table) -> str:
    """The table as LaTeX, for the package booktabs."""
    header, *rows = (" & ".join(map(_cell, line)) + r" \\" for line in (table.header, *table.rows))
    columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
    opening = [r"\begin{table*}", r"\centering", rf"\caption{{{_escape(caption)}}}", rf"\begin{{tabular}}{{{columns}}}"]
    return "\n".join(
        [*opening, r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}", "\\end{table*}\n"]
    )


def _cell(text: str) -> str:
    return rf"\textbf{{{_escape(text)}}}" if isinstance(text, Strong) else _escape(text)


def _escape(text: str) -> str:
    return re.sub(r"[\\~^\[\]<>|*&%$#_{}]", lambda m: _LATEX.get(m[0], "\\" + m[0]), " ".join(text.split()))
