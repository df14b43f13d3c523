"""English text as it is read aloud."""

import re
from collections.abc import Container, Sequence

from espemg.text import english_numbers as numbers
from espemg.text.dictionary import common_words
from espemg.text.english_capitals import LETTER_A, read_capitals, spelled
from espemg.text.english_quantities import END, MONTH, any_of, month_named, read_quantity
from espemg.text.english_tables import (
    ABBREVIATIONS,
    ABBREVIATIONS_BEFORE_NUMBERS,
    CURRENCIES,
    PUNCTUATED_ABBREVIATIONS,
    SIGNS,
    SIGNS_BEFORE_NUMBERS,
    UNITS,
    WEEKDAYS,
)
from espemg.text.reading import MARKS, Reading, in_english_letters, with_standard_characters

Match = re.Match[str]

_LETTERS = rf"[^\W\d_](?:[^\W\d_]|[{MARKS}])*+"
_WORD = re.compile(rf"{_LETTERS}(?:'{_LETTERS})*+")
_COMPOUND = re.compile(rf"{_WORD.pattern}(?:[-_]{_WORD.pattern})++")
_CAPITALS = re.compile(r"([A-Z]{2,})('?s|'S|)")
_AMOUNT = rf"\s?-?[{''.join(CURRENCIES)}]?\.?\d"
_AMOUNT_AHEAD = re.compile(_AMOUNT)
_NAME_AHEAD = re.compile(r"\.?\s[A-Z][a-z]")
_SIGN_BEFORE_NUMBER = re.compile(rf"(?!<3\W*$)(?:{any_of(SIGNS_BEFORE_NUMBERS)})(?={_AMOUNT})")  # but not a heart
_PUNCTUATED = re.compile(rf"(?:{any_of(PUNCTUATED_ABBREVIATIONS)})(?:(?<=/)|{END})", re.IGNORECASE)
_DOTTED_INITIALS = re.compile(rf"[A-Za-z](?:\.[A-Za-z]){{1,9}}{END}")
_MONTH_BEFORE_NUMBER = re.compile(rf"({MONTH})\.?(?=\s\d)", re.IGNORECASE)
_ADDRESS = re.compile(r"[\w.+@-]{1,80}\.(?:com|org|net|edu|gov|io|uk|de|cn)\b(?:/[\w./-]{0,200}\w)?", re.IGNORECASE)
_ADDRESS_SIGNS = {".": ("DOT",), "/": ("SLASH",), "_": ("UNDERSCORE",), "-": ("DASH", "")}
_DIGITS_OF_A_CODE = re.compile(r"\d++(?![.,:/]\d|%|[a-z])")  # as in B12 and H2O
_RATE = re.compile(rf"/\s?({any_of(UNITS)}|s|second|minute|hour|day|night|week|month|year|dose){END}", re.IGNORECASE)
_WEEKDAY_RANGE = re.compile(rf"-\s?(?:{any_of([*WEEKDAYS, 'Sat', 'Sun'])})(?:[a-z]*day)?{END}")
_ROW_OF_SIGNS = re.compile(rf"({any_of(SIGNS)})\1{{2,}}")
_POWER = re.compile(r"\^(\d{1,3})(?!\.?\d)")
# Without any of this, and without abbreviations, a text is just its words.
_NOT_PLAIN = re.compile(r"[^A-Za-z ,.?!']|[A-Z]{2}|\.[A-Za-z]|A\.")
_PLAIN_WORD = re.compile(r"[A-Z]+(?:'[A-Z]+)*")
_MAYBE_SHORTENED = frozenset([*ABBREVIATIONS, *map(str.upper, WEEKDAYS)])
_PAUSE = re.compile(r"(?<![,;:.!?…—])[,;:.!?…—]++(?:\s+|$)|(?!(?<=\d)[，：]\d)[，；：。！？、\n]+")
_LAST_WORD = re.compile(r"(?<![\w'])[A-Za-z]+$")


