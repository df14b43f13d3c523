"""Which lexicons and language model a recogniser uses."""

from dataclasses import dataclass
from typing import Literal

from espemg.core.errors import EspemgError
from espemg.core.settings import bounded


@dataclass(frozen=True)
class LanguageSettings:
    use_lexicon: bool = True
    lexicon: str | None = None
    test_lexicon: str | None = None
    vocabulary: Literal["test", "full"] = "test"
    phone_classes: str | None = None
    model: Literal["text", "general", "arpa"] = "text"
    text: str | None = None
    arpa: str | None = None
    unigram_power: float = bounded(0.0, at_least=0, at_most=1)

    def __post_init__(self) -> None:
        if (self.model == "arpa") != bool(self.arpa) or (self.text and self.model != "text"):
            raise EspemgError(
                "'language.arpa' goes with 'language.model: arpa', and 'language.text' with "
                "'language.model: text'. Set both keys."
            )
