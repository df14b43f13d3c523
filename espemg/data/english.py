"""Where copies of the first release's recipes import these from."""

from espemg.language.english import pronunciations, spoken_words

__all__ = ["pronunciations", "spoken_words"]
