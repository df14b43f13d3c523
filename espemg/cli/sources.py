"""The flags that name an amplifier, which `record`, `live` and `stream` share."""

import argparse
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from espemg.core.errors import EspemgError
from espemg.formats.read_flags import FLAGS, numbers_in_range

if TYPE_CHECKING:
    from espemg.formats.signals import Signal
    from espemg.inference.setup import Setup
    from espemg.streaming.sources import Source

_FILE_FLAGS = ("raw", "variable", "time_axis")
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
    """The number of channels that the flag states, for a source that cannot tell how many it has."""
    if flag is not None and not (flag.isdecimal() and 1 <= int(flag) <= 256):
        raise EspemgError(f"--channels is '{flag}'. For this source, give how many there are, from 1 to 256.")
    return None if flag is None else int(flag)


def channel_numbers(flag: str) -> list[int]:
    """The channels that the flag picks, counted from 1. A lone number N stands for the first N."""
    items = [f"1-{flag}"] if flag.isdecimal() else re.split("[,;]", flag)
    ranges = [numbers_in_range(item.strip()) for item in items]
    if not all(ranges):
        raise EspemgError(f"--channels is '{flag}'. Give how many, or their numbers from 1, as in 1-4,6.")
    return [number for numbers in ranges for number in numbers]


def read_replayed_file(arguments: argparse.Namespace, setup: "Setup | None") -> "Signal":
    """Read the recording that --file names. With a model's `setup`, it is read as that model's corpus was.

    A lone number in --channels counts channels, not columns: it never makes EMG of a time column, and it changes
    nothing where the file suits the model as it is. Only a file that cannot be read so gives its first columns.
    """
    from espemg.formats.emg_files import ReadOptions, read_emg
    from espemg.formats.signals import Signal

    def read(channels: str | None) -> Signal:
        flags = {name: getattr(arguments, name) for name in _FILE_FLAGS}
        flags |= {"rate": f"{arguments.rate:.12g}" if arguments.rate else None, "channels": channels}
        return setup.read(arguments.file, flags) if setup else read_emg(arguments.file, ReadOptions.parse(flags))

    if not (arguments.channels and arguments.channels.isdecimal()):
        return read(arguments.channels)
    try:
        emg = read(None)
    except EspemgError:
        return read(f"1-{arguments.channels}")
    return emg if setup else Signal(emg.samples[:, : channel_count(arguments.channels)], emg.rate)


def add_file_options(parser: argparse.ArgumentParser) -> None:
    for name in _FILE_FLAGS:
        parser.add_argument(f"--{name.replace('_', '-')}", metavar=FLAGS[name][0], help=f"of --file: {FLAGS[name][1]}")
