"""A report as a list of blocks, written as Markdown, as plain text, or as one self-contained page."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from espemg.core.files import FORMAT_VERSION


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Text:
    text: str


class Strong(str):
    """A cell of a table that is set in bold."""


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1  # the first columns, which hold names; the rest hold numbers
    folded: str | None = None  # on a page, the title behind which the table is folded away


@dataclass(frozen=True)
class Figure:
    caption: str
    png: bytes


@dataclass(frozen=True)
class Sound:
    label: str
    mp3: bytes
    spectrogram: bytes
    note: str = ""


@dataclass(frozen=True)
class Sample:
    title: str
    text: str
    words: dict[str, list[tuple[str, str]]] = field(default_factory=dict)  # each set's aligned errors
    sounds: list[Sound] = field(default_factory=list)
    folds: bool = True  # all texts but the first are folded away
    emg: bytes | None = None  # a PNG of its channels


Block = Heading | Text | Table | Figure | Sample


def markdown(title: str, blocks: Sequence[Block]) -> str:
    """Figures and samples are left to the page."""
    parts = [f"# {_escape(title)}"]
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(f"{'#' * block.level} {_escape(block.text)}")
        elif isinstance(block, Text):
            parts.append(_escape(block.text))
        elif isinstance(block, Table):
            rule = ["---" if n < block.labels else "--:" for n in range(len(block.header))]
            lines = [map(_escape, block.header), rule, *(map(_cell, row) for row in block.rows)]
            parts += [f"{_escape(block.folded)}:"] if block.folded else []
            parts.append("\n".join(f"| {' | '.join(line)} |" for line in lines))
    return "\n\n".join(parts) + "\n"


def plain_text(table: Table, width: int = 100) -> str:
    """Columns that do not fit go on below, after the labels again, and without the lines that are empty there."""
    lines = [table.header, *table.rows]
    widths = [max(len(line[n]) for line in lines) + 2 for n in range(len(table.header))]
    labels, groups = range(table.labels), [list[int]()]
    for n in range(table.labels, len(widths)):
        if groups[-1] and sum(widths[k] for k in (*labels, *groups[-1], n)) - 2 > width:
            groups.append([])
        groups[-1].append(n)

    def text(line: Sequence[str], group: Sequence[int]) -> str:
        cells = [line[n].ljust(widths[n] - 2) for n in labels] + [line[n].rjust(widths[n] - 2) for n in group]
        return "  ".join(cells).rstrip()

    return "\n\n".join(
        "\n".join(text(line, group) for line in lines if any(line[n] for n in group) or not group) for group in groups
    )


def page(title: str, blocks: Sequence[Block]) -> str:
    named = [(type(block).__name__, block) for block in blocks]
    return fill(Path(__file__).with_name("report.html.j2"), title=title, blocks=named)


def fill(template: Path, **values: object) -> str:
    import jinja2

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.tests["strong"] = lambda cell: isinstance(cell, Strong)
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    return environment.from_string(template.read_text("utf-8")).render(format_version=FORMAT_VERSION, **values)


def _cell(text: str) -> str:
    return f"**{_escape(text)}**" if isinstance(text, Strong) else _escape(text)


def _escape(text: str) -> str:
    return re.sub(r"[\\`*<|]|\](?=\()|(?<![^\W_])_", r"\\\g<0>", " ".join(text.split()))
