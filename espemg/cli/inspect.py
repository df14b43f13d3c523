"""`espemg inspect`."""

import argparse
from pathlib import Path
from typing import Any

from espemg.cli.paths import is_model
from espemg.core.errors import EspemgError
from espemg.core.outputs import write_output
from espemg.formats.read_flags import FLAGS


def register(commands: Any) -> None:
    summary = "check recordings before training on them"
    parser = commands.add_parser("inspect", help=summary, description=summary)
    parser.add_argument("source", type=Path, metavar="PATH", help="an EMG file, a data directory, or a recipe's data/")
    parser.add_argument("-o", "--output", type=Path, metavar="PAGE", help="write an .html page with plots")
    parser.add_argument("--audio", type=Path, metavar="FILE", help="the sound that was recorded with the file")
    add_read_flags(parser)
    parser.set_defaults(handler=_inspect)


def add_read_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading EMG files")
    for name, (value, meaning) in FLAGS.items():
        group.add_argument(f"--{name.replace('_', '-')}", metavar=value, help=meaning)


def read_flags(arguments: argparse.Namespace) -> dict[str, str | None]:
    return {name: getattr(arguments, name) for name in FLAGS}


def _inspect(arguments: argparse.Namespace) -> None:
    from espemg.formats.emg_files import ReadOptions
    from espemg.reports.inspection import inspect_file, inspect_folder

    source, output = arguments.source, arguments.output
    if output and output.suffix.lower() != ".html":
        raise EspemgError(f"{output}: the report is a web page. End its name with .html.")
    if not source.exists():
        raise EspemgError(f"{source}: no such file or folder. Check the path.")
    if is_model(source):
        raise EspemgError(f"{source}: is a model, not a recording. `espemg info` says what a model is.")
    if source.is_dir() and any(getattr(arguments, name) for name in ("audio", *FLAGS)):
        raise EspemgError(f"{source}: a data directory says how it is read. Leave out the flags, or name one file.")
    inspection = (
        inspect_folder(source)
        if source.is_dir()
        else inspect_file(source, ReadOptions.parse(read_flags(arguments)), arguments.audio)
    )
    print(inspection.summary())
    if output:
        write_output(output, inspection.page())
    print(f"\nPlots: {output}" if output else "\nFor plots, add -o report.html.")
