"""Which lexicons and language model a recogniser uses."""

from dataclasses import dataclass
from typing import Literal

from espemg.core.errors import EspemgError
from espemg.core.settings import added, bounded

OPEN_WORDS, MAX_WORDS = 20_000, 200_000


@dataclass(frozen=True)
class LanguageSettings:
    use_lexicon: bool = True
    lexicon: str | None = None
    test_lexicon: str | None = None
    vocabulary: Literal["test", "full", "open"] = "test"
    phone_classes: str | None = None
    model: Literal["text", "general", "arpa"] = "text"
    text: str | None = None
    arpa: str | None = None
    unigram_power: float = bounded(0.0, at_least=0, at_most=1)
    open_words: int = added(OPEN_WORDS, at_least=1, at_most=MAX_WORDS)
    phrases: str | None = added(None)
    words: str | None = added(None)
    rescorer: str | None = added(None)
    closed_set: bool = added(False)  # exactly one of the training transcripts is said

    @property
    def is_chosen(self) -> bool:
        """Whether it is phrases, words or open vocabulary, rather than the words of the corpus's lexicon."""
        return bool(self.phrases or self.words or self.vocabulary == "open" or self.closed_set)

    def __post_init__(self) -> None:
        if self.phrases and (self.words or self.rescorer):
            raise EspemgError("'language.phrases' goes with neither 'language.words' nor a rescorer. Remove one.")
        if self.closed_set and (self.phrases or self.words or self.rescorer or self.vocabulary == "open"):
            raise EspemgError("'language.closed_set' goes with no other vocabulary and no rescorer. Set it to false.")
        if (self.model == "arpa") != bool(self.arpa) or (self.text and self.model != "text"):
            raise EspemgError(
                "'language.arpa' goes with 'language.model: arpa', and 'language.text' with "
                "'language.model: text'. Set both keys."
            )
