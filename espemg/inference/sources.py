"""Where live EMG comes from. Each source yields chunks of [samples, channels]."""

import io
import time
from collections.abc import Iterator

import numpy as np

from espemg.core.errors import EspemgError
from espemg.formats.signals import Signal

_LSL_SEARCH_SECONDS = 10.0


def from_pipe(pipe: io.BufferedIOBase, channels: int, sample_type: str) -> Iterator[np.ndarray]:
    """Interleaved little-endian samples, passed on as soon as they arrive."""
    kind = np.dtype(sample_type).newbyteorder("<")
    row, pending = kind.itemsize * channels, b""
    while data := pipe.read1(1 << 14):
        pending += data
        whole = len(pending) // row * row
        yield np.frombuffer(pending[:whole], kind).reshape(-1, channels)
        pending = pending[whole:]
    if pending:
        raise EspemgError(
            f"Standard input ended inside a sample: it is not {channels} channels of {sample_type}. "
            "Check --channels and --format."
        )


def from_recording(emg: Signal, chunk_ms: float, paced: bool) -> Iterator[np.ndarray]:
    """If `paced`, each chunk comes when it would have been recorded."""
    size, started = max(1, round(chunk_ms * emg.rate / 1000)), time.monotonic()
    for start in range(0, len(emg.samples), size):
        if paced:
            time.sleep(max(0.0, started + (start + size) / emg.rate - time.monotonic()))
        yield emg.samples[start : start + size]


def from_lsl(name: str) -> tuple[Iterator[np.ndarray], float]:
    """The chunks and the rate of the Lab Streaming Layer stream `name`. They end when its sender goes away."""
    try:
        import pylsl
        from pylsl.util import LostError
    except (ImportError, RuntimeError) as error:
        raise EspemgError(f"Lab Streaming Layer does not load ({error}). Run `pip install pylsl`.") from None
    if "'" in name:
        raise EspemgError(f"Lab Streaming Layer cannot search for {name}. Rename the stream without the quote.")
    found = pylsl.resolve_byprop("name", name, timeout=_LSL_SEARCH_SECONDS)
    if not found or not found[0].nominal_srate():
        raise EspemgError(f"No Lab Streaming Layer stream named '{name}' has a regular rate. Start its sender first.")
    inlet = pylsl.StreamInlet(found[0], recover=False)
    inlet.open_stream()

    def chunks() -> Iterator[np.ndarray]:
        while True:
            try:
                first, _ = inlet.pull_sample(timeout=0.2)
                if first is not None:
                    yield np.array([first, *inlet.pull_chunk()[0]], np.float64)
            except LostError:
                return

    return chunks(), found[0].nominal_srate()
