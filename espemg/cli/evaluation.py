"""Commands that set experiments side by side, for readers and for listeners."""

import argparse
from pathlib import Path
from typing import Any

from espemg.core.errors import EspemgError, list_briefly
from espemg.core.files import write_file, write_json
from espemg.core.outputs import write_output
from espemg.data.datadir import MODES

_TESTS = ("transcription", "preference", "naturalness")


def register(commands: Any) -> None:
    summary = "set experiments side by side, with paired tests"
    compare = commands.add_parser("compare", help=summary, description=f"{summary}; without -o, print Markdown")
    compare.add_argument("experiments", type=Path, nargs="+", metavar="EXP")
    compare.add_argument(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="an .html page with the audio, or an .md, .csv or .tex file; may be repeated",
    )
    compare.add_argument("--details", action="store_true", help="add each experiment's own tables")
    compare.set_defaults(handler=_compare)

    usage = "%(prog)s EXP[:SET]... -o PAGE.html [options]\n       %(prog)s score KEY ANSWERS... [-o REPORT]"
    listen = commands.add_parser("listen", help="build a listening test, or score its answers", usage=usage)
    listen.add_argument("inputs", nargs="+", help=argparse.SUPPRESS)
    listen.add_argument("-o", "--output", type=Path, metavar="FILE", help="the page; for score, an .md or .html report")
    listen.add_argument(
        "--tests", nargs="+", choices=_TESTS, type=str.lower, help="default: all that the systems allow"
    )
    listen.add_argument("--utterances", type=int, default=10, metavar="N", help="of different sentences (default: 10)")
    listen.add_argument("--mode", choices=MODES, type=str.lower, help="only utterances of this speaking mode")
    listen.set_defaults(handler=lambda arguments: (_score if arguments.inputs[0] == "score" else _build)(arguments))


def _require_suffix(path: Path, suffixes: tuple[str, ...]) -> str:
    if path.suffix.lower() not in suffixes:
        raise EspemgError(f"{path}: its suffix chooses the format. End it with one of {list_briefly(suffixes)}.")
    return path.suffix.lower()


def _compare(arguments: argparse.Namespace) -> None:
    from espemg.recipe.finished import finished_findings
    from espemg.reports.comparison import FORMATS, Comparison

    suffixes = {path: _require_suffix(path, FORMATS) for path in arguments.output}
    for path in (path for path in suffixes if path.resolve().parent in map(Path.resolve, arguments.experiments)):
        raise EspemgError(f"{path}: lies in an experiment, and inputs are never changed. Choose another folder.")
    comparison = Comparison(finished_findings(arguments.experiments), arguments.details)
    for path, suffix in suffixes.items():
        write_output(path, comparison.render(suffix))
        print(f"Wrote {path}")
    if not suffixes:
        print(comparison.render(".md"), end="")


def _build(arguments: argparse.Namespace) -> None:
    from espemg.recipe.listening import gather
    from espemg.reports.listening.building import build

    page = arguments.output or Path("listening.html")
    _require_suffix(page, (".html",))
    key_path = page.with_suffix(".key.json")
    for path in (path for path in (key_path, page) if path.exists()):
        raise EspemgError(f"{path}: already exists, and answers cannot be scored without their key. Choose another -o.")
    if arguments.utterances < 1:
        raise EspemgError("--utterances must be 1 or more.")
    items, about = gather(arguments.inputs, arguments.mode)
    if len(items[0].voices) < 2 and "preference" in (arguments.tests or ()):
        raise EspemgError("A preference test needs two systems. Name another experiment, or leave it out of --tests.")
    html, key = build(items, arguments.tests or _TESTS, arguments.utterances, about)
    write_json(key_path, key)
    write_file(page, html)
    print(f"Send {page} to the listeners: {len(key['trials'])} trials. Keep {key_path}; it tells the systems apart.")


def _score(arguments: argparse.Namespace) -> None:
    from espemg.reports.document import markdown, page
    from espemg.reports.listening.analysis import analyse
    from espemg.reports.listening.answers import read_answers, read_key

    paths = list(map(Path, arguments.inputs[1:]))
    if len(paths) < 2:
        raise EspemgError("Give the key, then the listeners' files: espemg listen score KEY ANSWERS...")
    key = read_key(paths[0])
    files = (file for path in paths[1:] for file in (sorted(path.glob("*.json")) if path.is_dir() else [path]))
    answers, notes = read_answers([path for path in files if path.resolve() != paths[0].resolve()], key)
    if not answers:
        raise EspemgError(f"{list_briefly(paths[1:])}: no answers. Name the files that the listeners saved.")
    title, blocks = f"Listening test on {key['corpus']}", analyse(answers, key, notes)
    if arguments.output:
        write = page if _require_suffix(arguments.output, (".md", ".html")) == ".html" else markdown
        write_output(arguments.output, write(title, blocks))
    print(markdown(title, blocks), end="")
