"""The controller of `espemg record`. `espemg live` uses it too, for its prompted takes."""

from typing import Any

from espemg.core.errors import EspemgError
from espemg.data.quality import Survey
from espemg.live.controller import Action, Command, Download, PageController, Resource
from espemg.live.prompt_queue import PromptQueue
from espemg.live.recorder import Recorder
from espemg.live.sounds import signal_sound
from espemg.live.takes import Row, TakeFolder
from espemg.reports.media import emg_traces


class RecordingController(PageController):
    """Records a corpus, prompt by prompt.

    `offset` is how many seconds later a moment lies in the audio than in the EMG.
    """

    def __init__(self, recorder: Recorder, queue: PromptQueue, takes: TakeFolder, offset: float = 0.0) -> None:
        self._recorder, self._queue, self._takes, self._offset = recorder, queue, takes, offset
        amplifier = recorder.amplifier
        self._survey = Survey("", amplifier.rate, [str(n + 1) for n in range(amplifier.channels)])

    def state(self) -> dict[str, Any]:
        queue, lead, rows = self._queue.state(), self._survey.lead_ms, self._takes.rows
        return {
            "queue": queue,
            "taking": self._recorder.purpose,
            "takes": len(rows),
            "latest_take": rows[-1]["emg"] if rows else "",
            "microphone": queue["mode"] in ("audible", "whispered") and not self._recorder.simulated_speaker,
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
        """Remove from the table the take whose EMG file `command.text` names."""
        row = self._row(command.text)
        self._takes.remove(row)
        return f"The take of '{row['text']}' is no longer used. Its file stays in the folder."

    def _row(self, name: str) -> Row:
        for row in self._takes.rows:
            if row["emg"] == name:
                return row
        raise EspemgError("That take is no longer in the table.")

    def _start(self, command: Command) -> str:
        mode, prompt = self._queue.require_current()
        self._recorder.start("record", prompt, mode == "silent")
        return "Recording."

    def stop(self, command: Command) -> str:
        needs_sound = self.state()["microphone"]
        emg, audio = self._recorder.stop("record", command.audio if needs_sound else None)
        if needs_sound and not (audio and audio.samples.any()):
            raise EspemgError("The microphone gave no sound, so the take was not kept. Allow it, or unmute it.")
        mode, prompt = self._queue.require_current()
        self._queue.keep(emg, audio, self._offset)
        if mode == "audible":
            self._survey.add(prompt, emg, audio)
        return f"Saved {emg.seconds:.1f} s."

    def _move(self, steps: int) -> str:
        """Drop any take under way, and move by so many prompts."""
        was_recording = self._recorder.purpose is not None
        self._recorder.cancel()
        self._queue.move(steps)
        return "The take was dropped." if was_recording else ""
