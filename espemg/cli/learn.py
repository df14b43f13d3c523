"""`espemg learn`: from a table of takes to a packed model of their phrases."""

import argparse
from pathlib import Path
from typing import Any

from espemg.cli.inspect import add_read_flags, read_flags
from espemg.core.errors import EspemgError
from espemg.core.files import protect_inputs


def register(commands: Any) -> None:
    summary = "learn some phrases from a few takes of each, in seconds, and pack the model"
    parser = commands.add_parser("learn", help=summary, description=summary)
    parser.add_argument("corpus", type=Path, metavar="TAKES", help="a table or a folder, as egs/custom reads them")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="MODEL")
    parser.add_argument("--voice", metavar="LANGUAGE", help="espeak's voice, such as de (default: by the script)")
    add_read_flags(parser)
    parser.add_argument("--pattern", metavar="NAME", help="what the file names hold, as in '{text}_{take}.wav'")
    parser.add_argument("--markers", metavar="COL:A-B", help="cut a take from each marker A to marker B of a column")
    parser.add_argument("--rest", metavar="LABEL", help="what a label column says between words")
    parser.set_defaults(handler=_learn)


def _learn(arguments: argparse.Namespace) -> None:
    from espemg.data.own.importing import listed_files, read_takes
    from espemg.formats.emg_files.base import READER_VERSION
    from espemg.inference.learning import PhraseTake, learn_phrases
    from espemg.inference.setup import Setup

    source = arguments.corpus
    if not source.exists():
        raise EspemgError(f"{source}: no such file or folder. Name a table of takes, or the folder that holds them.")
    flags = read_flags(arguments) | {name: getattr(arguments, name) for name in ("pattern", "markers", "rest")}
    read, info = read_takes(source, {name: value for name, value in flags.items() if value})
    protect_inputs([arguments.output], [source, *listed_files(source), *(entry.emg for entry, _ in read)])
    takes = [PhraseTake(entry.source, str(entry.text), emg, str(entry.session)) for entry, emg in read]
    setup = Setup(
        read_flags=info.read_flags,
        channel_names=tuple(info.channel_names),
        reader_version=READER_VERSION,
        cautions=tuple(info.cautions),
    )
    try:
        learnt = learn_phrases(takes, setup)
    except EspemgError as error:
        raise EspemgError(str(error) if str(source) in str(error) else f"{source}: {error}") from None
    (learnt.model.with_voice(arguments.voice) if arguments.voice else learnt.model).save(arguments.output)
    print(*info.notes, learnt.verdict, f"Wrote {arguments.output}", sep="\n")
