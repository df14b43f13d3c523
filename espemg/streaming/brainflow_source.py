"""Live EMG from any board that BrainFlow knows. The package is an extra."""

import atexit
import importlib
import importlib.resources
import re
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from espemg.core.errors import EspemgError, suggest

_POLL_SECONDS = 0.01


@dataclass(frozen=True)
class BoardLink:
    board: str  # such as cyton, or BrainFlow's number for it
    serial_port: str | None = None
    address: str | None = None  # a Bluetooth address, or a host with or without a port
    playback: Path | None = None  # a file that BrainFlow recorded from that board, to replay in its place


def from_brainflow(link: BoardLink, most_silence: float) -> tuple[Iterator[np.ndarray], float]:
    """The chunks, in microvolts, and the rate. They end when the board has sent nothing for `most_silence` seconds."""
    package = _package()
    shim, failure, board = package.BoardShim, package.BrainFlowError, _board_number(package, link.board)
    try:
        description = shim.get_board_descr(board)
    except failure:
        description = {}
    rows = next(filter(None, (description.get(f"{kind}_channels") for kind in ("emg", "exg", "eeg"))), None)
    if not rows:
        raise EspemgError(f"BrainFlow's board '{link.board}' has no channels for electrodes. Name another.")
    if link.playback and not link.playback.is_file():
        raise EspemgError(f"{link.playback}: no such file. Check the path.")
    session = shim(package.BoardIds.PLAYBACK_FILE_BOARD if link.playback else board, _parameters(package, link, board))

    def release() -> None:
        atexit.unregister(release)
        with suppress(failure):
            session.release_session()

    atexit.register(release)  # or the board would go on sending
    try:
        session.prepare_session()
        session.start_stream()
    except failure as error:
        release()
        raise EspemgError(
            f"BrainFlow cannot start the board '{link.board}' ({error}). Switch it on, end other programs that use "
            "it, and check --serial-port or --address."
        ) from None

    def chunks() -> Iterator[np.ndarray]:
        last_arrival = time.monotonic()
        try:
            while time.monotonic() - last_arrival < most_silence:
                time.sleep(_POLL_SECONDS)
                if session.get_board_data_count():
                    yield session.get_board_data()[rows].T
                    last_arrival = time.monotonic()
        except failure:
            return
        finally:
            release()

    return chunks(), float(description["sampling_rate"])


def _package() -> Any:
    try:
        package: Any = importlib.import_module("brainflow.board_shim")
    except ImportError:
        raise EspemgError("--brainflow needs the package BrainFlow. Run `pip install brainflow`.") from None
    if sys.version_info < (3, 12):  # there it asks for its library's folder in a way that fails
        package.files = lambda _: importlib.resources.files("brainflow")
    package.BoardShim.disable_board_logger()
    return package


def _board_number(package: Any, name: str) -> int:
    numbers = {board.name.lower().removesuffix("_board"): int(board) for board in package.BoardIds}
    numbers = {key: number for key, number in numbers.items() if key not in ("no", "playback_file", "streaming")}
    key = re.sub(r"(?<=\w)[- ]", "_", name.lower()).removesuffix("_board")
    if key in map(str, numbers.values()):
        return int(key)
    if key.startswith("playback"):
        raise EspemgError("To replay a file, name the board that recorded it, and add --playback FILE.")
    if key not in numbers:
        raise EspemgError(f"BrainFlow knows no board '{name}'. {suggest(key, numbers)}")
    return numbers[key]


def _parameters(package: Any, link: BoardLink, board: int) -> Any:
    parameters = package.BrainFlowInputParams()
    parameters.serial_port = link.serial_port or ""
    if link.playback:
        parameters.file, parameters.master_board = str(link.playback), board
    if link.address and re.fullmatch(r"([0-9A-Fa-f]{2}[:-]){5}[0-9A-Fa-f]{2}", link.address):
        parameters.mac_address = link.address
    elif link.address:
        host, _, port = link.address.partition(":")
        if port and not (port.isdecimal() and int(port) < 1 << 16):
            raise EspemgError(f"--address '{link.address}' is neither HOST, HOST:PORT nor a Bluetooth address.")
        parameters.ip_address, parameters.ip_port = host, int(port or 0)
    return parameters
