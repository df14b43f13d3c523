"""The error that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class EspemgError(Exception):
    """Bad input or a missing tool. The message names the file, the cause and the remedy."""


class EspemgWarning(UserWarning):
    """Something that the user should know, though the work was done."""


def list_briefly(items: Iterable[object], limit: int = 10, separator: str = ", ") -> str:
    """The first few items, and how many more there are."""
    names = [str(item) for item in items]
    rest = [f"and {len(names) - limit} more"] if len(names) > limit else []
    return separator.join(names[:limit] + rest)


def suggest(name: object, valid: Iterable[str]) -> str:
    """Advice for a mistyped name."""
    names = list(valid)
    nearest = get_close_matches(str(name).lower(), names, n=1, cutoff=0.4)
    choices = f"Choose from: {list_briefly(names, 30)}."
    return f"Did you mean '{nearest[0]}'? {choices}" if nearest else choices


def is_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C inside compiled code comes out as a SystemError caused by the KeyboardInterrupt."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or is_interrupt(error.__cause__))


some = list_briefly  # the name that copies of the Mandarin recipe import
