"""Keeps the latest EMG of a live source, so that takes can be cut from it by the clock."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from espemg.core.errors import EspemgError
from espemg.features.live import hold_over_gaps
from espemg.formats.signals import Signal
from espemg.streaming.sources import Source

MAX_TAKE_SECONDS = 30

_KEPT_SECONDS = 2 * MAX_TAKE_SECONDS
_BREAK_SECONDS = 1.0  # after this long without samples, the signal counts as broken off
_CLOCK_SECONDS = 3.0
_RETRY_SECONDS = 1.0


class Mark(NamedTuple):
    """A moment in the amplifier's signal."""

    sample: int  # how many samples came before it
    breaks: int  # how often the signal had broken off by then; a take must not span a break


class Amplifier:
    """Reads `source` in a thread. If it ends, `reconnect` is tried until it gives another of the same shape.

    A sample that is no number repeats the one before it, and its channel is named in `faults`.
    """

    def __init__(self, source: Source, reconnect: Callable[[], Source] | None = None) -> None:
        self.rate, self.ended = source[1], ""
        first = next((chunk for chunk in source[0] if len(chunk)), None)
        if first is None:
            raise EspemgError("The source ended before its first sample. Start the amplifier first.")
        self.channels = first.shape[1]
        self._ring = np.zeros((round(_KEPT_SECONDS * self.rate), self.channels), np.float32)
        self._last_invalid = np.full(self.channels, -np.inf)
        self._arrivals: deque[tuple[float, int]] = deque()  # the time, and the samples so far
        self._count = self._breaks = 0
        self._changed = threading.Condition()
        self._add(first)
        threading.Thread(target=self._read, args=(source[0], reconnect), daemon=True).start()

    @property
    def is_live(self) -> bool:
        return not self.ended and time.monotonic() - self._arrivals[-1][0] < _BREAK_SECONDS

    def faults(self) -> list[str]:
        if not self.is_live:
            return [self.ended or "No EMG is arriving. Check the amplifier and its sender."]
        invalid = np.flatnonzero(self._last_invalid > self._count - _CLOCK_SECONDS * self.rate)
        return [f"Channel {n + 1} sends values that are no numbers. Check its lead." for n in invalid]

    def now(self) -> Mark:
        """The present moment. Its sample may still be on its way.

        Chunks arrive with varying delays, so the least delayed of the recent ones sets the clock.
        """
        with self._changed:
            moment = time.monotonic()
            return Mark(max(round(count + (moment - at) * self.rate) for at, count in self._arrivals), self._breaks)

    def latest(self, seconds: float) -> tuple[Signal, int]:
        """Return the last `seconds` of EMG, and the number of the sample that will follow them."""
        with self._changed:
            return self._cut(max(0, self._count - round(seconds * self.rate)), self._count), self._count

    def between(self, start: Mark, end: int) -> Signal:
        """Return the EMG from `start` up to the sample `end`, waiting for any of it that has not yet arrived."""
        if end - start.sample > MAX_TAKE_SECONDS * self.rate:
            raise EspemgError(f"The take is past the limit of {MAX_TAKE_SECONDS} s, and was not kept. Try again.")
        with self._changed:
            while self._count < end and self.is_live:
                self._changed.wait(0.1)
            if self._count < end or self._breaks != start.breaks or start.sample < self._count - len(self._ring):
                raise EspemgError("The EMG broke off during the take, which was not kept. Check the amplifier.")
            return self._cut(start.sample, end)

    def _cut(self, start: int, end: int) -> Signal:
        return Signal(self._ring[np.arange(start, end) % len(self._ring)], self.rate)

    def _read(self, chunks: Iterator[np.ndarray], reconnect: Callable[[], Source] | None) -> None:
        while True:
            try:
                for chunk in chunks:
                    if len(chunk):
                        self._add(chunk)
            except EspemgError as error:
                self.ended = str(error)
                return
            if not reconnect:
                self.ended = "The source of EMG has ended. Start it and this command again; the takes are kept."
                return
            self._breaks += 1
            try:
                chunks, rate = reconnect()
            except EspemgError:
                chunks, rate = iter(()), self.rate
                time.sleep(_RETRY_SECONDS)
            if rate != self.rate:
                self.ended = f"The source came back at {rate:g} Hz, not {self.rate:g}. Start this command again."
                return

    def _add(self, chunk: np.ndarray) -> None:
        if chunk.shape[1] != self.channels:
            raise EspemgError(f"The source now has {chunk.shape[1]} channels. Start this command again.")
        with self._changed:
            invalid, moment = ~np.isfinite(chunk), time.monotonic()
            self._last_invalid[invalid.any(axis=0)] = self._count
            chunk = hold_over_gaps(chunk, self._ring[(self._count - 1) % len(self._ring)])
            self._ring[np.arange(self._count, self._count + len(chunk)) % len(self._ring)] = chunk
            self._count += len(chunk)
            if self._arrivals and moment - self._arrivals[-1][0] > _BREAK_SECONDS:
                self._breaks += 1
                self._arrivals = deque([(moment, self._count)])
            self._arrivals.append((moment, self._count))
            while self._arrivals[0][0] < moment - _CLOCK_SECONDS:
                self._arrivals.popleft()
            self._changed.notify_all()
