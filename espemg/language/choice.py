"""What a model can say, as its user chooses: a list of phrases, some words, or general English."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from espemg.core.errors import EspemgError
from espemg.core.files import digest, fingerprint
from espemg.core.provenance import running_code
from espemg.formats.arpa import Ngrams, is_arpa, read_arpa, text_lines
from espemg.formats.arrays import Arrays, read_arrays, write_arrays
from espemg.formats.lexicon import Lexicon
from espemg.formats.text import read_lines
from espemg.language import english, general
from espemg.language.automaton import Automaton
from espemg.language.estimation import train_ngrams
from espemg.language.ngram_table import NgramTable, commonest_words, compile_ngrams
from espemg.language.phrases import PhraseList
from espemg.language.pronunciation import DICTIONARY, Pronounced, Pronouncer
from espemg.language.settings import MAX_WORDS

Kind = Literal["own", "phrases", "words", "open"]
Lines = str | PathLike[str] | Iterable[str]  # a file, or its lines

_MAX_LIST_BYTES = 32 << 20
_CACHED_MODELS = 8


@dataclass(frozen=True)
class Language:
    """`own` is the one that a recipe made from its corpus."""

    kind: Kind
    lexicon: Lexicon  # a model that spells has no pronunciations in it
    automaton: Automaton  # of its words in sorted order
    phrases: PhraseList | None = None
    notes: Sequence[str] = field(default=(), compare=False)  # on the pronunciations that were guessed

    @property
    def closed_set(self) -> list[tuple[str, ...]]:
        """The training transcripts, if it is the language in which exactly one of them is said."""
        if self.kind != "own" or not self.phrases:
            return []
        return [tuple(words) for line in self.phrases.lines for _, words in line[0]]

    def header(self) -> dict[str, Any]:
        return {"kind": self.kind, "phrases": self.phrases and self.phrases.lines}

    @classmethod
    def restore(cls, header: Mapping[str, Any], lexicon: Mapping[str, Any], arrays: Arrays) -> Self:
        entries = {word: list(map(tuple, own)) for word, own in lexicon.items()}
        phrases = PhraseList(header["phrases"]) if header.get("phrases") else None
        return cls(header.get("kind", "own"), entries, Automaton.from_arrays(arrays), phrases)

    def save(self, path: Path) -> None:
        write_arrays(path, self.header() | {"lexicon": self.lexicon}, self.automaton.arrays())

    @classmethod
    def load(cls, path: Path) -> Self:
        header, arrays = read_arrays(path)
        return cls.restore(header, header["lexicon"], arrays)


@dataclass(frozen=True)
class UsersModel:
    """A language model as the user gives it: n-grams, or sentences to learn them from."""

    source: object
    ngrams: Ngrams | None = None
    sentences: Sequence[Sequence[str]] = ()


def choose_language(
    pronouncer: Pronouncer, phrases: Lines | None, words: Lines | None, open_words: int, lm: Path | None
) -> Language | None:
    """None if nothing is chosen."""
    if (phrases is not None) + (words is not None) + bool(open_words) > 1:
        raise EspemgError("Phrases, words and open vocabulary are three choices. Give one.")
    if lm and words is None and not open_words:
        raise EspemgError(f"{lm}: a language model goes with --words or --open. Add one of them, or leave out --lm.")
    if not 0 <= open_words <= MAX_WORDS:
        raise EspemgError(f"An open vocabulary has from 1 to {MAX_WORDS:,} words, not {open_words:,}.")
    if phrases is not None:
        return phrase_language(phrases, pronouncer)
    model = None
    if lm:
        model = UsersModel(lm, read_arpa(lm)) if is_arpa(lm) else UsersModel(lm, None, read_sentences(lm, pronouncer))
    if words is not None:
        return word_language(words, pronouncer, model)
    return open_language(open_words, pronouncer, model) if open_words else None


def phrase_language(lines: Lines, pronouncer: Pronouncer) -> Language:
    numbered, source = _numbered(lines, "The phrase list")
    return language_of_phrases(PhraseList.parse(numbered, pronouncer.words_in, source), pronouncer, source)


def language_of_phrases(phrases: PhraseList, pronouncer: Pronouncer, source: object) -> Language:
    found = pronouncer.pronounce(phrases.words, source, every_way=True)
    return Language("phrases", found.lexicon, phrases.automaton(), phrases, found.notes())


def word_language(
    lines: Lines, pronouncer: Pronouncer, lm: UsersModel | None = None, extra: Sequence[str] = ()
) -> Language:
    """Without `lm`, English words follow each other as in the general trigram, and others are all equally likely."""
    numbered, source = _numbered(lines, "The word list")
    listed = {word for _, line in numbered for word in pronouncer.words_in(line)}
    if not 0 < len(listed) <= MAX_WORDS:
        raise EspemgError(f"{source}: holds {len(listed):,} words. List from 1 to {MAX_WORDS:,}.")
    found = pronouncer.pronounce([*listed, *extra], source, every_way=True)
    words = list(found.lexicon)
    if lm:
        automaton = compile_ngrams(lm.ngrams or train_ngrams(lm.sentences, words), words, lm.source)
    elif pronouncer.language == "english":
        automaton = general.general_table(words, general.usual_unigram_power(len(words))).automaton()
    else:
        automaton = compile_ngrams(train_ngrams([], words, 1), words)
    return Language("words", found.lexicon, automaton, None, found.notes())


def open_language(size: int, pronouncer: Pronouncer, lm: UsersModel | None = None) -> Language:
    """The `size` commonest words of `lm`, or of general English. Those of a text are filled up with general ones."""
    if lm is None:
        return _cached([size, pronouncer.known], lambda: _general_language(size, pronouncer))
    fills_up = not lm.ngrams and pronouncer.language == "english"
    counts = Counter(word for sentence in lm.sentences for word in sentence)
    ranked = commonest_words(lm.ngrams) if lm.ngrams else [word for word, _ in counts.most_common()]
    ranked = list(dict.fromkeys([*filter(pronouncer.can_say, ranked), *(general_words() if fills_up else ())]))
    if not ranked:
        raise EspemgError(f"{lm.source}: has no word that this model can pronounce. Give one in the model's language.")
    found = pronouncer.pronounce(ranked[:size], lm.source, every_way=True)
    words = list(found.lexicon)
    prior = np.exp(NgramTable.build(general.general_ngrams(), words).unigram_scores()) if fills_up else None
    automaton = compile_ngrams(lm.ngrams or train_ngrams(lm.sentences, words, 3, prior), words, lm.source)
    guessed = {word: origin for word, origin in found.sources.items() if origin != DICTIONARY}
    return Language("open", found.lexicon, automaton, None, Pronounced(found.lexicon, guessed).notes())


def general_words() -> list[str]:
    """The whole dictionary: plain words by frequency, then abbreviations, compounds and what the trigram lacks."""
    known = english.cmudict()
    ranked = [word for word in commonest_words(general.general_ngrams()) if word in known]
    return list(dict.fromkeys([*(word for word in ranked if re.fullmatch("[A-Z][A-Z']*", word)), *ranked, *known]))


def read_sentences(path: Path, pronouncer: Pronouncer) -> list[tuple[str, ...]]:
    """Plain text. A sentence ends with its line, or at a full stop or the like."""
    ends = re.compile(r"(?<=\w{4})[.!?]\s+|[。！？]")
    sentences = [
        words for _, line in text_lines(path) for part in ends.split(line) if (words := pronouncer.words_in(part))
    ]
    if not sentences:
        raise EspemgError(f"{path}: holds no words. Give an ARPA file, or plain text with a sentence on each line.")
    return sentences


def _general_language(size: int, pronouncer: Pronouncer) -> Language:
    if pronouncer.language != "english":
        raise EspemgError("Open vocabulary is general English, and this model's is another language. Give --lm too.")
    lexicon = pronouncer.pronounce(general_words()[:size], "The dictionary", every_way=True).lexicon
    return Language("open", lexicon, general.general_table(list(lexicon), 0.0).automaton())


def _numbered(lines: Lines, name: str) -> tuple[Iterable[tuple[int, str]], object]:
    if isinstance(lines, str | PathLike):
        return read_lines(Path(lines), _MAX_LIST_BYTES), lines
    return ((number, line.strip()) for number, line in enumerate(lines, 1) if line.strip()), name


def _cached(inputs: object, make: Callable[[], Language]) -> Language:
    """The latest few general models are kept. Without a folder to write to, it is just slower."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    files = [fingerprint(english.sphinx_file(name)) for name in ("en-us.lm.bin", "cmudict-en-us.dict")]
    path = Path(home, "espemg", f"language-{digest([inputs, files, running_code().source])}.safetensors")
    with suppress(EspemgError, OSError, KeyError):
        return Language.load(path)
    language = make()
    with suppress(OSError):
        language.save(path)
        for old in sorted(path.parent.glob("language-*"), key=lambda file: file.stat().st_mtime)[:-_CACHED_MODELS]:
            old.unlink()
    return language