def read_english(text: str, known: Container[str] = ()) -> Reading:
    """In capitals. Hyphens, underscores and accents stay in words; `plain_words` takes them out.

    A word with digits or signs stays as it is if it is `known`, as a lexicon's 42 or AT&T is.
    """
    if not _NOT_PLAIN.search(text):
        words = _PLAIN_WORD.findall(text.upper())
        if _MAYBE_SHORTENED.isdisjoint(words):
            return Reading(parts=[(" ".join(words),)])
    return _Reader(with_standard_characters(text), known).read()


def plain_words(spoken: str) -> tuple[str, ...]:
    """A way to say a text, in nothing but letters and apostrophes."""
    return tuple(map(in_english_letters, separate_words(spoken)))


def separate_words(spoken: str) -> list[str]:
    """Split the text as `plain_words` does, but keep the accents."""
    return re.findall(r"[^\s._-]+", spoken)


def clauses(text: str) -> list[str]:
    """The text between its pauses, in any language. The full stop of an English abbreviation is no pause."""
    parts, start = [], 0
    for pause in _PAUSE.finditer(text):
        if pause[0].rstrip() != "." or not _is_shortened(text, pause):
            parts.append(text[start : pause.start()])
            start = pause.end()
    return [*parts, text[start:]]


def _is_shortened(text: str, stop: Match) -> bool:
    last = _LAST_WORD.search(text, max(0, stop.start() - 12), stop.start())
    if not last:
        return False
    word, following = last[0].upper(), text[stop.end() : stop.end() + 1]
    if following.isdigit():
        return word in ("NO", "APPROX", *ABBREVIATIONS_BEFORE_NUMBERS) or bool(re.fullmatch(MONTH, word))
    if word in ("MR", "MRS", "MS", "DR", "PROF", "ST", "MT", "VS"):
        return True
    return following.islower() and (len(word) == 1 or word in ABBREVIATIONS)


