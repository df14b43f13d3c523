"""Which further tests a recogniser is given."""

from dataclasses import dataclass

from espemg.core.settings import bounded


@dataclass(frozen=True)
class TrialSettings:
    phones: bool = False  # the error rate of a loop of phones
    list_sizes: tuple[int, ...] = bounded((), at_least=2, at_most=100_000)  # whole sentences, among so many
    short_list_sizes: tuple[int, ...] = bounded((), at_least=2, at_most=100_000)  # their first words, likewise
    short_words: int = bounded(3, at_least=1)
    distractors: str | None = None  # a file of sentences to fill the lists; by default, the training sentences
