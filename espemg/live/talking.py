"""What both controllers of `espemg live` share: mouthed, tapped and typed phrases are spoken, and can be corrected."""

import warnings
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from espemg.core.errors import EspemgError, EspemgWarning
from espemg.core.settings import to_plain_data
from espemg.decoding.recognition import Recognition
from espemg.decoding.speaking import require_brief
from espemg.formats.signals import Signal
from espemg.inference.model import Model
from espemg.live.book_actions import BookActions
from espemg.live.controller import Action, Command, Download, PageController, Resource, Spoken
from espemg.live.conversation import Conversation
from espemg.live.listener import Listener
from espemg.live.phrase_book import PhraseBook, phrases_by_category
from espemg.live.preferences import Preferences, StoredPreferences, with_changes
from espemg.live.prompt_queue import PromptQueue
from espemg.live.recorder import Recorder
from espemg.live.recording import RecordingController
from espemg.live.takes import Row, TakeFolder
from espemg.live.voice import Voice
from espemg.vocoders.piper import is_piper_voice

_CHOICES = 4
_LIKELY_OFFERED = 0.5  # with this chance together, the choices probably hold the phrase that was mouthed
_WITHDRAWAL = "No, not that."


class _HeardPhrase(NamedTuple):
    """The latest mouthed phrase. It is held so that the speaker can correct what it was taken for."""

    emg: Signal
    recognition: Recognition


