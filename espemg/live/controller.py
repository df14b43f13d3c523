"""What the server needs of the object behind a page: its state, its actions and its resources.

A key press in page/*.js posts an action. server.py looks it up in the controller's `actions`, runs it, and answers
with its message and the new `state`. The controllers are in recording.py, speaking.py and learning.py.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from espemg.formats.signals import Signal


class Command(NamedTuple):
    """What the page sends with an action."""

    text: str = ""
    audio: Signal | None = None  # what the microphone has heard, up to this moment
    version: str | None = None  # the version of the phrase list that the page last saw
    file: bytes = b""  # the content of a file that the user chose; `text` then says what it is for


class Spoken(NamedTuple):
    """The reply to an action that says something. Only the tab that asked plays it."""

    message: str
    spoken: int  # the serial number of what is said


class Download(NamedTuple):
    data: bytes
    mimetype: str


Action = Callable[[Command], str | Spoken]  # answers a POST, with a sentence for the user
Resource = Callable[[str], Download | dict[str, Any]]  # answers a GET; it is given what follows '?of=' in the address


class PageController(ABC):
    """Holds a page's state, and does what the page asks.

    Actions run one at a time, except those named in `never_waiting`. The state and the resources may be read while an
    action runs.
    """

    never_waiting: frozenset[str] = frozenset()

    @abstractmethod
    def state(self) -> dict[str, Any]: ...

    @abstractmethod
    def actions(self) -> dict[str, Action]: ...

    @abstractmethod
    def resources(self) -> dict[str, Resource]: ...
