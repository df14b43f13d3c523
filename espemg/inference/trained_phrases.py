"""What a model of whole words or phrases can say: only what it has takes of."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, product

from espemg.core.errors import EspemgError, list_briefly
from espemg.formats.lists import list_of
from espemg.language.choice import Language
from espemg.language.phrases import PhraseList, Words
from espemg.systems.base import TextSystem
from espemg.text.transcripts import as_written

MAX_PHRASES = 500

_MAX_EXPANSIONS = 100_000
_REMEDY = "This model knows only what it has takes of. Record them, and train it again."


def words_of_phrase(text: str) -> Words:
    """The words under which a phrase is learnt. Case and punctuation do not count, and nothing is pronounced."""
    return tuple(as_written(text).split()) or (text.strip(),)


def phrases_to_learn(lines: Iterable[str]) -> dict[Words, str]:
    """The text of each phrase that the lines of a list and their slots make."""
    numbered = [(number, line) for number, line in list_of(lines).lines if as_written(line)]
    texts: dict[Words, str] = {}
    for text, _ in _expansions(PhraseList.parse(numbered, words_of_phrase, "The phrase list")):
        if text:
            texts.setdefault(words_of_phrase(text), text)
    if not 2 <= len(texts) <= MAX_PHRASES:
        raise EspemgError(f"The phrase list makes {len(texts):,} phrase(s). List from 2 to {MAX_PHRASES} to learn.")
    return texts


def phrase_book(texts: Mapping[Words, str]) -> Language:
    """A language that says exactly one of these phrases, and shows it as its typed text."""
    phrases = PhraseList([[[(text, words)]] for words, text in texts.items()])
    return Language("phrases", {word: [] for word in phrases.words}, phrases.automaton(), phrases)


def texts_of(phrases: PhraseList) -> dict[Words, str]:
    """Each phrase that a list's slots allow, as it is spoken and as it was typed."""
    return dict(reversed([(words, text) for text, words in _expansions(phrases)]))


def limited_to_training(language: Language, system: TextSystem, trained_phrases: Sequence[str]) -> Language:
    """Remove from the language what the model cannot say, and add a note that tells the user so."""
    if not system.has_fixed_vocabulary:
        return language
    if language.phrases and trained_phrases:
        return _trained_lines(language.phrases, trained_phrases)
    unknown = [word for word, ways in system.spell(language.lexicon).items() if not any(ways)]
    problem = f"{len(unknown):,} of the {len(language.lexicon):,} words were not trained on: {list_briefly(unknown)}."
    if 2 * len(unknown) > len(language.lexicon):
        raise EspemgError(f"{problem} {_REMEDY}")
    return replace(language, notes=[*language.notes, f"{problem} {_REMEDY}"]) if unknown else language


def _trained_lines(phrases: PhraseList, trained_phrases: Sequence[str]) -> Language:
    """A line is a trained phrase if it has the same letters, as typed or as said: 'Lights on' is LIGHTS_ON."""
    trained = {_letters(phrase): tuple(phrase.split()) for phrase in trained_phrases}
    trained |= {phrase: tuple(phrase.split()) for phrase in trained_phrases}
    texts: dict[Words, str] = {}
    is_trained: dict[str, bool] = {}
    for text, words in _expansions(phrases):
        forms = " ".join(words_of_phrase(text)), " ".join(words)
        match = next((trained[form] for form in (*forms, *map(_letters, forms)) if form in trained), None)
        is_trained[text] = is_trained.get(text, False) or match is not None
        if match:
            texts.setdefault(match, text)
    untrained = [f"'{text}'" for text, has_takes in is_trained.items() if not has_takes]
    if not texts:
        raise EspemgError(f"None of the phrases was trained on: {list_briefly(untrained)}. {_REMEDY}")
    note = f"{len(untrained):,} phrase(s) were not trained on, and are left out: {list_briefly(untrained)}. {_REMEDY}"
    return replace(phrase_book(texts), notes=[note] if untrained else [])


def _expansions(phrases: PhraseList) -> list[tuple[str, Words]]:
    """Fill the slots in every way, and return each phrase as it was typed and as its words."""

    def each() -> Iterator[tuple[str, Words]]:
        for line in phrases.lines:
            for choices in product(*line):
                text = " ".join(text for text, _ in choices if text)
                yield text, tuple(word for _, words in choices for word in words)

    expansions = list(islice(each(), _MAX_EXPANSIONS + 1))
    if len(expansions) > _MAX_EXPANSIONS:
        raise EspemgError(f"The slots of the phrase list make over {_MAX_EXPANSIONS:,} phrases. List the trained ones.")
    return expansions


def _letters(phrase: str) -> str:
    return re.sub(r"[\s_'-]", "", phrase)
