"""The desk of `espemg live MODEL`: a trained model is enrolled with a new speaker, and given a phrase list."""

from pathlib import Path
from typing import NamedTuple

from espemg.core.errors import EspemgError
from espemg.inference.enrolment import enrol
from espemg.inference.model import Model
from espemg.live.desk import Command, Recorder, Script
from espemg.live.phrase_book import starter_book
from espemg.live.takes import TakeFolder
from espemg.live.talking import TalkingDesk, noted

_RIVALS = 100


class FirstModel(NamedTuple):
    """The one that the user named. Every enrolment begins from it."""

    model: Model
    path: Path


class SpeakingDesk(TalkingDesk):
    def __init__(
        self,
        first: FirstModel,
        recorder: Recorder,
        script: Script,
        takes: TakeFolder,
        phrases: str | None,
        voice: str | None,
    ) -> None:
        super().__init__(recorder, script, takes, first.model)
        self._first, self._rivals = first, script.prompts[:_RIVALS]
        self._model_file = takes.folder / f"{takes.name}.model"
        self._book.text = phrases or self._book.saved or "\n".join(first.model.phrase_lines) or starter_book()
        is_enrolled = self._model_file.exists()
        model = Model.load(self._model_file) if is_enrolled else first.model
        self._speak_with(model, self._book.text, is_enrolled)
        self._start_voice(voice, first.model.voice or model.voice)

    def _speak_with(self, model: Model, phrases: str, is_enrolled: bool) -> None:
        self._model = self._warmed(model.with_language(phrases=phrases.splitlines()))
        self._voice.speak_as(model)
        self._confusable, self._is_personal = self._model.confusable_phrases(), is_enrolled
        if is_enrolled:
            about = f"Your enrolled model is in use: {self._model_file.name}."
        else:
            about = f"The first model is in use: {self._first.path.name}. It is not enrolled with you."
        self._about_model = " ".join([about, *model.setup.cautions])

    def _enrol(self, command: Command) -> str:
        rows = self._takes.rows
        takes, texts, modes = map(self._takes.load, rows), [r["text"] for r in rows], [r["mode"] for r in rows]
        with noted() as notes:
            found = enrol(self._first.model, list(takes), texts, self._takes.name, self._rivals, modes)
            if found.failed:
                raise EspemgError(found.verdict)
            self._speak_with(found.model, self._book.text, is_enrolled=True)
        self._with_voice(self._ready_model()).save(self._model_file)
        return " ".join([found.verdict, *notes])

    def _change_phrases(self, text: str) -> str:
        with noted() as notes:
            self._speak_with(self._ready_model(), text, self._is_personal)
        self._book.save(text)
        if self._confusable:
            notes.append(f"{len(self._confusable)} pair(s) of phrases are easily confused. Set-up lists them.")
        return " ".join(["The phrase list is saved.", *notes])
