"""What both desks of `espemg live` share: mouthed, tapped and typed phrases are spoken aloud, and corrected."""

import warnings
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from espemg.core.errors import EspemgError, EspemgWarning
from espemg.core.settings import to_plain_data
from espemg.decoding.recognition import Recognition
from espemg.decoding.speaking import require_brief
from espemg.formats.signals import Signal
from espemg.inference.model import Model
from espemg.live.book_actions import BookActions
from espemg.live.conversation import Conversation
from espemg.live.desk import Action, Command, Desk, Download, PromptDesk, Recorder, Resource, Script, Spoken
from espemg.live.listener import Listener
from espemg.live.phrase_book import PhraseBook, phrases_by_category
from espemg.live.preferences import Preferences, StoredPreferences, with_changes
from espemg.live.takes import Row, TakeFolder
from espemg.live.voice import Voice
from espemg.vocoders.piper import is_piper_voice

_CHOICES = 4
_WITHDRAWAL = "No, not that."


class TalkingDesk(Desk):
    """The takes, the phrase list and the model that is made from them are kept in the folder of `takes`."""

    never_waiting = frozenset({"say", "withdraw"})  # the speaker keeps a voice while a model is being enrolled
    _close_share = 1 / 3  # a second phrase with this share of the best one's chance makes the page ask

    def __init__(self, recorder: Recorder, script: Script, takes: TakeFolder, model: Model | None) -> None:
        """`model` lends its voices."""
        self._recorder, self._takes, self._book = recorder, takes, PhraseBook(takes.folder)
        self._prompts = PromptDesk(recorder, script, takes)
        self._preferences, self._voice = StoredPreferences(takes.folder), Voice(takes.folder, model)
        self._book_actions = BookActions(self._book, self._voice.recordings, self._use_book)
        self._listener, self._conversation = Listener(recorder.amplifier), Conversation()
        self._model: Model | None = None
        self._about_model, self._is_personal = "", False
        self._confusable: list[tuple[str, str]] = []
        self._heard: tuple[Signal, Recognition] | None = None
        self._correction: Row | None = None
        self._is_asking = False

    def state(self) -> dict[str, Any]:
        heard, history = self._heard, self._conversation.history
        choices = heard[1].n_best if heard else ()
        return self._prompts.state() | {
            "book": f"{self._book.version}.{self._book_actions.recording_changes}",
            "choices": [{"text": choice.text, "confidence": choice.confidence} for choice in choices],
            "is_asking": self._is_asking,
            "history": [said._asdict() for said in history],
            "voices": self._voice.choices,
            "preferences": to_plain_data(self._preferences_in_use()),
            "about_model": self._about_model,
            "is_personal": self._is_personal,
            "simulated": bool(self._recorder.actor),
        }

    def actions(self) -> dict[str, Action]:
        speaking: dict[str, Action] = {
            "stop": self._keep_take,
            "delete": self._delete_take,
            "enrol": self._enrol,
            "talk": self._talk,
            "finish": lambda _: self._recognise(self._recorder.stop("talk")[0]),
            "await": self._await,
            "listen": self._listen,
            "act": self._act,
            "choose": self._choose,
            "say": self._say,
            "withdraw": self._withdraw,
            "prefer": self._prefer,
        }
        return self._prompts.actions() | self._book_actions.actions() | speaking

    def resources(self) -> dict[str, Resource]:
        speaking: dict[str, Resource] = {
            "speech": self._speech,
            "book": lambda _: self._book_actions.contents() | {"confusable": self._confusable},
        }
        return self._prompts.resources() | self._book_actions.resources() | speaking

    @abstractmethod
    def _enrol(self, command: Command) -> str: ...

    @abstractmethod
    def _change_phrases(self, text: str) -> str:
        """Makes the model follow the book's new text, and saves that."""

    def _start_voice(self, named: str | None, usual: str | None) -> None:
        """The one that is `named` now; or the one that was chosen last, if it can still be had; or the `usual` one."""
        if named:
            self._voice.choose(named)
            self._preferences.save(self._preferences_in_use())
        else:
            try:
                self._voice.choose(self._preferences.current.voice or usual or "")
            except EspemgError as error:
                warnings.warn(f"The earlier voice cannot be used: {error}", EspemgWarning, stacklevel=1)
        self._prepare_speech()

    def _preferences_in_use(self) -> Preferences:
        return replace(self._preferences.current, voice=self._voice.name)

    def _with_voice(self, model: Model) -> Model:
        """For a model that is saved. The page can speak with espeak for any model, but only some can by themselves."""
        name = self._voice.name
        can_use_it = name in model.voices or is_piper_voice(name) or model.speaks_with_espeak
        return model.with_voice(name if name and can_use_it else None)

    def _use_book(self, text: str) -> str:
        message = self._change_phrases(text)
        self._prepare_speech()
        return message

    def _prepare_speech(self) -> None:
        listed = [phrase for phrases in phrases_by_category(self._book.text).values() for phrase in phrases]
        self._voice.prepare([_WITHDRAWAL, *listed])

    def _ready_model(self) -> Model:
        if self._model is None:
            raise EspemgError("No phrase has been learnt yet. Record the prompts under Set-up first.")
        return self._model

    def _warmed(self, model: Model) -> Model:
        """With all compiled and loaded, so that the first phrase is as quick as the rest."""
        emg, _ = self._recorder.amplifier.latest(1)
        model.recognise(Signal(emg.samples[[n % len(emg.samples) for n in range(round(emg.rate))]], emg.rate))
        return model

    def _keep_take(self, command: Command) -> str:
        """A prompted take is not a phrase to be spoken, so automatic endpointing goes on after it."""
        try:
            return self._prompts.stop(command)
        finally:
            self._listener.skip_to_now()

    def _delete_take(self, command: Command) -> str:
        return self._prompts.delete(command)

    def _prefer(self, command: Command) -> str:
        wanted = with_changes(self._preferences_in_use(), command.text)
        if wanted.voice != self._voice.name:
            self._voice.choose(wanted.voice)
        self._preferences.save(wanted)
        self._listener.skip_to_now()
        return ""

    def _talk(self, command: Command) -> str:
        self._ready_model()
        self._recorder.start("talk", command.text, silent=True)
        return "Listening."

    def _act(self, command: Command) -> str:
        self._recorder.act(command.text, silent=True)
        return ""

    def _await(self, command: Command) -> str:
        self._listener.skip_to_now()
        return "Mouth a phrase whenever you like." if self._preferences.current.automatic else ""

    def _listen(self, command: Command) -> str | Spoken:
        """For automatic endpointing, the page asks again and again."""
        if self._recorder.purpose or not self._model:
            self._listener.skip_to_now()
            return ""
        phrase = self._listener.next_phrase()
        return self._recognise(phrase) if phrase else ""

    def _recognise(self, emg: Signal) -> str | Spoken:
        found = self._ready_model().recognise(emg, mode="silent", n_best=_CHOICES)
        self._heard, self._correction, self._is_asking = (emg, found), None, True
        if not found.text:
            return " ".join(["That was none of the phrases. Pick one, or try again.", *found.warnings])
        if _is_close_call(found, self._close_share):
            return " ".join(["It may have been one of these. Pick the right one.", *found.warnings])
        self._is_asking = False
        return Spoken(" ".join(found.warnings), self._conversation.say(found.text))

    def _choose(self, command: Command) -> Spoken:
        if not self._heard or command.text not in (choice.text for choice in self._heard[1].n_best):
            raise EspemgError("That is not among the choices. Mouth a phrase first.")
        message, self._is_asking = "", False
        if self._preferences.current.keep_corrections:
            self._correction = self._takes.add(command.text, "silent", self._heard[0], None, replaces=self._correction)
            message = "The take is kept for the next enrolment. Under Set-up you can delete it, or switch this off."
        return Spoken(message, self._conversation.say(command.text))

    def _say(self, command: Command) -> Spoken:
        if not (text := " ".join(command.text.split())):
            raise EspemgError("There is nothing to say. Type something first.")
        require_brief(text)
        self._heard, self._is_asking = None, False
        return Spoken("", self._conversation.say(text))

    def _withdraw(self, command: Command) -> Spoken:
        self._conversation.withdraw_last()
        self._is_asking = self._heard is not None
        message = "Pick the right one, or try again." if self._is_asking else ""
        return Spoken(message, self._conversation.say(_WITHDRAWAL))

    def _speech(self, serial: str) -> Download:
        text = self._conversation.text_of(int(serial) if serial.isdecimal() else None)
        return Download(self._voice.sound_of(text), "audio/wav")


def _is_close_call(found: Recognition, share: float) -> bool:
    best, *others = found.n_best
    return bool(others) and others[0].confidence >= share * best.confidence


@contextmanager
def noted() -> Iterator[list[str]]:
    """Afterwards the list holds espemg's warnings, for the page."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield notes
    notes += dict.fromkeys(str(warning.message) for warning in caught if warning.category is EspemgWarning)
