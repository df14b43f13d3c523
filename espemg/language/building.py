"""Fills the folders of a recipe's pronunciations and languages, and reads them again."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from espemg.core.files import write_file
from espemg.formats.arpa import read_arpa, write_arpa
from espemg.formats.arrays import read_arrays, write_arrays
from espemg.formats.lexicon import Lexicon, write_lexicon
from espemg.formats.text import read_lines, split_words
from espemg.language.pronunciation import Pronouncer
from espemg.language.settings import LanguageSettings

if TYPE_CHECKING:
    from espemg.language.choice import Language

log = logging.getLogger(__name__)

Sentences = Sequence[tuple[str, ...]]

ADDED_LEXICON = "lexicon.txt"

_AUTOMATON, _CHOSEN, _NOTES = "automaton.safetensors", "language.safetensors", "notes"
_MAX_WRITTEN_NGRAMS = 1_000_000


@dataclass(frozen=True)
class StoredLanguage:
    folder: Path
    lexicon: Lexicon | None  # of a corpus's own language; a chosen one holds its lexicon

    def load(self) -> "Language":
        from espemg.language.automaton import Automaton
        from espemg.language.choice import Language

        if self.lexicon is None:
            return Language.load(self.folder / _CHOSEN)
        return Language("own", self.lexicon, Automaton.from_arrays(read_arrays(self.folder / _AUTOMATON)[1]))


def read_notes(folder: Path) -> list[str]:
    """On what was guessed or left out for it."""
    return [line for _, line in read_lines(folder / _NOTES)] if (folder / _NOTES).exists() else []


def add_pronunciations(known: Lexicon, words: Sequence[str], source: object, folder: Path) -> None:
    pronounced = Pronouncer(known).pronounce(words, source)
    write_lexicon(folder / ADDED_LEXICON, pronounced.lexicon)
    write_file(folder / _NOTES, "\n".join(pronounced.notes()))


def build_own_language(
    settings: LanguageSettings,
    commands: bool,
    words: Sequence[str],
    transcripts: Sentences,
    held_out: Sentences,
    folder: Path,
) -> None:
    """Over the words of a lexicon. It is stored as the decoder's automaton and, unless it is large, as an ARPA file."""
    from espemg.language.estimation import command_ngrams, train_ngrams
    from espemg.language.general import general_table
    from espemg.language.ngram_table import NgramTable

    if commands:
        table = NgramTable.build(command_ngrams(words), words)
    elif settings.model == "general":
        table = general_table(words, settings.unigram_power)
    elif settings.arpa:
        table = NgramTable.build(read_arpa(Path(settings.arpa)), words, settings.arpa)
    else:
        text = _sentences_over(words, Path(settings.text)) if settings.text else transcripts
        table = NgramTable.build(train_ngrams(_without(held_out, text), words), words)
    if len(table.labels) <= _MAX_WRITTEN_NGRAMS:
        write_arpa(folder / "lm.arpa", table.ngrams())
    write_arrays(folder / _AUTOMATON, {}, table.automaton().arrays())


def build_closed_language(known: Lexicon, transcripts: Sentences, folder: Path) -> None:
    """Exactly one of the transcripts."""
    from espemg.language.choice import Language
    from espemg.language.phrases import PhraseList

    phrases = PhraseList.of_sentences(transcripts)
    lexicon = {word: known.get(word, []) for word in phrases.words}
    Language("own", lexicon, phrases.automaton(), phrases).save(folder / _CHOSEN)


def build_chosen_language(
    settings: LanguageSettings,
    known: Lexicon,
    extra_words: Sequence[str],
    transcripts: Sentences,
    held_out: Sentences,
    folder: Path,
) -> None:
    """Phrases, words or open vocabulary, in the phones of `known`. A word list is joined by `extra_words`."""
    from espemg.language import choice

    pronouncer, lm = Pronouncer(known), None
    if settings.arpa:
        lm = choice.UsersModel(settings.arpa, ngrams=read_arpa(Path(settings.arpa)))
    elif settings.model == "text" and not settings.phrases:
        text = choice.read_sentences(Path(settings.text), pronouncer) if settings.text else transcripts
        lm = choice.UsersModel(settings.text or "The transcripts", sentences=_without(held_out, text))
    if settings.phrases:
        language = choice.phrase_language(settings.phrases, pronouncer)
    elif settings.words:
        language = choice.word_language(settings.words, pronouncer, lm, extra_words)
    else:
        language = choice.open_language(settings.open_words, pronouncer, lm)
    language.save(folder / _CHOSEN)
    write_file(folder / _NOTES, "\n".join(language.notes))


def _sentences_over(words: Sequence[str], path: Path) -> Sentences:
    """Each line is normalised, unless it fits the words better as it is: they may be spelled MR. or U.S."""
    from espemg.language.choice import sentences_in

    pronouncer, sentences = Pronouncer({word: [] for word in words}), []
    for _, line in read_lines(path, western=True):
        typed, normalised = split_words(line), sentences_in(line, pronouncer)
        unknown_as_typed = sum(word not in pronouncer.known for word in typed)
        unknown_normalised = sum(word not in pronouncer.known for sentence in normalised for word in sentence)
        sentences += [typed] if unknown_as_typed < unknown_normalised and _is_bare(typed, pronouncer) else normalised
    return sentences


def _is_bare(typed: Sequence[str], pronouncer: Pronouncer) -> bool:
    """Whether its unknown words are free of punctuation, which would hide a held-out sentence."""
    return all(word in pronouncer.known or word.replace("'", "").isalpha() for word in typed)


def _without(held_out: Sentences, text: Sentences) -> list[Sequence[str]]:
    from espemg.language.estimation import without_sentences

    kept = without_sentences(text, held_out)
    log.info("left out %d of %d sentences, which are test or development sentences", len(text) - len(kept), len(text))
    return kept
