"""Logs of an Arduino's serial port: the monitor's `10:00:00.000 -> 491,564`, and the plotter's `jaw:491,lip:564`."""

import re
from collections import Counter
from functools import partial
from itertools import dropwhile

from espemg.formats.emg_files.base import Column, ReadOptions
from espemg.formats.emg_files.text.layout import Layout
from espemg.formats.emg_files.text.source import Source

_STAMP = re.compile(r"\s*(\d\d?:\d\d:\d\d[.:]\d+) -> ?")
_NUMBER = r"[-+]?\d+(?:\.\d+)?"
_PAIR = re.compile(rf"([^\W\d][\w .()-]{{0,40}}?) ?[:=] ?({_NUMBER})(?:[,;\s]+|$)")
_SEPARATOR = re.compile(r"[,;\s]+")


def layout(source: Source, options: ReadOptions) -> Layout | None:
    lines = [line for line in source.lines if line.strip()]
    later = [_parts(line) for line in lines[len(lines) // 2 :][:20]]
    shapes = Counter((bool(stamp), names, len(values)) for stamp, names, values in later if values)
    if not shapes:
        return None
    (is_stamped, names, count), seen = shapes.most_common(1)[0]
    if 2 * seen <= len(later) or not (is_stamped or names):
        return None
    rewrite = partial(_as_csv, names=names, count=count, is_stamped=is_stamped)
    # Greetings come first, and often the end of a line that was being sent when the port opened.
    skipped = {
        n
        for n, line in enumerate(source.lines[:50], 1)
        if _parts(line)[1:2] != (names,) or len(_parts(line)[2]) != count
    }
    rows = list(dropwhile(lambda row: row[0] in skipped, source.split(",", rewrite)))
    headings = (_SEPARATOR.split(_STAMP.sub("", line).strip()) for line in source.lines[: rows[0][0] - 1][-1:] if rows)
    headed = [
        heading for heading in headings if len(heading) == count > 1 and all(name.isidentifier() for name in heading)
    ]
    every = list(names or (headed[0] if headed else map(str, range(1, count + 1))))
    if is_stamped:
        every.append("time")
    stated = {count: Column("time", "time", "the serial monitor's clock", True)} if is_stamped else {}
    return Layout(rows, ",", len(every), every, stated, rewrite=rewrite) if rows else None


def _parts(line: str) -> tuple[str, tuple[str, ...], list[str]]:
    """The time, the names and the values; no values unless it holds nothing else."""
    stamp = _STAMP.match(line)
    time, rest = (stamp[1], line[stamp.end() :].strip()) if stamp else ("", line.strip())
    if len(rest) < 2000 and rest and not _PAIR.sub("", rest):
        pairs = _PAIR.findall(rest)
        return time, tuple(name for name, _ in pairs), [value for _, value in pairs]
    values = _SEPARATOR.split(rest.strip(",;"))
    return time, (), values if all(re.fullmatch(_NUMBER, value) for value in values) else []


def _as_csv(line: str, names: tuple[str, ...], count: int, is_stamped: bool) -> str:
    """A line of another shape keeps its first values, or its text, so that it is refused or counts as unfinished."""
    time, line_names, values = _parts(line)
    if not values or line_names != names[: len(values)]:
        return _STAMP.sub("", line).replace('"', "'").replace(",", " ")
    if is_stamped and len(values) == count:
        return ",".join([*values, time])
    return ",".join(values)
