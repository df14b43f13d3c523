"""What a model can say, as its user chooses: a list of phrases, some words, or general English."""

import os
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

from espemg.core.errors import EspemgError
from espemg.core.files import digest, fingerprint
from espemg.core.provenance import running_code
from espemg.formats.arpa import Ngrams, is_arpa, read_arpa, text_lines
from espemg.formats.arrays import Arrays, read_arrays, write_arrays
from espemg.formats.lexicon import Lexicon
from espemg.language import english, general
from espemg.language.automaton import Automaton
from espemg.language.estimation import train_ngrams
from espemg.language.interpolation import mixed_with
from espemg.language.ngram_table import commonest_words, compile_ngrams
from espemg.language.phrases import PhraseList
from espemg.language.pronunciation import DICTIONARY, Pronounced, Pronouncer
from espemg.language.settings import MAX_WORDS
from espemg.language.typed_lists import Lines, load_phrases, load_words

Kind = Literal["own", "phrases", "words", "open"]

_CACHED_MODELS = 8
_SENTENCE_END = re.compile(r"(?<=\w{4})(?<!Prof)[.!?]\s+|[。！？]")


@dataclass(frozen=True)
class Language:
    """`own` is the one that a recipe made from its corpus."""

    kind: Kind
    lexicon: Lexicon  # a model that spells has no pronunciations in it
    automaton: Automaton  # of its words in sorted order
    phrases: PhraseList | None = None
    notes: Sequence[str] = field(default=(), compare=False)  # on what was guessed or left out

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
        entries = {word: list(map(tuple, pronunciations)) for word, pronunciations in lexicon.items()}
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
    phrases, lexicon, notes = load_phrases(lines, pronouncer)
    return Language("phrases", lexicon, phrases.automaton(), phrases, notes)


def language_of_phrases(phrases: PhraseList, pronouncer: Pronouncer, source: object) -> Language:
    pronounced = pronouncer.pronounce(phrases.words, source, every_way=True)
    return Language("phrases", pronounced.lexicon, phrases.automaton(), phrases, pronounced.notes())


def word_language(
    lines: Lines, pronouncer: Pronouncer, lm: UsersModel | None = None, extra: Sequence[str] = ()
) -> Language:
    """Without `lm`, English words follow each other as in the general trigram, and others are all equally likely."""
    lexicon, notes = load_words(lines, pronouncer, extra)
    words = list(lexicon)
    if lm:
        automaton = _users_automaton(lm, words, pronouncer)
    elif pronouncer.language == "english":
        automaton = general.general_table(words, general.usual_unigram_power(len(words))).automaton()
    else:
        automaton = compile_ngrams(train_ngrams([], words, 1), words)
    return Language("words", lexicon, automaton, None, notes)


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
    pronounced = pronouncer.pronounce(ranked[:size], lm.source, every_way=True)
    automaton = _users_automaton(lm, list(pronounced.lexicon), pronouncer)
    guessed = {word: origin for word, origin in pronounced.sources.items() if origin != DICTIONARY}
    return Language("open", pronounced.lexicon, automaton, None, Pronounced(pronounced.lexicon, guessed).notes())


def general_words() -> list[str]:
    """The whole dictionary: plain words by frequency, then abbreviations, compounds and what the trigram lacks."""
    known = english.cmudict()
    ranked = [word for word in commonest_words(general.general_ngrams()) if word in known]
    return list(dict.fromkeys([*(word for word in ranked if re.fullmatch("[A-Z][A-Z']*", word)), *ranked, *known]))


def sentences_in(line: str, pronouncer: Pronouncer) -> list[tuple[str, ...]]:
    """A sentence ends with its line, or at a full stop or the like."""
    return [words for part in _SENTENCE_END.split(line) if (words := pronouncer.words_in(part))]


def read_sentences(path: Path, pronouncer: Pronouncer) -> list[tuple[str, ...]]:
    """Of plain text."""
    sentences = [words for _, line in text_lines(path) for words in sentences_in(line, pronouncer)]
    if not sentences:
        raise EspemgError(f"{path}: holds no words. Give an ARPA file, or plain text with a sentence on each line.")
    return sentences


def _users_automaton(lm: UsersModel, words: Sequence[str], pronouncer: Pronouncer) -> Automaton:
    """An ARPA model is taken as it is. The trigram of an English text is mixed with that of general English."""
    if lm.ngrams:
        return compile_ngrams(lm.ngrams, words, lm.source)
    if pronouncer.language != "english":
        return compile_ngrams(train_ngrams(lm.sentences, words), words, lm.source)
    return mixed_with(general.general_table(words, general.usual_unigram_power(len(words))), lm.sentences).automaton()


def _general_language(size: int, pronouncer: Pronouncer) -> Language:
    if pronouncer.language != "english":
        raise EspemgError("Open vocabulary is general English, and this model's is another language. Give --lm too.")
    lexicon = pronouncer.pronounce(general_words()[:size], "The dictionary", every_way=True).lexicon
    return Language("open", lexicon, general.general_table(list(lexicon), 0.0).automaton())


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
