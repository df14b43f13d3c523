"""Which further tests a recogniser is given."""

from dataclasses import dataclass

from espemg.core.settings import added, bounded

GENERAL = "general"  # as `distractors`


@dataclass(frozen=True)
class TrialSettings:
    phones: bool = False  # the error rate of a loop of phones
    list_sizes: tuple[int, ...] = bounded((), at_least=2, at_most=100_000)  # whole sentences, among so many
    short_list_sizes: tuple[int, ...] = bounded((), at_least=2, at_most=100_000)  # their first words, likewise
    short_words: int | tuple[int, ...] = bounded(3, at_least=1)
    # What fills the lists: a file of sentences, 'general' for drawn English ones, or by default the training sentences.
    distractors: str | None = None
    like_rivals: int = added(0, at_least=0, at_most=100)  # how many rivals differ from a phrase in each single word
    stream: bool = added(False)  # feed the takes to a stream, which finds their ends itself

    @property
    def short_lengths(self) -> tuple[int, ...]:
        return (self.short_words,) if isinstance(self.short_words, int) else self.short_words
