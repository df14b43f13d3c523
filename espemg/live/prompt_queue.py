"""Which prompt the speaker is asked for next."""

from collections.abc import Sequence
from typing import Any

from espemg.core.errors import EspemgError
from espemg.data.datadir import group_by
from espemg.formats.signals import Signal
from espemg.live.takes import Row, TakeFolder


class PromptQueue:
    """Goes through all prompts in one mode, and then in the next. It resumes at the first prompt that has no take.

    A prompt that is listed several times is recorded as often.
    """

    def __init__(self, prompts: Sequence[str], modes: Sequence[str], takes: TakeFolder) -> None:
        self._items, self._takes = [(mode, prompt) for mode in modes for prompt in prompts], takes
        self.prompts, self._place = prompts, self._next_open(0)

    @property
    def current(self) -> tuple[str, str] | None:
        """The present mode and prompt, or None after the last."""
        return self._items[self._place] if self._place < len(self._items) else None

    def state(self) -> dict[str, Any]:
        taken, (mode, prompt) = self._taken(), self.current or ("", "")
        return {
            "mode": mode,
            "prompt": prompt,
            "number": self._place + 1,
            "total": len(self._items),
            "done": len(taken),
            "again": self._place in taken,
        }

    def require_current(self) -> tuple[str, str]:
        if not self.current:
            raise EspemgError("There is no prompt left. Go back to record one again.")
        return self.current

    def keep(self, emg: Signal, audio: Signal | None, offset: float = 0.0) -> None:
        """Store a take of the present prompt, in place of any earlier one, and go on to the next that has none."""
        mode, prompt = self.require_current()
        audio = None if mode == "silent" else audio
        self._takes.add(prompt, mode, emg, audio, offset, replaces=self._taken().get(self._place))
        self._place = self._next_open(self._place + 1)

    def move(self, steps: int) -> None:
        self._place = min(max(0, self._place + steps), len(self._items))

    def _taken(self) -> dict[int, Row]:
        """The take of each place that has one. Where a prompt has more takes than places, the latest count."""
        rows = group_by(self._takes.rows, lambda row: (row["mode"], row["text"]))
        taken: dict[int, Row] = {}
        for item, places in group_by(range(len(self._items)), self._items.__getitem__).items():
            taken.update(zip(places, rows.get(item, [])[-len(places) :], strict=False))
        return taken

    def _next_open(self, start: int) -> int:
        taken = self._taken()
        return next((n for n in range(start, len(self._items)) if n not in taken), len(self._items))
