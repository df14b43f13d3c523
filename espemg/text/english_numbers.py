"""English number words. Each function gives the ways in which people say a number, the usual one first."""

import re
from collections.abc import Sequence
from itertools import product

from espemg.text.english_tables import word_list

Ways = list[str]

MONTHS = word_list("JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER")

_BELOW_TWENTY = word_list(
    "ZERO ONE TWO THREE FOUR FIVE SIX SEVEN EIGHT NINE TEN ELEVEN TWELVE THIRTEEN FOURTEEN FIFTEEN SIXTEEN SEVENTEEN "
    "EIGHTEEN NINETEEN"
)
_TENS = word_list("TWENTY THIRTY FORTY FIFTY SIXTY SEVENTY EIGHTY NINETY")
_POWERS = {100: "HUNDRED", 10**3: "THOUSAND", 10**6: "MILLION", 10**9: "BILLION", 10**12: "TRILLION"}
_IRREGULAR_ORDINALS = {
    "ONE": "FIRST",
    "TWO": "SECOND",
    "THREE": "THIRD",
    "FIVE": "FIFTH",
    "EIGHT": "EIGHTH",
    "NINE": "NINTH",
    "TWELVE": "TWELFTH",
}
_MAX_COUNTED_DIGITS = 15


def joined(*parts: str | Sequence[str]) -> Ways:
    """Every way to say the parts one after another."""
    choices = ([part] if isinstance(part, str) else part for part in parts)
    return [" ".join(filter(None, chosen)) for chosen in product(*choices)]


def digits(number: str) -> Ways:
    """One by one. Whatever lies between them is not said."""
    said = " ".join(_BELOW_TWENTY[int(digit)] for digit in number if digit.isdigit())
    return _distinct([said, said.replace("ZERO", "OH")])


def cardinal(number: str | int) -> Ways:
    """Leading zeros are said."""
    number = str(number).replace(",", "")
    if len(number) > _MAX_COUNTED_DIGITS or (len(number) > 1 and number[0] == "0"):
        return digits(number)
    british = _counted(int(number))
    ways = [british, british.replace(" AND ", " ")]
    ways += [f"A{way.removeprefix('ONE')}" for way in ways if way.startswith("ONE ")]
    if len(number) == 4 and number[1] != "0" and number.endswith("00"):
        ways.append(f"{_counted(int(number[:2]))} HUNDRED")
    return _distinct(ways)


def ordinal(number: str | int) -> Ways:
    number = str(number).replace(",", "")
    if len(number) > _MAX_COUNTED_DIGITS:
        return digits(number)
    *leading, last = _counted(int(number)).split()
    british = " ".join([*leading, _IRREGULAR_ORDINALS.get(last) or re.sub("Y$", "IE", last) + "TH"])
    return _distinct([british, british.replace(" AND ", " ")])


def in_pairs(number: str) -> Ways:
    """Three or four digits as in a room number or a year: 214 is TWO FOURTEEN."""
    return joined(cardinal(number[:-2])[0], "HUNDRED" if number.endswith("00") else _second_pair(number[-2:]))


def year(number: str) -> Ways:
    if len(number) == 2:
        return [_second_pair(number)]
    if number.endswith("000"):
        return cardinal(number)
    if number[1:3] == "00":
        return cardinal(number) + in_pairs(number)
    return _distinct(in_pairs(number) + cardinal(number))


def decimal(number: str) -> Ways:
    """A whole number too."""
    whole, point, places = number.partition(".")
    if not point:
        return cardinal(whole)
    if whole in ("", "0"):
        before = ["ZERO", "", "OH", "NOUGHT"] if whole else ["", "ZERO"]
        return joined(before, "POINT", digits(places))
    ways = joined(cardinal(whole), "POINT", digits(places))
    if places == "5":
        ways += joined(cardinal(whole), "AND A HALF")
    if len(places) == 2 and places[0] != "0":
        ways += joined(cardinal(whole)[0], "POINT", cardinal(places))
    return ways


def fraction(numerator: int, denominator: int) -> Ways:
    names = {2: ["HALF"], 4: ["QUARTER", "FOURTH"], 100: ["HUNDREDTH"]}.get(denominator, ordinal(denominator))
    if numerator == 1:
        return joined(["ONE", "AN" if names[0].startswith(("EIGHT", "ELEVEN")) else "A"], names)
    return joined(cardinal(numerator), ["HALVES" if name == "HALF" else f"{name}S" for name in names])


def mixed_number(whole: str, numerator: int, denominator: int) -> Ways:
    """1 1/2 is ONE AND A HALF."""
    parts = sorted(fraction(numerator, denominator), key=lambda way: way.startswith("ONE "))
    return joined(cardinal(whole), "AND", parts)


def plural(words: str) -> str:
    """The plural of a decade or the like: EIGHTY becomes EIGHTIES."""
    return re.sub("Y$", "IE", words) + ("ES" if words.endswith("X") else "S")


def clock_time(hour: int, minute: int, half_of_day: str) -> Ways:
    """`half_of_day` is 'A M', 'P M' or empty."""
    hours = cardinal(hour)[0]
    if minute:
        ways = joined(hours, _second_pair(f"{minute:02d}"))
    elif half_of_day:
        ways = [hours, f"{hours} O'CLOCK"]
    elif 1 <= hour <= 12:
        ways = [f"{hours} O'CLOCK", hours]
    else:
        ways = [f"{hours} HUNDRED", f"{hours} O'CLOCK"] if hour % 24 else ["MIDNIGHT", f"{hours} HUNDRED"]
    this_hour, next_hour = (cardinal((number - 1) % 12 + 1)[0] for number in (hour, hour + 1))
    if minute == 30:
        ways.append(f"HALF PAST {this_hour}")
    elif minute in (15, 45):
        ways += joined(["QUARTER", "A QUARTER"], f"PAST {this_hour}" if minute == 15 else f"TO {next_hour}")
    if 12 < hour < 24 and not half_of_day:
        ways += [clock_time(hour - 12, minute, "P M")[0], clock_time(hour - 12, minute, "")[0]]
    return joined(ways, half_of_day)


def date(month: int, day: int) -> Ways:
    """None if there is no such day."""
    if not (1 <= month <= 12 and 1 <= day <= 31):
        return []
    name, nth = MONTHS[month - 1], ordinal(day)[0]
    return [f"{name} {nth}", f"THE {nth} OF {name}"]


def _second_pair(two_digits: str) -> str:
    return digits(two_digits)[-1] if two_digits[0] == "0" else cardinal(two_digits)[0]


def _counted(number: int) -> str:
    """The number in words, with the British AND."""
    if number < 20:
        return _BELOW_TWENTY[number]
    if number < 100:
        return _TENS[number // 10 - 2] + (f" {_counted(number % 10)}" if number % 10 else "")
    size = max(size for size in _POWERS if size <= number)
    count, rest = divmod(number, size)
    words = f"{_counted(count)} {_POWERS[size]}"
    if not rest:
        return words
    return f"{words} AND {_counted(rest)}" if rest < 100 else f"{words} {_counted(rest)}"


def _distinct(ways: Ways) -> Ways:
    return list(dict.fromkeys(ways))
