"""What both pages share: a take between two key presses, and prompts that are worked through."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

from espemg.core.errors import EspemgError
from espemg.data.datadir import group_by
from espemg.data.quality import Survey
from espemg.formats.signals import Signal
from espemg.language.english import read_aloud
from espemg.live.actor import Actor
from espemg.live.amplifier import MAX_TAKE_SECONDS, Amplifier, Mark
from espemg.live.sounds import signal_sound
from espemg.live.takes import Row, TakeFolder
from espemg.reports.media import emg_traces

_SHORTEST_SECONDS = 0.3


class Command(NamedTuple):
    """What the page sends with an action."""

    text: str = ""
    audio: Signal | None = None  # the microphone, up to this moment
    version: str | None = None  # of the phrase list that the page last saw
    file: bytes = b""  # that the user chose; `text` then says what it is


class Spoken(NamedTuple):
    """The reply to an action that says something. Only the tab that asked plays it."""

    message: str
    spoken: int  # the serial number of what is said


class Download(NamedTuple):
    data: bytes
    mimetype: str


Action = Callable[[Command], str | Spoken]  # gives a sentence for the user
Resource = Callable[[str], Download | dict[str, Any]]  # of what the address names after '?of='
Purpose = Literal["record", "talk"]  # of a take


class Desk(ABC):
    """Actions run one at a time, but for the `never_waiting` ones. The state and resources may be read meanwhile."""

    never_waiting: frozenset[str] = frozenset()

    @abstractmethod
    def state(self) -> dict[str, Any]: ...

    @abstractmethod
    def actions(self) -> dict[str, Action]: ...

    @abstractmethod
    def resources(self) -> dict[str, Resource]: ...


class Recorder:
    """One take at a time. A simulated speaker decides its length, and gives its sound."""

    def __init__(self, amplifier: Amplifier, actor: Actor | None) -> None:
        self.amplifier, self.actor = amplifier, actor
        self._start: Mark | None = None
        self._purpose: Purpose = "record"
        self._acted: tuple[int, Signal] | None = None

    @property
    def purpose(self) -> Purpose | None:
        """Of the take under way. One that was left running for twice the limit no longer counts."""
        start, amplifier = self._start, self.amplifier
        if start is None or amplifier.now().sample - start.sample > 2 * MAX_TAKE_SECONDS * amplifier.rate:
            return None
        return self._purpose

    def start(self, purpose: Purpose, text: str, silent: bool) -> None:
        if not self.amplifier.is_live:
            raise EspemgError(self.amplifier.faults()[0])
        if self.purpose:
            raise EspemgError("Another take is under way. Stop it, or drop it with Escape.")
        start, self._acted = self.amplifier.now(), None
        if self.actor:
            first, end, sound = self.act(text, silent)
            start, self._acted = start._replace(sample=first), (end, sound)
        self._start, self._purpose = start, purpose

    def act(self, text: str, silent: bool) -> tuple[int, int, Signal]:
        if not (self.actor and (words := read_aloud(text[:300])) and " ".join(words).isascii()):
            raise EspemgError("The simulator acts out English words alone. Give it some.")
        return self.actor.act(words, silent)

    def cancel(self) -> None:
        self._start = None

    def stop(self, purpose: Purpose, audio: Signal | None = None) -> tuple[Signal, Signal | None]:
        """The microphone's `audio` ends now, and is cut to the length of the EMG."""
        if self._start is None or self._purpose != purpose:
            raise EspemgError("No take is under way. Start one first.")
        start, self._start = self._start, None
        end, audio = self._acted or (self.amplifier.now().sample, audio)
        if end - start.sample < _SHORTEST_SECONDS * self.amplifier.rate:
            raise EspemgError("The take was too short, and was not kept. Stop it only after the last word.")
        emg = self.amplifier.between(start, end)
        if audio and not self._acted:
            if audio.seconds < emg.seconds - 0.1:
                raise EspemgError("The microphone broke off during the take, which was not kept. Try again.")
            audio = Signal(audio.samples[-round(emg.seconds * audio.rate) :], audio.rate)
            emg = Signal(emg.samples[-round(audio.seconds * emg.rate) :], emg.rate)
        return emg, audio


