"""What both desks of `espemg live` share: mouthed phrases are recognised, spoken aloud, and corrected."""

import warnings
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from espemg.core.errors import EspemgError, EspemgWarning
from espemg.formats.signals import Signal
from espemg.inference.model import Model
from espemg.inference.recognition import Recognition
from espemg.live.amplifier import MAX_TAKE_SECONDS
from espemg.live.desk import Command, Desk, PromptDesk, Recorder, Script
from espemg.live.endpointing import finished_phrase
from espemg.live.phrase_book import PhraseBook
from espemg.live.takes import Row, TakeFolder

_CHOICES = 4


class TalkingDesk(Desk):
    """The takes, the phrase list and the model that is made from them are kept in the folder of `takes`."""

    def __init__(self, recorder: Recorder, script: Script, takes: TakeFolder) -> None:
        self._recorder, self._takes, self._book = recorder, takes, PhraseBook(takes.folder)
        self._prompts = PromptDesk(recorder, script)
        self._model: Model | None = None
        self._heard: tuple[Signal, Recognition] | None = None
        self._correction: Row | None = None
        self._speech: Signal | None = None
        self._said, self._serial, self._listened = "", 0, 0

    def state(self) -> dict[str, Any]:
        choices, model = self._heard[1].n_best if self._heard else (), self._model
        return self._prompts.state() | {
            "takes": len(self._takes.rows),
            "phrases": self._book.text,
            "version": self._book.version,
            "choices": [{"text": choice.text, "confidence": choice.confidence} for choice in choices],
            "said": self._said,
            "serial": self._serial,
            "has_speech": self._speech is not None,
            "voices": model.voices if model else [],
            "voice": (model and model.setup.voice) or "",
            "about_model": " ".join(model.setup.cautions) if model else "",
            "simulated": bool(self._recorder.actor),
        }

    def actions(self) -> dict[str, Callable[[Command], str]]:
        return self._prompts.actions() | {
            "stop": self._keep_take,
            "enrol": self._enrol,
            "phrases": self._save_phrases,
            "talk": self._talk,
            "finish": lambda _: self._recognise(self._recorder.stop()[0]),
            "await": self._await,
            "listen": self._listen,
            "act": self._act,
            "choose": self._choose,
        }

    def speech(self) -> Signal | None:
        return self._speech

    @abstractmethod
    def _enrol(self, command: Command) -> str: ...

    @abstractmethod
    def _change_phrases(self, command: Command) -> str: ...

    def _save_phrases(self, command: Command) -> str:
        self._book.require_version(command.version)
        return self._change_phrases(command)

    def _ready_model(self) -> Model:
        if self._model is None:
            raise EspemgError("No phrase has been learnt yet. Record the prompts below first.")
        return self._model

    def _warmed(self, model: Model) -> Model:
        """With all compiled and loaded, so that the first phrase is as quick as the rest."""
        emg, _ = self._recorder.amplifier.latest(1)
        model.recognise(Signal(emg.samples[[n % len(emg.samples) for n in range(round(emg.rate))]], emg.rate))
        return model

    def _keep_take(self, command: Command) -> str:
        """A prompted take is not a phrase to be spoken, so automatic endpointing goes on after it."""
        try:
            return self._prompts.actions()["stop"](command)
        finally:
            self._listened = self._recorder.amplifier.now().sample

    def _talk(self, command: Command) -> str:
        self._ready_model()
        self._recorder.start(command.text, silent=True)
        return "Listening."

    def _act(self, command: Command) -> str:
        self._recorder.act(command.text, silent=True)
        return ""

    def _await(self, command: Command) -> str:
        self._listened = self._recorder.amplifier.now().sample
        return "Mouth a phrase whenever you like."

    def _listen(self, command: Command) -> str:
        """For automatic endpointing, the page asks again and again."""
        emg, end = self._recorder.amplifier.latest(MAX_TAKE_SECONDS / 2)
        first = end - len(emg.samples)
        if self._recorder.is_recording or not self._model or not (span := finished_phrase(emg, self._listened - first)):
            return ""
        self._listened = first + span[1]
        return self._recognise(Signal(emg.samples[span[0] : span[1]], emg.rate))

    def _recognise(self, emg: Signal) -> str:
        found = self._ready_model().recognise(emg, mode="silent", n_best=_CHOICES)
        self._heard, self._correction = (emg, found), None
        self._speak(found.text)
        return " ".join([found.text or "That was none of the phrases. Pick one, or try again.", *found.warnings])

    def _choose(self, command: Command) -> str:
        if not self._heard or command.text not in (own.text for own in self._heard[1].n_best):
            raise EspemgError("That is not among the choices. Mouth a phrase first.")
        self._correction = self._takes.add(command.text, "silent", self._heard[0], None, replaces=self._correction)
        self._speak(command.text)
        return f"{command.text} The take is kept for the next enrolment."

    def _speak(self, text: str) -> None:
        model = self._ready_model()
        with noted():
            self._speech = model.say(text) if text and (model.voices or model.speaks_with_espeak) else None
        self._said, self._serial = text, self._serial + 1


@contextmanager
def noted() -> Iterator[list[str]]:
    """Afterwards the list holds espemg's warnings, for the page."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield notes
    notes += dict.fromkeys(str(own.message) for own in caught if own.category is EspemgWarning)
