"""A sequence whose items are made when they are asked for, and not kept."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar, overload

T = TypeVar("T")


class Lazy(Sequence[T]):
    def __init__(self, make: Callable[[Any], T], sources: Sequence[Any]) -> None:
        self._make, self._sources = make, sources

    def __len__(self) -> int:
        return len(self._sources)

    @overload
    def __getitem__(self, index: int) -> T: ...

    @overload
    def __getitem__(self, index: slice) -> "Lazy[T]": ...

    def __getitem__(self, index: int | slice) -> "T | Lazy[T]":
        return Lazy(self._make, self._sources[index]) if isinstance(index, slice) else self._make(self._sources[index])


def lazy_filter(items: Sequence[T], keep: Callable[[T], object]) -> Sequence[T]:
    """A filter that holds only the positions of what it keeps."""
    return Lazy(items.__getitem__, [n for n, item in enumerate(items) if keep(item)])
