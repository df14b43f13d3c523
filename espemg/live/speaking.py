"""The desk of `espemg live MODEL`: a trained model is enrolled with a new speaker, and given a phrase list."""

from collections.abc import Callable

from espemg.core.errors import EspemgError
from espemg.inference.enrolment import enrol
from espemg.inference.model import Model
from espemg.live.desk import Command, Recorder, Script
from espemg.live.phrase_book import FIRST_PHRASES
from espemg.live.takes import TakeFolder
from espemg.live.talking import TalkingDesk, noted

_RIVALS = 100


class SpeakingDesk(TalkingDesk):
    def __init__(
        self, model: Model, recorder: Recorder, script: Script, takes: TakeFolder, phrases: str | None
    ) -> None:
        super().__init__(recorder, script, takes)
        self._model_file = takes.folder / f"{takes.name}.model"
        self._book.text = phrases or self._book.saved or "\n".join(model.phrase_lines) or FIRST_PHRASES
        self._base, self._rivals = model, script.prompts[:_RIVALS]
        self._model = self._prepared(self._enrolled() or model, self._book.text)

    def actions(self) -> dict[str, Callable[[Command], str]]:
        return super().actions() | {"voice": self._change_voice}

    def _enrolled(self) -> Model | None:
        if not self._model_file.exists():
            return None
        model, voice = Model.load(self._model_file), self._base.setup.voice
        return model.with_voice(voice) if voice else model

    def _prepared(self, model: Model, phrases: str) -> Model:
        return self._warmed(model.with_language(phrases=phrases.splitlines()))

    def _enrol(self, command: Command) -> str:
        rows = self._takes.rows
        with noted() as notes:
            takes, texts = list(map(self._takes.load, rows)), [row["text"] for row in rows]
            found = enrol(self._base, takes, texts, self._takes.name, self._rivals)
            if found.failed:
                raise EspemgError(found.verdict)
            model = found.model.with_voice(voice) if (voice := self._ready_model().setup.voice) else found.model
            self._model = self._prepared(model, self._book.text)
        self._model.save(self._model_file)
        return " ".join([found.verdict, *notes])

    def _change_phrases(self, command: Command) -> str:
        with noted() as notes:
            self._model = self._prepared(self._ready_model(), command.text)
        self._book.save(command.text)
        return " ".join(["The phrase list is saved.", *notes])

    def _change_voice(self, command: Command) -> str:
        self._model = self._prepared(self._ready_model().with_voice(command.text), self._book.text)
        return f"The voice is that of {command.text}."
