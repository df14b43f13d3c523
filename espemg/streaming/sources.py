"""Where live EMG comes from. Each source yields chunks of [samples, channels]."""

import io
import math
import threading
import time
from collections.abc import Iterator, Sequence
from queue import SimpleQueue

import numpy as np

from espemg.core.errors import EspemgError
from espemg.formats.signals import Signal

Source = tuple[Iterator[np.ndarray], float]  # the chunks, and their rate in Hz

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
    """Replay a recording in chunks. If `paced`, each chunk comes when it would have been recorded."""
    size, started = max(1, round(chunk_ms * emg.rate / 1000)), time.monotonic()
    for start in range(0, len(emg.samples), size):
        if paced:
            time.sleep(max(0.0, started + (start + size) / emg.rate - time.monotonic()))
        yield emg.samples[start : start + size]


def with_channels(chunks: Iterator[np.ndarray], numbers: Sequence[int]) -> Iterator[np.ndarray]:
    """Keep only the channels with the given numbers, which count from 1."""
    for chunk in chunks:
        if max(numbers) > chunk.shape[1]:
            raise EspemgError(f"--channels names channel {max(numbers)}, but the source has {chunk.shape[1]}.")
        yield chunk[:, [number - 1 for number in numbers]]


def from_lsl(name: str, most_silence: float = math.inf) -> Source:
    """The Lab Streaming Layer stream `name`. Its chunks end when its sender goes, or after `most_silence` seconds."""
    try:
        import pylsl
        from pylsl.util import LostError
        from pylsl.util import TimeoutError as LslTimeout
    except (ImportError, RuntimeError) as error:
        raise EspemgError(f"Lab Streaming Layer does not load ({error}). Run `pip install pylsl`.") from None
    if "'" in name:
        raise EspemgError(f"Lab Streaming Layer cannot search for {name}. Rename the stream without the quote.")
    streams = pylsl.resolve_byprop("name", name, timeout=_LSL_SEARCH_SECONDS)
    if not streams or not streams[0].nominal_srate():
        raise EspemgError(f"No Lab Streaming Layer stream named '{name}' has a regular rate. Start its sender first.")
    try:
        inlet = pylsl.StreamInlet(streams[0], recover=False)
        inlet.info(_LSL_SEARCH_SECONDS)  # or the first chunk asks for it, and may wait for ever
        inlet.open_stream(_LSL_SEARCH_SECONDS)
    except (LostError, LslTimeout):
        raise EspemgError(f"The Lab Streaming Layer stream '{name}' went away. Start its sender again.") from None
    arrived: SimpleQueue[np.ndarray | None] = SimpleQueue()

    def receive() -> None:
        """Fetch samples as soon as they come, because LSL drops what it holds when the sender goes."""
        last_arrival = time.monotonic()
        try:
            while time.monotonic() - last_arrival < most_silence:
                first, _ = inlet.pull_sample(timeout=0.2)
                if first is not None:
                    arrived.put(np.array([first], np.float64))
                    arrived.put(np.array(inlet.pull_chunk()[0], np.float64).reshape(-1, len(first)))
                    last_arrival = time.monotonic()
        except LostError:
            pass
        finally:
            arrived.put(None)

    def chunks() -> Iterator[np.ndarray]:
        while (chunk := arrived.get()) is not None:
            yield chunk

    threading.Thread(target=receive, daemon=True).start()
    return chunks(), streams[0].nominal_srate()