class TalkingController(PageController):
    """The takes, the phrase list and the model that is made from them are kept in the folder of `takes`."""

    never_waiting = frozenset({"say", "withdraw"})  # the speaker keeps a voice while a model is being enrolled
    _close_share = 1 / 3  # a second phrase with this share of the best one's chance makes the page ask

    def __init__(self, recorder: Recorder, queue: PromptQueue, takes: TakeFolder, model: Model | None) -> None:
        """The page can speak in the voices of `model`, if one is given."""
        self._recorder, self._takes, self._book = recorder, takes, PhraseBook(takes.folder)
        self._recording = RecordingController(recorder, queue, takes)
        self._preferences, self._voice = StoredPreferences(takes.folder), Voice(takes.folder, model)
        self._book_actions = BookActions(self._book, self._voice.recordings, self._use_book)
        self._listener, self._conversation = Listener(recorder.amplifier), Conversation()
        self._model: Model | None = None
        self._about_model, self._is_personal = "", False
        self._confusable: list[tuple[str, str]] = []
        self._heard: _HeardPhrase | None = None
        self._correction: Row | None = None  # the take that was kept of that phrase; a second correction replaces it
        self._is_asking = False

    def state(self) -> dict[str, Any]:
        heard, history = self._heard, self._conversation.history
        choices = heard.recognition.n_best if heard else ()
        return self._recording.state() | {
            "book": f"{self._book.version}.{self._book_actions.recording_changes}",
            "choices": [{"text": choice.text, "confidence": choice.confidence} for choice in choices],
            "is_asking": self._is_asking,
            "history": [said._asdict() for said in history],
            "voices": self._voice.choices,
            "preferences": to_plain_data(self._preferences_in_use()),
            "about_model": self._about_model,
            "is_personal": self._is_personal,
            "simulated": bool(self._recorder.simulated_speaker),
        }

    def actions(self) -> dict[str, Action]:
        speaking: dict[str, Action] = {
            "stop": self._keep_take,
            "delete": self._delete_take,
            "enrol": self._enrol,
            "talk": self._talk,
            "finish": lambda _: self._recognise(self._recorder.stop("talk")[0]),
            "await": self._start_listening,
            "listen": self._listen,
            "act": self._act,
            "choose": self._choose,
            "say": self._say,
            "withdraw": self._withdraw,
            "prefer": self._prefer,
        }
        return self._recording.actions() | self._book_actions.actions() | speaking

    def resources(self) -> dict[str, Resource]:
        speaking: dict[str, Resource] = {
            "speech": self._speech,
            "book": lambda _: self._book_actions.contents() | {"confusable": self._confusable},
        }
        return self._recording.resources() | self._book_actions.resources() | speaking

    @abstractmethod
    def _enrol(self, command: Command) -> str: ...

    @abstractmethod
    def _change_phrases(self, text: str) -> str:
        """Make the model follow the book's new text, save that text, and return a sentence for the user."""

    def _start_voice(self, named: str | None, usual: str | None) -> None:
        """Choose the first voice, and start preparing the listed phrases in it.

        It is the one `named` on the command line, or else the one that was chosen last, or else the `usual` one.
        """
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
        """Give a model that is about to be saved the page's voice, if the model can speak in it by itself.

        The page can speak with espeak for any model, but only some models can do so without the page.
        """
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

    def _warmed_up(self, model: Model) -> Model:
        """Recognise a second of EMG, so that all is compiled and loaded before the first phrase."""
        emg, _ = self._recorder.amplifier.latest(1)
        model.recognise(Signal(emg.samples[[n % len(emg.samples) for n in range(round(emg.rate))]], emg.rate))
        return model

    def _keep_take(self, command: Command) -> str:
        """Store a prompted take. It is no phrase to be spoken, so automatic listening resumes only after it."""
        try:
            return self._recording.stop(command)
        finally:
            self._listener.skip_to_now()

    def _delete_take(self, command: Command) -> str:
        return self._recording.delete(command)

    def _prefer(self, command: Command) -> str:
        wanted = with_changes(self._preferences_in_use(), command.text)
        if wanted.voice != self._voice.name:
            self._voice.choose(wanted.voice)
        self._preferences.save(wanted)
        self._listener.skip_to_now()
        return ""

    def _talk(self, command: Command) -> str:
        """Begin a take of a phrase that is to be spoken. The action 'finish' ends it."""
        self._ready_model()
        self._recorder.start("talk", command.text, silent=True)
        return "Listening."

    def _act(self, command: Command) -> str:
        self._recorder.act(command.text, silent=True)
        return ""

    def _start_listening(self, command: Command) -> str:
        self._listener.skip_to_now()
        return "Mouth a phrase whenever you like." if self._preferences.current.automatic else ""

    def _listen(self, command: Command) -> str | Spoken:
        """Recognise a phrase if one has just ended. While phrases are found automatically, the page asks repeatedly."""
        if self._recorder.purpose or not self._model:
            self._listener.skip_to_now()
            return ""
        phrase = self._listener.next_phrase()
        return self._recognise(phrase) if phrase else ""

    def _recognise(self, emg: Signal) -> str | Spoken:
        """Speak the recognised phrase, or ask the speaker to pick one if the model declines or is unsure."""
        recognition = self._ready_model().recognise(emg, mode="silent", n_best=_CHOICES)
        self._heard, self._correction, self._is_asking = _HeardPhrase(emg, recognition), None, True
        if recognition.declined and sum(choice.confidence for choice in recognition.n_best) < _LIKELY_OFFERED:
            return " ".join(["That was none of the phrases. Pick one, or try again.", *recognition.warnings])
        if recognition.declined or _is_close_call(recognition, self._close_share):
            return " ".join(["It may have been one of these. Pick the right one.", *recognition.warnings])
        self._is_asking = False
        return Spoken(" ".join(recognition.warnings), self._conversation.say(recognition.text))

    def _choose(self, command: Command) -> Spoken:
        """Speak the phrase that the speaker has picked from the choices, and keep the take as an example of it."""
        if not self._heard or command.text not in (choice.text for choice in self._heard.recognition.n_best):
            raise EspemgError("That is not among the choices. Mouth a phrase first.")
        message, self._is_asking = "", False
        if self._preferences.current.keep_corrections:
            self._correction = self._takes.add(command.text, "silent", self._heard.emg, None, replaces=self._correction)
            message = "The take is kept for the next enrolment. Under Set-up you can delete it, or switch this off."
        return Spoken(message, self._conversation.say(command.text))

    def _say(self, command: Command) -> Spoken:
        if not (text := " ".join(command.text.split())):
            raise EspemgError("There is nothing to say. Type something first.")
        require_brief(text)
        self._heard, self._is_asking = None, False
        return Spoken("", self._conversation.say(text))

    def _withdraw(self, command: Command) -> Spoken:
        """Say that the last phrase was wrong, and offer the other choices for it."""
        self._conversation.withdraw_last()
        self._is_asking = self._heard is not None
        message = "Pick the right one, or try again." if self._is_asking else ""
        return Spoken(message, self._conversation.say(_WITHDRAWAL))

    def _speech(self, serial: str) -> Download:
        text = self._conversation.text_of(int(serial) if serial.isdecimal() else None)
        return Download(self._voice.sound_of(text), "audio/wav")


def _is_close_call(recognition: Recognition, share: float) -> bool:
    best, *others = recognition.n_best
    return bool(others) and others[0].confidence >= share * best.confidence


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Catch espemg's warnings for the page. The list that is yielded holds them once the block has ended."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield notes
    notes += dict.fromkeys(str(warning.message) for warning in caught if warning.category is EspemgWarning)
