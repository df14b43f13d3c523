"""Lets long work say how far it is, without knowing who listens."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")

_listeners: list[Callable[[float], None]] = []
_activity = ""


def describe(activity: str) -> None:
    """Say in a few words what the work is doing now. It is shown with the reports that follow."""
    global _activity
    _activity = activity


def current_activity() -> str:
    return _activity


def report(fraction: float) -> None:
    if _listeners:
        _listeners[-1](fraction)


def tracked(items: Sequence[T]) -> Iterator[T]:
    for done, item in enumerate(items):
        report(done / len(items))
        yield item


@contextmanager
def listening(listener: Callable[[float], None]) -> Iterator[None]:
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.pop()


@contextmanager
def part(start: float, end: float) -> Iterator[None]:
    """Count the work inside the block as the stretch from `start` to `end` of the whole."""
    outer = _listeners[-1] if _listeners else lambda fraction: None
    with listening(lambda fraction: outer(start + (end - start) * fraction)):
        yield
