"""Users' phrase and word lists, as far as a model can say them, with notes on what their author should know."""

import re
from collections.abc import Iterable, Sequence
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from espemg.core.errors import EspemgError, list_briefly
from espemg.formats.lexicon import Lexicon
from espemg.formats.lists import Listed, list_of, read_list
from espemg.language import english
from espemg.language.phrases import Line, PhraseList, typed_slots
from espemg.language.pronunciation import Pronounced, Pronouncer
from espemg.language.settings import MAX_WORDS
from espemg.language.sound_alikes import sound_alikes
from espemg.text.reading import MAX_WAYS
from espemg.text.transcripts import dropped_sign_notes

Lines = str | PathLike[str] | Iterable[str]  # a file, or its lines

_NAMED_LINES = 20
_WAYS_IN_A_LIST = 150_000  # so that the longest lists stay within the limit on their beginnings
_WAYS_OF_A_WORD = 8


class Phrases(NamedTuple):
    phrases: PhraseList
    lexicon: Lexicon
    notes: list[str]


def load_phrases(lines: Lines, pronouncer: Pronouncer) -> Phrases:
    """A line with a word that cannot be pronounced is left out, with a note."""
    listed, source = _listed(lines, "The phrase list", of_words=False)
    typed = list(typed_slots(listed.lines, source))
    choices = sum(len(slot) for _, _, slots in typed for slot in slots)
    read = cache(partial(pronouncer.read, limit=min(MAX_WAYS, max(1, _WAYS_IN_A_LIST // choices))))
    parsed: list[tuple[int, Line]] = []
    dropped = []
    for number, _, slots in typed:
        parsed.append((number, [[(text, words) for text in slot for words in read(text).ways] for slot in slots]))
        if signs := [sign for slot in slots for text in slot for sign in read(text).dropped]:
            dropped.append((f"line {number}", signs))
    pronounced = pronouncer.attempt(PhraseList([line for _, line in parsed]).words, every_way=True)
    kept, lost = _sayable(parsed, set(pronounced.failed))
    left_out = f"{list_briefly(lost, _NAMED_LINES, '; ')}. {pronouncer.remedy}"
    if not kept:
        raise EspemgError(f"{source}: none of its lines can be pronounced: {left_out}")
    phrases = PhraseList([line for _, line in kept])
    pronounced = pronounced.of(phrases.words)
    notes = [*listed.notes, *dropped_sign_notes(dropped), *_alike_notes(kept, pronounced.lexicon, pronouncer)]
    if lost:
        notes.append(f"{len(lost)} line(s) cannot be pronounced, and are left out: {left_out}")
    return Phrases(phrases, pronounced.lexicon, [f"{source}: {note}" for note in notes] + pronounced.notes())


def load_words(lines: Lines, pronouncer: Pronouncer, extra: Sequence[str] = ()) -> tuple[Lexicon, list[str]]:
    """The pronunciations of the listed and the `extra` words, and notes. What has none is left out."""
    listed, source = _listed(lines, "The word list", of_words=True)
    words, dropped = set[str](), []
    for number, line in _without_counts(listed.lines):
        spoken = pronouncer.read(line, _WAYS_OF_A_WORD)
        words.update(*spoken.ways)
        if spoken.dropped:
            dropped.append((f"line {number}", spoken.dropped))
    if not 0 < len(words) <= MAX_WORDS:
        raise EspemgError(f"{source}: holds {len(words):,} words. List from 1 to {MAX_WORDS:,}.")
    pronounced = pronouncer.attempt(words, every_way=True)
    left_out = f"{list_briefly(pronounced.failed, _NAMED_LINES)}. {pronouncer.remedy}"
    if not pronounced.lexicon:
        raise EspemgError(f"{source}: none of its words can be pronounced: {left_out}")
    notes = [*listed.notes, *dropped_sign_notes(dropped)]
    if pronounced.failed:
        notes.append(f"{len(pronounced.failed)} word(s) cannot be pronounced, and are left out: {left_out}")
    added = pronouncer.pronounce(extra, source, every_way=True)
    both = Pronounced(dict(sorted((pronounced.lexicon | added.lexicon).items())), pronounced.sources | added.sources)
    return both.lexicon, [f"{source}: {note}" for note in notes] + both.notes()


def _listed(lines: Lines, name: str, of_words: bool) -> tuple[Listed, object]:
    if isinstance(lines, str | PathLike):
        return read_list(Path(lines), of_words), lines
    return list_of(lines), name


def _without_counts(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Kaldi's words.txt and lists of frequencies have a number after each word. Symbols such as <eps> are no words."""
    pairs = [(number, line.split()) for number, line in lines]
    is_counted = all(len(fields) == 2 and fields[1].isdecimal() for _, fields in pairs)
    if not is_counted or len({fields[0] for _, fields in pairs}) < max(3, len(pairs)):
        return lines
    return [(number, fields[0]) for number, fields in pairs if not re.fullmatch(r"<.*>|#\d+|!SIL", fields[0])]


def _sayable(lines: Sequence[tuple[int, Line]], failed: set[str]) -> tuple[list[tuple[int, Line]], list[str]]:
    """The lines that can be said, each without the ways that cannot, and what is wrong with the others."""
    kept, lost = [], []
    for number, line in lines:
        sayable = line
        if failed:
            sayable = [[(text, words) for text, words in slot if failed.isdisjoint(words)] for slot in line]
        if failed and any(
            dict(before).keys() != dict(after).keys() for before, after in zip(line, sayable, strict=True)
        ):
            culprits = dict.fromkeys(word for slot in line for _, words in slot for word in words if word in failed)
            lost.append(f"line {number} ({list_briefly(culprits, 3)})")
        elif not any(words for slot in sayable for _, words in slot):
            lost.append(f"line {number} (no word to say)")
        else:
            kept.append((number, sayable))
    return kept, lost


def _alike_notes(lines: Sequence[tuple[int, Line]], lexicon: Lexicon, pronouncer: Pronouncer) -> list[str]:
    if pronouncer.spells and pronouncer.language == "english":
        lexicon = {word: english.cmu_pronunciations(word) for word in lexicon}
    pairs = [f"{first} and {second}" for first, second in sound_alikes(lines, lexicon)]
    if not pairs:
        return []
    return [
        f"{len(pairs)} pair(s) of phrases are mouthed alike, and cannot be told apart: "
        f"{list_briefly(pairs, 10, '; ')}. Reword or remove one of each."
    ]
