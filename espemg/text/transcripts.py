"""Transcripts as people write them, as the words that a model is trained on."""

import re
import unicodedata
from collections.abc import Collection, Container, Iterable
from typing import Literal, NamedTuple

from espemg.core.errors import list_briefly
from espemg.text.dictionary import cmudict, common_words
from espemg.text.english import read_english
from espemg.text.english_capitals import LETTER_A
from espemg.text.english_tables import ABBREVIATIONS, word_set
from espemg.text.mandarin import read_mandarin
from espemg.text.reading import HANZI, KANA, is_silent, split_words, with_plain_apostrophes

Language = Literal["english", "mandarin"]

_SPOKEN_SIGNS = "%‰&@§％＆"  # Unicode counts them as punctuation
_INSIDE_NUMBER = re.compile(r"(?<=\d)[.,:/．](?=\d)|(?<![\w.,-])-(?=\.?\d)|(?<![\w.,])\.(?=\d)")
_UNSPACED = re.compile(f"([{KANA}{HANZI}])")
# Short words that other languages do not share.
_ENGLISH_ONLY = word_set("THE AND YOU MY IT I'M CALL ROOM NEED GIVE TAKE PLEASE")
# Short words of other languages in Latin letters, which the English trigram has too.
_FOREIGN = word_set("DAS DER DIE EIN ICH IST UND VON LA LE LES DES DU ET EST JE UN EL LOS LAS ES DE DEL EN QUE IL DI")
_MIN_COMMON_SHARE, _MIN_LISTED_SHARE = 0.7, 0.8


class Transcripts(NamedTuple):
    words: dict[str, str]  # by the text as it was written
    notes: list[str]


def transcripts_of(
    texts: Collection[str], language: Language | None = None, lexicon: Container[str] = (), are_repeated: bool = False
) -> Transcripts:
    """Those of a corpus, whose language is told from all of them unless it is given.

    If each is one word, they are the labels of commands, and stay so. Chinese and Japanese sentences have no spaces
    either, and count as labels only if they `are_repeated`, as commands are.
    """
    written = {text: as_written(text) for text in texts}
    are_labels = not any(" " in words for words in written.values())
    are_labels = are_labels and (are_repeated or not any(map(_UNSPACED.search, texts)))
    language = None if are_labels else language or language_of(written.values())
    spoken, dropped = {}, {}
    for text in written:
        spoken[text], dropped[text] = _as_spoken(text, language, lexicon)
    notes = dropped_sign_notes((f"'{text}'", signs) for text, signs in dropped.items())
    unread = [f"'{text}'" for text, words in spoken.items() if re.search(r"(?<!\w)\d", words)]
    if unread and not (language or are_labels or lexicon):
        notes.append(
            f"{len(unread)} transcript(s) keep their digits, as the text is not plainly English or Mandarin: "
            f"{list_briefly(unread, 3)}. Write numbers as they were said."
        )
    return Transcripts(spoken, notes)


def as_written(text: str) -> str:
    """The rule for any language: punctuation goes, but numbers stay whole, and so do signs such as % that are said."""
    text = with_plain_apostrophes(text).replace("\u2019", "'")
    in_numbers = {match.start() for match in _INSIDE_NUMBER.finditer(text)}
    kept = []
    for position, character in enumerate(text):
        is_punctuation = unicodedata.category(character)[0] == "P" and character not in "'-_" + _SPOKEN_SIGNS
        kept.append(" " if is_punctuation and position not in in_numbers else character)
    words = []
    for word in split_words("".join(kept)):
        is_negative = re.match(r"'?-\.?\d", word)
        words.append(word.strip("'").rstrip("'-") if is_negative else word.strip("'-"))
    return " ".join(filter(None, words))


def split_unspaced(text: str) -> list[str]:
    """Each Chinese or Japanese character is a word."""
    return _UNSPACED.sub(r" \1 ", text).split()


def language_of(texts: Iterable[str]) -> Language | None:
    """None for other languages, and where there are too few words to tell."""
    text = " ".join(texts).upper()
    hanzi, kana = (len(re.findall(f"[{script}]", text)) for script in (HANZI, KANA + "\uac00-\ud7af"))
    words = re.findall(rf"(?<![\w'])[^\W\d_{HANZI}]++(?:'[A-Z]+)?(?!\d)", text)
    if hanzi > len(words) / 2:
        return "mandarin" if kana <= hanzi / 50 else None
    common = [word for word in words if word in common_words() or word in ABBREVIATIONS]
    listed = sum(word in cmudict() or word in ABBREVIATIONS for word in words)
    english, foreign = (sum(word in group for word in words) for group in (_ENGLISH_ONLY, _FOREIGN))
    if foreign > max(english, len(words) / 20):
        return None
    if english:
        return "english" if len(common) >= len(words) / 2 else None
    is_plain = len(common) >= _MIN_COMMON_SHARE * len(words) and listed >= _MIN_LISTED_SHARE * len(words)
    return "english" if is_plain and len(set(common)) >= 2 and max(map(len, common)) >= 4 else None


def dropped_sign_notes(dropped: Iterable[tuple[str, Collection[str]]]) -> list[str]:
    """From the signs that were dropped at each place, such as 'line 3'."""
    places = [f"{' '.join(dict.fromkeys(signs))} in {place}" for place, signs in dropped if signs]
    if not places:
        return []
    return [f"These signs are not said: {list_briefly(places, 10, '; ')}. If one means something, write it in words."]


def _as_spoken(text: str, language: Language | None, lexicon: Container[str]) -> tuple[str, list[str]]:
    """The words, and the signs that were dropped."""
    if language == "english":
        reading = read_english(text, lexicon)
        return " ".join(split_words(reading.usual.replace(LETTER_A, "A"))), reading.dropped
    words = as_written(text)
    if language == "mandarin" and not all(word in lexicon for word in words.split()):
        reading = read_mandarin(text)
        return as_written(reading.usual), reading.dropped
    if lexicon:
        words = " ".join(_as_listed(word, lexicon) for word in words.split())
    lost = [character for character in text if unicodedata.category(character)[0] == "P" and character not in words]
    return " ".join(words.split()), [character for character in lost if not is_silent(character)]


def _as_listed(word: str, lexicon: Container[str]) -> str:
    """A lexicon may have 50 and lack 50%."""
    parts = re.split(f"[{_SPOKEN_SIGNS}]", word)
    is_listed_in_parts = word not in lexicon and all(not part or part in lexicon for part in parts)
    return " ".join(parts) if is_listed_in_parts else word