class Script:
    """Every prompt in each mode in turn. It resumes at the first that has no take.

    A prompt that is listed several times is recorded as often.
    """

    def __init__(self, prompts: Sequence[str], modes: Sequence[str], takes: TakeFolder) -> None:
        self._items, self._takes = [(mode, prompt) for mode in modes for prompt in prompts], takes
        self.prompts, self._place = prompts, self._next_open(0)

    @property
    def current(self) -> tuple[str, str] | None:
        """The mode and the prompt."""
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
        mode, prompt = self.require_current()
        audio = None if mode == "silent" else audio
        self._takes.add(prompt, mode, emg, audio, offset, replaces=self._taken().get(self._place))
        self._place = self._next_open(self._place + 1)

    def move(self, steps: int) -> None:
        self._place = min(max(0, self._place + steps), len(self._items))

    def _taken(self) -> dict[int, Row]:
        """The take of each place that has one. Where a prompt has more takes than places, the latest count."""
        rows, taken = group_by(self._takes.rows, lambda row: (row["mode"], row["text"])), dict[int, Row]()
        for item, places in group_by(range(len(self._items)), self._items.__getitem__).items():
            taken.update(zip(places, rows.get(item, [])[-len(places) :], strict=False))
        return taken

    def _next_open(self, start: int) -> int:
        taken = self._taken()
        return next((n for n in range(start, len(self._items)) if n not in taken), len(self._items))


class PromptDesk(Desk):
    """Records a corpus. `offset` is as in `TakeFolder.add`."""

    def __init__(self, recorder: Recorder, script: Script, takes: TakeFolder, offset: float = 0.0) -> None:
        self._recorder, self._script, self._takes, self._offset = recorder, script, takes, offset
        amplifier = recorder.amplifier
        self._survey = Survey("", amplifier.rate, [str(n + 1) for n in range(amplifier.channels)])

    def state(self) -> dict[str, Any]:
        script, lead = self._script.state(), self._survey.lead_ms
        return {
            "script": script,
            "taking": self._recorder.purpose,
            "takes": len(rows := self._takes.rows),
            "latest_take": rows[-1]["emg"] if rows else "",
            "microphone": script["mode"] in ("audible", "whispered") and not self._recorder.actor,
            "lead_ms": None if lead is None else round(lead - 1000 * self._offset),
        }

    def actions(self) -> dict[str, Action]:
        return {
            "start": self._start,
            "stop": self.stop,
            "delete": self.delete,
            "cancel": lambda _: self._move(0),
            "redo": lambda _: self._move(0 if self._recorder.purpose else -1),
            "skip": lambda _: self._move(1),
        }

    def resources(self) -> dict[str, Resource]:
        return {
            "takes": lambda _: {"takes": [{k: row[k] for k in ("emg", "text", "mode")} for row in self._takes.rows]},
            "trace": lambda name: Download(emg_traces(self._takes.load(self._row(name))), "image/png"),
            "attention": lambda _: Download(signal_sound("attention"), "audio/wav"),
            "alarm": lambda _: Download(signal_sound("alarm"), "audio/wav"),
        }

    def delete(self, command: Command) -> str:
        """`command.text` is the take's file."""
        row = self._row(command.text)
        self._takes.remove(row)
        return f"The take of '{row['text']}' is no longer used. Its file stays in the folder."

    def _row(self, name: str) -> Row:
        for row in self._takes.rows:
            if row["emg"] == name:
                return row
        raise EspemgError("That take is no longer in the table.")

    def _start(self, command: Command) -> str:
        mode, prompt = self._script.require_current()
        self._recorder.start("record", prompt, mode == "silent")
        return "Recording."

    def stop(self, command: Command) -> str:
        needs_sound = self.state()["microphone"]
        emg, audio = self._recorder.stop("record", command.audio if needs_sound else None)
        if needs_sound and not (audio and audio.samples.any()):
            raise EspemgError("The microphone gave no sound, so the take was not kept. Allow it, or unmute it.")
        mode, prompt = self._script.require_current()
        self._script.keep(emg, audio, self._offset)
        if mode == "audible":
            self._survey.add(prompt, emg, audio)
        return f"Saved {emg.seconds:.1f} s."

    def _move(self, steps: int) -> str:
        was_recording = self._recorder.purpose is not None
        self._recorder.cancel()
        self._script.move(steps)
        return "The take was dropped." if was_recording else ""
