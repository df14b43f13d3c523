"""The controller of `espemg live` without a model: it prompts each phrase a few times, and learns from those takes."""

import random
from collections import Counter
from collections.abc import Mapping
from typing import Any

from espemg.core.errors import EspemgError
from espemg.inference.learning import PhraseTake, learn_phrases
from espemg.inference.trained_phrases import phrases_to_learn, words_of_phrase
from espemg.language.phrases import Words
from espemg.live.controller import Action, Command
from espemg.live.phrase_book import FIRST_PHRASES, merged
from espemg.live.prompt_queue import PromptQueue
from espemg.live.recorder import Recorder
from espemg.live.recording import RecordingController
from espemg.live.takes import Row, TakeFolder
from espemg.live.talking import TalkingController

_TAKES = 3  # how many each phrase needs; at least one of them must be from the present session


class LearningController(TalkingController):
    """`phrases` are added to the folder's list. `voice` is espeak's or Piper's."""

    _close_share = 2 / 3  # chances that rest on so few takes are kept modest, even where the choice is clear

    def __init__(self, recorder: Recorder, takes: TakeFolder, phrases: str | None, voice: str | None) -> None:
        super().__init__(recorder, PromptQueue([], ["silent"], takes), takes, None)
        self._model_file, saved = takes.folder / f"{takes.speaker}.phrases.model", self._book.saved
        listed = merged(saved, phrases) if phrases else saved or FIRST_PHRASES
        self._texts, self._book.text = phrases_to_learn(listed.splitlines()), listed
        self._start_voice(voice, None)  # a wrong voice is refused before anything is saved
        if phrases and listed.split() != saved.split():
            self._book.save(listed)
        self._plan_prompts()
        if self._can_learn():
            self._learn()

    def state(self) -> dict[str, Any]:
        return super().state() | {"takes": len(self._listed_rows())}

    def actions(self) -> dict[str, Action]:
        return super().actions() | {"more": self._ask_for_more}

    def _keep_take(self, command: Command) -> str:
        saved = super()._keep_take(command)
        return saved if self._queue.current or not self._can_learn() else f"{saved} {self._enrol(command)}"

    def _enrol(self, command: Command) -> str:
        if not self._can_learn():
            raise EspemgError("Learning needs takes of at least two phrases. Record the prompts first.")
        self._learn()
        self._with_voice(self._ready_model()).save(self._model_file)
        return "The phrases are learnt. Mouth one to speak it."

    def _delete_take(self, command: Command) -> str:
        message = super()._delete_take(command)
        self._start_over()
        return message

    def _change_phrases(self, text: str) -> str:
        self._texts = phrases_to_learn(text.splitlines())
        self._book.save(text)
        self._start_over()
        return "The phrase list is saved." + (" Record the prompts under Set-up." if self._queue.current else "")

    def _start_over(self) -> None:
        """Plan the prompts and learn again, after the list or the takes have changed."""
        self._model, self._about_model, self._is_personal = None, "", False
        self._plan_prompts()
        if self._can_learn():
            self._enrol(Command())

    def _ask_for_more(self, command: Command) -> str:
        recorded = _count(self._listed_rows(earlier=False))
        self._prompt_for({words: recorded[words] + 1 for words in self._texts})
        return "Mouth each phrase once more."

    def _plan_prompts(self) -> None:
        earlier = _count(self._listed_rows()) - _count(self._listed_rows(earlier=False))
        self._prompt_for({words: max(1, _TAKES - earlier[words]) for words in self._texts})

    def _prompt_for(self, wanted: Mapping[Words, int]) -> None:
        """Ask for the `wanted` number of takes of each phrase in this session.

        Each pass through the phrases has another order, so that a drift of the signal is no clue to the phrase.
        """
        self._recorder.cancel()
        recorded = {words_of_phrase(row["text"]): row["text"] for row in self._takes.rows}
        prompts: list[str] = []
        for number in range(max(wanted.values())):
            due = [recorded.get(words, text) for words, text in self._texts.items() if wanted[words] > number]
            prompts += random.Random(number).sample(due, len(due)) if number else due
        self._queue = PromptQueue(prompts, ["silent"], self._takes)
        self._recording = RecordingController(self._recorder, self._queue, self._takes)

    def _listed_rows(self, earlier: bool = True) -> list[Row]:
        """The mouthed takes of the listed phrases: those of the speaker's `earlier` sessions, then this one's."""
        rows = [*(self._takes.earlier_rows if earlier else []), *self._takes.rows]
        return [row for row in rows if row["mode"] == "silent" and words_of_phrase(row["text"]) in self._texts]

    def _can_learn(self) -> bool:
        return len(_count(self._listed_rows())) >= 2

    def _learn(self) -> None:
        takes = [
            PhraseTake(row["emg"], self._texts[words_of_phrase(row["text"])], self._takes.load(row), row["session"])
            for row in self._listed_rows()
        ]
        learnt = learn_phrases(takes)
        self._model = self._warmed_up(learnt.model)
        self._about_model, self._is_personal = learnt.verdict, True
        if unrecorded := len(self._texts) - len(learnt.texts):
            self._about_model += f" {unrecorded} phrase(s) have no take yet."
        if not self._listed_rows(earlier=False):
            self._about_model += " All takes are from earlier sessions; one new take of each phrase will help."


def _count(rows: list[Row]) -> Counter[Words]:
    return Counter(words_of_phrase(row["text"]) for row in rows)
