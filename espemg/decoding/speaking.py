"""Words to acoustic features: by a model's synthesiser or, without one, by the speech part of its own network."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from espemg.core.errors import EspemgError
from espemg.data.espeak import speak_text
from espemg.formats.lexicon import Lexicon
from espemg.formats.signals import Signal
from espemg.language.pronunciation import Pronouncer
from espemg.systems.base import GuidedSystem, Recording
from espemg.systems.synthesiser.model import Synthesiser
from espemg.text.english import clauses
from espemg.text.english_capitals import with_letter_a

MAX_CHARACTERS = 2000


@dataclass(frozen=True)
class Speaker:
    system: GuidedSystem
    synthesiser: Synthesiser | None

    @property
    def voices(self) -> list[str]:
        """The sessions whose voices it has."""
        return (self.synthesiser or self.system).voices

    def guided(self, recording: Recording, words: Sequence[str], lexicon: Lexicon) -> np.ndarray:
        """Acoustic features of the words that were recognised in a recording.

        They keep the recording's timing, unless there is a synthesiser, which speaks at its own pace.
        """
        if not self.synthesiser:
            return self.system.speak_words(recording, words, self.system.spell({w: lexicon[w] for w in words}))
        return self.synthesiser.say(words, lexicon, self.system.voice_of(recording))

    def typed(self, words: Sequence[str | None], lexicon: Lexicon, voice: str | None) -> np.ndarray:
        """Acoustic features of typed words. None among `words` is a pause."""
        return (self.synthesiser or self.system).say(words, lexicon, voice)


def say_with_espeak(text: str, voice: str | None) -> Signal:
    """Speak with espeak, for a model that has no voice of its own. `voice` is a language's code."""
    require_brief(text)
    return speak_text(text, voice)


def require_brief(text: str) -> None:
    if len(text) > MAX_CHARACTERS:
        raise EspemgError(f"The text has {len(text)} characters, past the limit of {MAX_CHARACTERS}. Say it in parts.")


def words_and_pauses(text: str, pronouncer: Pronouncer) -> list[str | None]:
    """The words of a text, with None for a pause after each clause."""
    require_brief(text)
    spoken = [pronouncer.words_in(clause) for clause in clauses(text)]
    if not pronouncer.spells:
        spoken = [tuple(with_letter_a(clause)) for clause in spoken]
    words = [word for clause in spoken if clause for word in (*clause, None)]
    if not words:
        raise EspemgError(f"The text '{text}' holds no word to say. Give some.")
    return words
