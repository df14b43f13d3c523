"""Fills a folder with a language model, as an ARPA file and as the decoder's automaton."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from espemg.asr.language_settings import LanguageSettings
from espemg.formats.arpa import read_arpa, write_arpa
from espemg.formats.arrays import read_arrays, write_arrays
from espemg.formats.text import read_lines, split_words

if TYPE_CHECKING:
    from espemg.asr.language_model import Automaton

log = logging.getLogger(__name__)

Sentences = Sequence[tuple[str, ...]]


def build_language_model(
    settings: LanguageSettings,
    commands: bool,
    words: Sequence[str],
    transcripts: Sentences,
    held_out: Sentences,
    folder: Path,
) -> None:
    from espemg.asr.language_model import compile_ngrams
    from espemg.asr.ngram_training import command_ngrams, general_ngrams, train_ngrams, without_sentences

    if commands:
        ngrams = command_ngrams(words)
    elif settings.model == "general":
        ngrams = general_ngrams(words, settings.unigram_power)
    elif settings.arpa:
        ngrams = read_arpa(Path(settings.arpa), set(words))
    else:
        text = [split_words(line) for _, line in read_lines(Path(settings.text))] if settings.text else transcripts
        kept = without_sentences(text, held_out)
        log.info(
            "left out %d of %d sentences, which are test or development sentences", len(text) - len(kept), len(text)
        )
        ngrams = train_ngrams(kept, words)
    automaton = compile_ngrams(ngrams, words, settings.arpa or "the language model")
    write_arpa(folder / "lm.arpa", ngrams)
    write_arrays(folder / "automaton.safetensors", {}, automaton.arrays())


def read_automaton(folder: Path) -> "Automaton":
    from espemg.asr.language_model import Automaton

    return Automaton.from_arrays(read_arrays(folder / "automaton.safetensors")[1])
