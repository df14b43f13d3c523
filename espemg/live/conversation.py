"""What has been said lately. It is held in memory alone, so no record of a conversation is left on disk."""

import threading
from collections import deque
from typing import NamedTuple

from espemg.core.errors import EspemgError

_KEPT = 48


class Said(NamedTuple):
    serial: int
    text: str
    is_withdrawn: bool = False


class Conversation:
    def __init__(self) -> None:
        self._said: deque[Said] = deque(maxlen=_KEPT)
        self._lock = threading.Lock()

    @property
    def history(self) -> list[Said]:
        """What has been said, the latest first."""
        with self._lock:
            return list(reversed(self._said))

    def say(self, text: str) -> int:
        """Add a text to the conversation, and return its serial number."""
        with self._lock:
            self._said.append(Said(self._said[-1].serial + 1 if self._said else 1, text))
            return self._said[-1].serial

    def withdraw_last(self) -> None:
        with self._lock:
            if self._said:
                self._said[-1] = self._said[-1]._replace(is_withdrawn=True)

    def text_of(self, serial: int | None) -> str:
        """The text that has this serial number or, given None, the latest."""
        for said in self.history:
            if serial in (None, said.serial):
                return said.text
        raise EspemgError("Nothing has been said yet.")
