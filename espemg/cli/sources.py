"""The flags that name an amplifier, which `record`, `live` and `stream` share."""

import argparse
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from espemg.core.errors import EspemgError

if TYPE_CHECKING:
    from espemg.streaming.sources import Source

_BOARD_FLAGS = ("serial_port", "address", "playback")
_MOST_SILENCE_SECONDS = 5.0


def add_amplifier_options(parser: argparse.ArgumentParser, sources: Any) -> None:
    """`sources` is the parser's group of flags of which only one may be given."""
    sources.add_argument("--lsl", metavar="NAME", help="read the Lab Streaming Layer stream of this name")
    sources.add_argument("--brainflow", metavar="BOARD", help="read a board that BrainFlow knows, such as cyton")
    parser.add_argument("--serial-port", metavar="PORT", help="of that board, such as /dev/ttyUSB0")
    parser.add_argument("--address", help="of that board: HOST, HOST:PORT or a Bluetooth address")
    parser.add_argument("--playback", type=Path, metavar="FILE", help="replay what BrainFlow recorded from that board")
    parser.add_argument("--channels", metavar="N", help="how many channels or, but for standard input, which: 1-4,6")


def names_amplifier(arguments: argparse.Namespace) -> bool:
    if not arguments.brainflow and any(getattr(arguments, flag) for flag in _BOARD_FLAGS):
        raise EspemgError("--serial-port, --address and --playback go with --brainflow BOARD. Add that.")
    return bool(arguments.lsl or arguments.brainflow)


def open_amplifier(arguments: argparse.Namespace, is_sought_again: bool) -> "Source":
    """A silent LSL stream counts as gone only if it `is_sought_again`. Otherwise it may merely have paused."""
    from espemg.streaming import sources
    from espemg.streaming.brainflow_source import BoardLink, from_brainflow

    if arguments.lsl:
        chunks, rate = sources.from_lsl(arguments.lsl, _MOST_SILENCE_SECONDS if is_sought_again else math.inf)
    else:
        link = BoardLink(arguments.brainflow, *(getattr(arguments, flag) for flag in _BOARD_FLAGS))
        chunks, rate = from_brainflow(link, _MOST_SILENCE_SECONDS)
    if arguments.channels:
        chunks = sources.with_channels(chunks, channel_numbers(arguments.channels))
    return chunks, rate


def channel_count(flag: str | None) -> int | None:
    """For a source that cannot tell how many it has."""
    if flag is not None and not (flag.isdecimal() and 1 <= int(flag) <= 256):
        raise EspemgError(f"--channels is '{flag}'. For this source, give how many there are, from 1 to 256.")
    return None if flag is None else int(flag)


def channel_numbers(flag: str) -> list[int]:
    """From 1. A lone number stands for so many channels from the first."""
    numbers: list[int] = []
    for part in [f"1-{flag}"] if flag.isdecimal() else re.split("[,;]", flag):
        span = re.fullmatch(r"\s*(\d{1,3})(?:-(\d{1,3}))?\s*", part)
        if not span or not 1 <= int(span[1]) <= int(span[2] or span[1]):
            raise EspemgError(f"--channels is '{flag}'. Give how many, or their numbers from 1, as in 1-4,6.")
        numbers += range(int(span[1]), int(span[2] or span[1]) + 1)
    return numbers


def file_flags(arguments: argparse.Namespace) -> dict[str, str | None]:
    """How a replayed recording is read."""
    channels = arguments.channels
    return {
        "rate": f"{arguments.rate:.12g}" if arguments.rate else None,
        "channels": f"1-{channels}" if channels and channels.isdecimal() else channels,
        **{name: getattr(arguments, name) for name in ("raw", "variable", "time_axis")},
    }


def add_file_options(parser: argparse.ArgumentParser) -> None:
    from espemg.formats.read_flags import FLAGS

    for name in ("raw", "variable", "time_axis"):
        parser.add_argument(f"--{name.replace('_', '-')}", metavar=FLAGS[name][0], help=f"of --file: {FLAGS[name][1]}")
