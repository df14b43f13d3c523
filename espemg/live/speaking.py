"""The controller of `espemg live MODEL`: a trained model is enrolled with a new speaker, and given a phrase list."""

from pathlib import Path
from typing import NamedTuple

from espemg.core.errors import EspemgError
from espemg.inference.enrolment import enrol
from espemg.inference.model import Model
from espemg.live.controller import Command
from espemg.live.phrase_book import starter_book
from espemg.live.prompt_queue import PromptQueue
from espemg.live.recorder import Recorder
from espemg.live.takes import TakeFolder
from espemg.live.talking import TalkingController, collecting_warnings

_RIVALS = 100


class FirstModel(NamedTuple):
    """The model that the user named on the command line. Every enrolment begins from it."""

    model: Model
    path: Path


class SpeakingController(TalkingController):
    def __init__(
        self,
        first: FirstModel,
        recorder: Recorder,
        queue: PromptQueue,
        takes: TakeFolder,
        phrases: str | None,
        voice: str | None,
    ) -> None:
        super().__init__(recorder, queue, takes, first.model)
        self._first, self._rivals = first, queue.prompts[:_RIVALS]
        self._model_file = takes.folder / f"{takes.name}.model"
        self._book.text = phrases or self._book.saved or "\n".join(first.model.phrase_lines) or starter_book()
        is_enrolled = self._model_file.exists()
        model = Model.load(self._model_file) if is_enrolled else first.model
        self._speak_with(model, self._book.text, is_enrolled)
        self._start_voice(voice, first.model.voice or model.voice)

    def _speak_with(self, model: Model, phrases: str, is_enrolled: bool) -> None:
        self._model = self._warmed_up(model.with_language(phrases=phrases.splitlines()))
        self._voice.speak_as(model)
        self._confusable, self._is_personal = self._model.confusable_phrases(), is_enrolled
        if is_enrolled:
            about = f"Your enrolled model is in use: {self._model_file.name}."
        else:
            about = f"The first model is in use: {self._first.path.name}. It is not enrolled with you."
        self._about_model = " ".join([about, *model.setup.cautions])

    def _enrol(self, command: Command) -> str:
        rows = self._takes.rows
        texts, modes = [row["text"] for row in rows], [row["mode"] for row in rows]
        with collecting_warnings() as notes:
            takes = [self._takes.load(row) for row in rows]
            enrolment = enrol(self._first.model, takes, texts, self._takes.name, self._rivals, modes)
            if enrolment.failed:
                raise EspemgError(enrolment.verdict)
            self._speak_with(enrolment.model, self._book.text, is_enrolled=True)
        self._with_voice(self._ready_model()).save(self._model_file)
        return " ".join([enrolment.verdict, *notes])

    def _change_phrases(self, text: str) -> str:
        with collecting_warnings() as notes:
            self._speak_with(self._ready_model(), text, self._is_personal)
        self._book.save(text)
        if self._confusable:
            notes.append(f"{len(self._confusable)} pair(s) of phrases are easily confused. Set-up lists them.")
        return " ".join(["The phrase list is saved.", *notes])