class _Reader:
    """Goes through a text once. Each `_read_...` method adds what it finds at `position`, and says if it did."""

    def __init__(self, text: str, known: Container[str]) -> None:
        self.text, self.known, self.position = text, known, 0
        self.reading = Reading()
        self.has_small_letters = any(map(str.islower, text))
        self.previous = ""  # the word said last, unless punctuation followed it
        self.follows_amount = False
        self.address_end = 0  # of an e-mail or web address that is being read

    def read(self) -> Reading:
        while self.position < len(self.text):
            character = self.text[self.position]
            if character.isspace():
                self.position += 1
            elif not (self._read_known() or self._read_address_sign() or self._read_word() or self._read_quantity()):
                self._read_sign(character)
        return self.reading

    def _say(self, ways: Sequence[str], end: int, is_amount: bool = False) -> bool:
        self.reading.add(*ways)
        self.position, self.previous, self.follows_amount = end, ways[0].rpartition(" ")[2], is_amount
        return True

    def _at(self, pattern: re.Pattern[str]) -> Match | None:
        return pattern.match(self.text, self.position)

    def _neighbour(self, offset: int) -> str:
        return self.text[self.position + offset : self.position + offset + 1] if self.position + offset >= 0 else ""

    def _read_known(self) -> bool:
        if not self.known or self._neighbour(-1).strip():
            return False
        token = self.text[self.position : self.position + 100].split()[0].rstrip(".,;:!?")
        if token.upper() in self.known and re.search(r"\d|\w[&+/@#>]", token):
            return self._say([token.upper()], self.position + len(token))
        return False

    def _read_address_sign(self) -> bool:
        if self.position >= self.address_end:
            if not self._neighbour(-1).isalnum() and self._neighbour(0).isalnum() and (address := self._at(_ADDRESS)):
                self.address_end = address.end()
            return False
        ways = _ADDRESS_SIGNS.get(self._neighbour(0))
        return self._say(ways, self.position + 1) if ways else False

    def _read_quantity(self) -> bool:
        if self._neighbour(0) == "." and (self._neighbour(-1).isalnum() or self._neighbour(-1) == "."):
            return False
        if self._neighbour(-1).isupper() and (code := self._at(_DIGITS_OF_A_CODE)):
            return self._say([*numbers.cardinal(code[0]), *numbers.digits(code[0])], code.end())
        quantity = read_quantity(self.text, self.position, self.previous)
        return self._say(*quantity, is_amount=True) if quantity else False

    def _ahead(self) -> str:
        return self.text[self.position : self.position + 40]

    def _read_word(self) -> bool:
        word = self._at(_WORD)
        if not word:
            return False
        if self.position >= self.address_end and self._read_punctuated_word():
            return True
        return self._say(self._ways_of_word(word), word.end())

    def _read_punctuated_word(self) -> bool:
        if match := self._at(_PUNCTUATED):
            return self._say(PUNCTUATED_ABBREVIATIONS[in_english_letters(match[0].upper()).lower()], match.end())
        if match := self._at(_DOTTED_INITIALS):
            letters = match[0].replace(".", "").upper()
            ways = [spelled(letters), letters] if letters in common_words() else [spelled(letters)]
            return self._say(ways, match.end() + self.text.startswith(".", match.end()))
        if (match := self._at(_MONTH_BEFORE_NUMBER)) and (month := month_named(match[1])):
            ends_sentence = match[0].endswith(".") and match[1].upper() == month
            return self._say([month], match.end(1) if ends_sentence else match.end())
        starts_word = not (self._neighbour(-1).isalnum() or self._neighbour(-1) in ("-", "_"))
        if starts_word and (match := self._at(_COMPOUND)) and self._stays_whole(match[0]):
            return self._say([match[0].upper()], match.end())
        return False

    def _stays_whole(self, compound: str) -> bool:
        parts = re.split("[-_]", compound)
        if self.has_small_letters and any(_CAPITALS.fullmatch(part) or part in WEEKDAYS for part in parts):
            return False
        if all(part.endswith("day") for part in parts):  # as in Monday-Friday
            return False
        return not any(in_english_letters(part.upper()).removesuffix("'S") in ABBREVIATIONS for part in parts)

    def _ways_of_word(self, match: Match) -> Sequence[str]:
        typed, word = match[0], match[0].upper()
        before_number = _AMOUNT_AHEAD.match(self.text, match.end() + self.text.startswith(".", match.end()))
        if word == "X" and (self.follows_amount or (before_number and self._neighbour(1).isdigit())):
            return ["TIMES", "BY", "X"] if before_number else ["TIMES", "X"]
        if before_number and word in ABBREVIATIONS_BEFORE_NUMBERS:
            return [ABBREVIATIONS_BEFORE_NUMBERS[word]]
        if before_number and word == "NO" and self.text.startswith(".", match.end()):
            return ["NUMBER", "NO"]
        if typed in WEEKDAYS:
            return [WEEKDAYS[typed], word]
        if ways := self._abbreviation(match):
            return ways
        if word in ("C", "F") and self.previous == "DEGREES":
            return [word, "CELSIUS" if word == "C" else "FAHRENHEIT"]
        if typed == "A" and (
            self._neighbour(1) == "." or re.search(r"[\d&+/]", self._neighbour(-1) + self._neighbour(1))
        ):
            return [LETTER_A]
        if capitals := _CAPITALS.fullmatch(typed):
            return read_capitals(capitals[1], capitals[2], self.previous, self.has_small_letters)
        return [word]

    def _abbreviation(self, match: Match) -> Sequence[str]:
        typed, word = match[0], match[0].upper()
        key = word if word in ABBREVIATIONS else in_english_letters(word)
        ways = ABBREVIATIONS.get(key.removesuffix("'S"))
        if not ways:
            return ()
        if key.endswith("'S"):
            return [f"{ways[0]}'S"]
        before_name = bool(_NAME_AHEAD.match(self.text, match.end()))
        earlier_words = self.text[max(0, match.start() - 40) : match.start()]
        after_name = bool(re.search(r"\w\s(?:[A-Z][a-z]+|\d+[a-z]{2})\s$", earlier_words))
        if word == "DR" and after_name and not before_name:
            return ["DRIVE", "DOCTOR"]
        if word == "ST" and before_name and not after_name:
            return ["SAINT", "STREET"]
        if typed.isupper() and typed.isascii() and len(typed) == 2 and self.has_small_letters and not before_name:
            return [spelled(typed), *ways]
        return ways

    def _read_sign(self, sign: str) -> None:
        end = self.position + 1
        before_amount = bool(_AMOUNT_AHEAD.match(self.text, end))
        if self.follows_amount and before_amount and (ways := self._link(sign)):
            self._say(ways, end)
        elif sign == "-" and before_amount and not self._neighbour(1).isspace() and self._may_be_minus():
            self._say(["MINUS", "NEGATIVE"], end)
        elif sign == "-" and self.previous.endswith("DAY") and self._at(_WEEKDAY_RANGE):
            self._say(["TO", "THROUGH"], end)
        elif match := self._at(_SIGN_BEFORE_NUMBER):
            self._say(SIGNS_BEFORE_NUMBERS[match[0]], match.end())
        elif self._ahead().startswith("<3"):
            self.reading.dropped.append("<3")
            self.position += 2
        elif match := self._at(_ROW_OF_SIGNS):
            self.reading.dropped.append(sign)
            self.position = match.end()
        elif sign in SIGNS:
            self._say(SIGNS[sign], end)
        elif match := self._at(_POWER):
            named = {"2": ["SQUARED"], "3": ["CUBED"]}.get(match[1], [])
            self._say(named + numbers.joined("TO THE POWER OF", numbers.cardinal(match[1])), match.end())
        elif (match := self._at(_RATE)) and (self.follows_amount or self._follows_unit()):
            name = match[1].lower()
            period = UNITS[name].singular if name in UNITS else "SECOND" if name == "s" else name.upper()
            self._say(numbers.joined(["PER", "AN" if period == "HOUR" else "A"], period), match.end(), is_amount=True)
        elif sign == "/" and self._neighbour(-1).isalnum() and self._neighbour(1).isalnum():
            self.reading.dropped.append(sign)
            self._say(["", "OR", "SLASH"], end)
        else:
            self._leave_out(sign, before_amount)

    def _link(self, sign: str) -> Sequence[str]:
        """A sign between two amounts."""
        if sign == "-" and "=" in self._ahead():
            return ["MINUS"]
        if sign == "-" and self._neighbour(-1).isspace() and not self._neighbour(1).isspace():
            return ["TO", "MINUS"] if self._neighbour(-2).isdigit() else ["MINUS", "TO"]
        if sign == "-":
            return ["TO", "", "THROUGH"]
        if sign == ":" and self._neighbour(1).isdigit():
            return ["TO", ""]
        if sign == "/":
            return ["PER", "OVER"] if self._follows_unit() else ["OVER", "SLASH"]
        return {"~": ["TO"], "*": ["TIMES"]}.get(sign, ())

    def _may_be_minus(self) -> bool:
        """Rather than the hyphen of COVID-19, or a dash of two hyphens."""
        is_dash = self._neighbour(-1) == "-" and self.previous != "TO"
        return not self._neighbour(-1).isalnum() and not is_dash

    def _follows_unit(self) -> bool:
        return self.previous in ("TIMES", "ONCE", "TWICE", *(unit.plural for unit in UNITS.values()))

    def _leave_out(self, sign: str, before_amount: bool) -> None:
        """A mark that touches a digit might have been a decimal point, and a lone dash a minus."""
        before, after = self._neighbour(-1), self._neighbour(1)
        is_doubtful_point = after.isdigit() and (before.isdigit() if sign == "," else sign == "." and before.isalnum())
        is_abbreviation = self.previous in ("NUMBER", *ABBREVIATIONS_BEFORE_NUMBERS.values())
        if (is_doubtful_point and not is_abbreviation) or (sign == "-" and before_amount and after.isspace()):
            self.reading.dropped.append(sign)
        else:
            self.reading.skip(sign)
        self.position += 1
        if not (sign == "." and is_abbreviation):
            self.previous = ""
        self.follows_amount = self.follows_amount and sign == "." and not before.isdigit()  # as in 9 a.m.-5 p.m.
