"""An argument parser that says which option, command or choice was probably meant."""

import argparse
import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, NoReturn

_INVALID_CHOICE = re.compile(r"invalid choice: '(.*)' \(choose from (.*)\)")


class SuggestingParser(argparse.ArgumentParser):
    """The parsers of its commands are of this class too."""

    _words: tuple[str, ...] = ()
    _has_commands = False

    def add_subparsers(self, **options: Any) -> Any:
        self._has_commands = True
        return super().add_subparsers(**options)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """A command refuses what it does not know by itself, so that its own usage and options are shown."""
        self._words = tuple(args or ())
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown and not self._has_commands:
            self.error(f"unrecognized arguments: {' '.join(unknown)}")
        return parsed, unknown

    def error(self, message: str) -> NoReturn:
        advice = [] if self._has_commands else self._advice_on_options()
        invalid = _INVALID_CHOICE.search(message)
        if invalid and (choice := nearest(invalid[1], re.findall(r"[\w-]+", invalid[2]))):
            advice.append(f"Did you mean '{choice}'?")
        if message.endswith("required: EMG"):
            advice.append("Give the model first, and then the recordings.")
        super().error(f"{message}. {' '.join(advice)}" if advice else message)

    def _advice_on_options(self) -> list[str]:
        """A mistyped option also shows as a required one that is missing."""
        names = [option[2:] for option in self._option_string_actions if option.startswith("--")]
        words = self._words[: self._words.index("--")] if "--" in self._words else self._words
        advice = []
        for typed in (word.partition("=")[0] for word in words if re.match(r"--?[^\W\d][\w-]", word)):
            is_known = any(f"--{name}".startswith(typed) for name in names) or typed[:2] in self._option_string_actions
            if not is_known and (name := nearest(typed, names)):
                advice.append(f"For {typed}, did you mean --{name}?")
        return advice


def nearest(typed: str, names: Iterable[str]) -> str | None:
    """The name that is spelt most like it, or else one that is a word of it, as `rate` is of `sample-rate`."""
    names, typed = list(names), typed.lower().replace("_", "-").strip("-")
    matches = get_close_matches(typed, names, n=1, cutoff=0.75)
    matches = matches or [name for name in names if name in typed.split("-")]
    matches = matches or get_close_matches(typed, names, n=1, cutoff=0.6)
    return matches[0] if matches else None
