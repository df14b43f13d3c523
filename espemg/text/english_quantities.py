"""Whatever starts with a digit or a currency sign in English text: dates, times, money, measures, phone numbers.

Each rule is a pattern and a function. That gets the match and the words said before it, and gives the ways to say
the match, or none if it is something else after all.
"""

import re
from collections.abc import Callable, Iterable

from espemg.text import english_numbers as numbers
from espemg.text.english_numbers import MONTHS, Ways, joined
from espemg.text.english_tables import (
    ATTACHED_UNITS,
    BEFORE_TIMES,
    CURRENCIES,
    DIALLING,
    PLACES,
    SCALES,
    UNITS,
    Currency,
    Unit,
)

Match = re.Match[str]


def any_of(names: Iterable[str]) -> str:
    """A pattern that tries the longest first."""
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True)))


END = r"(?![^\W_]|'[^\W\d_])"  # of a word
MONTH = rf"(?:{'|'.join(f'{name[:3]}(?:{name[3:]})?' for name in MONTHS)}|SEPT)"

_WHOLE = r"(?:[1-9]\d{0,2}(?:(?:,\d{3}){1,5}|(?:,\d\d){1,3},\d{3}|(?: 000){1,4})(?!\d)|\d++)"
_NUMBER = rf"(?:{_WHOLE}(?:\.\d++)?|\.\d++)"
_CURRENCY = f"[{''.join(CURRENCIES)}]"
_HALF_OF_DAY = rf"\s?(?P<half>[ap])(?:\.\s?)?m{END}"
_UNIT = re.compile(rf"[ -]?\s?(°\s?[cf]{END}|[%‰°¢]|(?:{any_of(UNITS)})(?:{END}|(?=x\d)))", re.IGNORECASE)
_ATTACHED_UNIT = re.compile(rf"(?:{any_of(ATTACHED_UNITS)}){END}")
_UNTIL_A_TIME = re.compile(rf"\s?(?:-|to)\s?\d\d?(?:[.:]\d\d)?{_HALF_OF_DAY}", re.IGNORECASE)
_PLURAL = re.compile(r" (?:[a-z]{3,20}[^\Ws]s|people|feet)\b")
_IDIOMS = {"24/7": "TWENTY FOUR SEVEN", "50/50": "FIFTY FIFTY", "20/20": "TWENTY TWENTY", "9/11": "NINE ELEVEN"}
_MAX_ENVIRONS = 200  # characters in which an opening quotation mark is looked for


def read_quantity(text: str, start: int, previous: str) -> tuple[Ways, int] | None:
    """The ways to say what begins at `start`, and where it ends. `previous` is the word said before it."""
    for pattern, rule in _RULES:
        if (match := pattern.match(text, start)) and (ways := rule(match, previous)):
            return ways, match.end()
    for pattern, rule in _AMOUNTS:
        if (match := pattern.match(text, start)) and (ways := rule(match, previous)):
            unit, end = _unit_at(text, match.end())
            return (_measure(match[0], ways, unit), end) if unit else (ways, end)
    return None


def month_named(word: str) -> str | None:
    """In small letters, 'may' and 'march' are verbs."""
    if word in ("may", "march", "mar"):
        return None
    return next(name for name in MONTHS if name.startswith(word.upper()))


def _unit_at(text: str, position: int) -> tuple[Unit | None, int]:
    if match := _UNIT.match(text, position):
        is_letter = match[1] in ("G", "H", "M") or (len(match[1]) == 1 and text.startswith("-", match.end()))
        unit = UNITS.get(re.sub(r"(?<=°)\s", "", match[1].lower()))
        if unit and not (is_letter and match[1].isalpha()):  # as in 5G and 2 g-tubes
            return unit, match.end()
    if match := _ATTACHED_UNIT.match(text, position):
        before = text[max(0, position - _MAX_ENVIRONS) : position]
        closes_double = match[0] == '"' and len(re.findall(r'“|(?<!\w)"(?=\w)|(?<=\S)"', before)) % 2
        closes_single = match[0].startswith("'") and re.search(r"(?<!\w)['`]\S", before)
        if not closes_double and not closes_single:
            return ATTACHED_UNITS[match[0]], match.end()
    return None, position


def _measure(typed: str, amounts: Ways, unit: Unit) -> Ways:
    if re.fullmatch(r"[1-7]/[2348]", typed) and typed[0] < typed[2]:
        amounts = numbers.fraction(int(typed[0]), int(typed[2]))
        article = "AN" if unit.singular.startswith(("HOUR", "INCH", "OUNCE")) else "A"
        usual = ["HALF"] if typed == "1/2" else joined(amounts, "OF")
        return joined(usual, article, unit.singular) + joined(amounts, [unit.singular, *unit.short])
    names = [unit.singular] if typed == "1" else [unit.plural]
    return joined(amounts, [*names, *unit.short]) + joined(amounts[0], unit.singular)  # as in 'a 5 mg tablet'


def _iso_date(match: Match, _: str) -> Ways:
    return joined(numbers.date(int(match["month"]), int(match["day"])), numbers.year(match["year"]))


def _numeric_date(match: Match, _: str) -> Ways:
    """The month comes first, as in America, or second."""
    first, second = int(match["first"]), int(match["second"])
    days = numbers.date(first, second) + numbers.date(second, first)[::-1]
    if not days or (match["mark"] != "/" and len(match["year"]) == 2):
        return []
    return joined([*days, *joined(numbers.cardinal(first), numbers.cardinal(second))], numbers.year(match["year"]))


def _day_before_month(match: Match, previous: str) -> Ways:
    month, day = month_named(match["month"]), int(match["day"])
    if not month or not 1 <= day <= 31:
        return []
    nth = numbers.ordinal(day)
    ways = joined([""] if previous == "THE" else ["THE", ""], nth, "OF", month)
    return ways + joined([*nth, *numbers.cardinal(day)], month)


def _time(match: Match, _: str) -> Ways:
    parts = match.groupdict()
    hour, minute = int(parts["hour"]), int(parts["minute"] or 0)
    half_of_day = f"{parts['half'].upper()} M" if parts.get("half") else ""
    if hour > 24:
        return []
    if parts.get("second"):
        seconds = joined("AND", numbers.cardinal(int(parts["second"])), "SECONDS")
        return joined(numbers.clock_time(hour, minute, "")[0], seconds, half_of_day)
    ways = numbers.clock_time(hour, minute, half_of_day)
    if re.match(r"\s?o'clock", match.string[match.end() : match.end() + 8], re.IGNORECASE):
        return [ways[0].removesuffix(" O'CLOCK")]
    return ways


def _time_with_a_point(match: Match, previous: str) -> Ways:
    """'at 7.30', but not 'at 7.30 mg'."""
    is_time = previous in BEFORE_TIMES or _UNTIL_A_TIME.match(match.string, match.end())
    if not is_time or _unit_at(match.string, match.end())[0] or not _time(match, previous):
        return []
    return _time(match, previous) + numbers.decimal(match[0])


def _phone_number(match: Match, _: str) -> Ways:
    ways = numbers.digits(match[0])
    ways += [way.replace("EIGHT ZERO ZERO", "EIGHT HUNDRED", 1) for way in ways if re.match(r"(1\D)?800\D", match[0])]
    return joined(["PLUS", ""], ways) if match[0].startswith("+") else ways


def _dialled_groups(match: Match, previous: str) -> Ways:
    return _phone_number(match, previous) if previous in DIALLING and not _counts_things(match) else []


def _short_phone_number(match: Match, previous: str) -> Ways:
    """555-0142 is one, and 500-1000 is a range."""
    first, second = match[0].split("-")
    is_range = int(first) % 50 == int(second) % 50 == 0 or _unit_at(match.string, match.end())[0]
    return [] if is_range and second[0] != "0" and previous not in DIALLING else numbers.digits(match[0])


def _money(match: Match, _: str) -> Ways:
    parts = match.groupdict()
    currency, amount = CURRENCIES[parts["sign"]], parts["amount"].replace(" ", "")
    scale = parts.get("scale") or SCALES.get((parts.get("short_scale") or "").lower(), "")
    if parts.get("upper"):
        upper = numbers.decimal(parts["upper"].replace(" ", ""))
        return joined(numbers.decimal(amount)[0], "TO", upper, scale.upper(), currency.main.plural)
    if scale:
        return joined(numbers.decimal(amount), scale.upper(), [currency.main.plural, currency.main.singular])
    return _price(re.sub(r",(?=\d\d$)", ".", amount), currency)


def _price(amount: str, currency: Currency) -> Ways:
    whole, _, cents = amount.partition(".")
    if not cents or (cents == "00" and whole):
        return _measure(whole, numbers.cardinal(whole), currency.main)
    if len(cents) != 2 or not currency.hundredth:
        return _measure(amount, numbers.decimal(amount), currency.main)
    small = _measure(str(int(cents)), numbers.cardinal(int(cents)), currency.hundredth)
    if not whole.strip("0"):
        return small
    large = joined(numbers.cardinal(whole), currency.main.singular if whole == "1" else currency.main.plural)
    if whole == "1":
        large.append(f"A {currency.main.singular}")
    ways = joined(large, ["AND", ""], small[0]) + joined(large, numbers.cardinal(int(cents)))
    return ways + joined(numbers.cardinal(whole), numbers.year(cents))


def _decade(match: Match, previous: str) -> Ways:
    """'the 30s' is one, and 'wait 30s' is a time."""
    number = match["number"]
    if len(number) == 4:
        return [numbers.plural(numbers.year(number)[0])]
    plural = [numbers.plural(numbers.cardinal(number)[-1 if number == "100" else 0].removeprefix("A "))]
    seconds = joined(numbers.cardinal(number), "SECONDS")
    if "'" in match.string[max(0, match.start() - 1) : match.end()]:
        return plural
    return seconds + plural if previous in ("WAIT", "FOR", "EVERY", "IN", "AFTER") else plural + seconds


def _plural_number(match: Match, _: str) -> Ways:
    return [numbers.plural(numbers.cardinal(match["number"])[0])]


def _ordinal(match: Match, previous: str) -> Ways:
    ways = numbers.ordinal(match["number"])
    return joined(["", "THE"], ways) if previous in MONTHS else ways


def _height(match: Match, _: str) -> Ways:
    feet, inches = numbers.cardinal(match["feet"]), numbers.cardinal(match["inches"])
    return joined(feet, ["FOOT", "", "FEET"], inches) + joined(feet, "FEET", inches, "INCHES")


def _version(match: Match, _: str) -> Ways:
    groups = [numbers.cardinal(group)[0] for group in match[0].split(".")]
    return [" POINT ".join(groups), " DOT ".join(groups), " ".join(groups)]


def _temperature(match: Match, previous: str) -> Ways:
    """37C, unless it is a seat or the like."""
    amounts = numbers.decimal(match["number"])
    degrees, lettered = (
        _measure(match["number"], amounts, UNITS[f"°{match['scale'].lower()}"]),
        joined(amounts, match["scale"]),
    )
    return lettered if previous in PLACES else degrees + lettered


def _power_of_ten(match: Match, _: str) -> Ways:
    exponent = joined("MINUS" if match["sign"] == "-" else "", numbers.cardinal(int(match["exponent"])))
    return joined(numbers.decimal(match["number"]), ["TIMES TEN TO THE", "E"], exponent)


def _thousands(match: Match, _: str) -> Ways:
    return joined(numbers.decimal(match["number"]), ["K", "THOUSAND"])


def _mixed_number(match: Match, _: str) -> Ways:
    numerator, denominator = int(match["numerator"]), int(match["denominator"])
    if not 0 < numerator < denominator or denominator not in (2, 3, 4, 5, 6, 8, 16):
        return []
    return numbers.mixed_number(match["whole"], numerator, denominator)


def _slashed(match: Match, previous: str) -> Ways:
    """A fraction, a score, a blood pressure or a day."""
    if match[0] in _IDIOMS:
        return [_IDIOMS[match[0]]]
    top, bottom = int(match["top"]), int(match["bottom"])
    if 1 <= top <= 12 and 1900 < bottom < 2100 and bottom != 2000:
        return joined([MONTHS[top - 1], *numbers.cardinal(top)], numbers.year(match["bottom"]))
    over, score = (joined(numbers.cardinal(top), link, numbers.cardinal(bottom)) for link in ("OVER", "OUT OF"))
    days = numbers.date(top, bottom) + numbers.date(bottom, top)
    if _unit_at(match.string, match.end())[0]:
        days = []
    if days and (previous == "ON" or "0" in (match["top"][0], match["bottom"][0])):
        return days + joined(numbers.cardinal(top), numbers.cardinal(bottom))
    if top <= bottom and bottom in (10, 100):
        return score + numbers.fraction(top, bottom) + over
    if 0 < top < bottom and (bottom <= 9 or bottom in (16, 32, 64) or top == 1):
        ways = numbers.fraction(top, bottom)
        if match[0] == "1/2":
            has_article = re.match(r"\s+(an?|the|of)\b", match.string[match.end() : match.end() + 9], re.IGNORECASE)
            ways = ["HALF", *ways] if has_article or previous == "A" else [*ways, "HALF", "HALF A"]
        else:
            ways += joined(ways[:2], "OF A")
        return ways + (score if bottom == 5 else [])
    if 100 < top < 1000:
        over += joined(numbers.in_pairs(str(top)), "OVER", numbers.cardinal(bottom))
    if top == bottom:
        return score + days + over
    return (days + score + over) if top < bottom else (over + days)


def _decimal_comma(match: Match, _: str) -> Ways:
    """Only a unit tells '1,5 ml' from two numbers."""
    return numbers.decimal(match[0].replace(",", ".")) if _unit_at(match.string, match.end())[0] else []


def _counts_things(match: Match) -> bool:
    """Whether a plural follows, as in '1500 steps'."""
    return bool(_PLURAL.match(match.string, match.end()))


def _number(match: Match, previous: str) -> Ways:
    number = match[0].replace(" ", ",")
    counted = numbers.decimal(number)
    if not number.isdecimal() or _unit_at(match.string, match.end())[0]:
        return counted
    if previous in MONTHS and len(number) <= 2 and 1 <= int(number) <= 31:
        return joined(["", "THE"], numbers.ordinal(number)) + numbers.cardinal(int(number))
    if re.fullmatch("0[1-9]00", number):
        return counted + joined(["OH", "ZERO"], numbers.cardinal(number[1]), "HUNDRED")
    if len(number) <= 2 or number[0] == "0":
        return counted
    digits = numbers.digits(number)
    pairs = numbers.in_pairs(number) if len(number) <= 4 and not number.endswith("000") else []
    if number == "911" or (previous in DIALLING and not _counts_things(match)):
        return digits + pairs + counted
    follows_as_a_year = previous in ("IN", "SINCE", *MONTHS)
    if re.fullmatch(r"(1[5-9]|20)\d\d", number) or (follows_as_a_year and re.fullmatch(r"1\d{3}", number)):
        counts_things = _counts_things(match) and previous not in ("THE", *MONTHS)
        return counted + numbers.year(number) if counts_things else numbers.year(number)
    if len(number) >= 7 and not number.endswith("000"):
        return digits + counted
    return counted + pairs + digits


_Rule = tuple[re.Pattern[str], Callable[[Match, str], Ways]]


def _compiled(*rules: tuple[str, Callable[[Match, str], Ways]]) -> list[_Rule]:
    return [(re.compile(pattern, re.IGNORECASE), rule) for pattern, rule in rules]


_PRICE = rf"(?P<amount>\d{{1,9}},\d\d(?![\d,])|{_NUMBER})"
_SCALE = rf"(?:\s(?P<scale>thousand|[mb]illion|trillion){END}|(?P<short_scale>{any_of(SCALES)}){END})?"
_RULES = _compiled(
    (rf"(?P<sign>{_CURRENCY})\s?{_PRICE}(?:-(?P=sign)?(?P<upper>{_NUMBER}))?{_SCALE}", _money),
    (rf"{_PRICE}\s?(?P<sign>{_CURRENCY})(?!\s?\.?\d)", _money),
    (r"(?P<year>[12]\d{3})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)(?!\d)", _iso_date),
    (r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark)(?P<year>[12]\d{3}|\d\d)(?![-/.]?\d)", _numeric_date),
    (rf"(?P<day>\d\d?)(?:st|nd|rd|th)?\s(?P<month>{MONTH}){END}", _day_before_month),
    (rf"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d))?(?!\d)(?:{_HALF_OF_DAY})?", _time),
    (rf"(?P<hour>[01]?\d)(?:[. ]?(?P<minute>[0-5]\d))?{_HALF_OF_DAY}", _time),
    (r"(?P<hour>\d\d?)\.(?P<minute>[0-5][05])(?!\.?\d)", _time_with_a_point),
    (r"\+\d{1,3}(?:[-. ]?\(?\d{2,5}\)?){3,6}(?!\d)", _phone_number),
    (r"(?:1[-. ])?(?:\(\d{3}\)\s?|\d{3}[-. ])\d{3}[-. ]\d{4}(?!\d)", _phone_number),
    (r"0\d{2,4}(?:[- ]\d{3,8}){1,3}(?!\d)|\d{1,6}(?:-\d{1,6}){2,8}(?![\d/:]|\.\d)", _phone_number),
    (r"1-8\d\d(?=-[a-z])", _phone_number),
    (r"\d{3,5}(?:[. ]\d{3,8}){1,3}(?!\d)", _dialled_groups),
    (r"\d{3}-\d{4}(?!\d)", _short_phone_number),
    (rf"(?P<number>[12]\d\d0|[1-9]0|100)'?s{END}", _decade),
    (rf"(?P<number>\d{{1,3}})'s{END}", _plural_number),
    (rf"(?P<number>{_WHOLE.replace('|(?: 000){1,4}', '')})(?:st|nd|rd|th){END}", _ordinal),
    (r"(?P<feet>\d)'\s?(?P<inches>1[01]|\d)(?!\.?\d)(?:\"|'')?", _height),
    (r"\d++(?:\.\d++){2,}", _version),
    (rf"(?P<number>\d{{1,3}}(?:\.\d\d?)?) ?(?-i:(?P<scale>[CF])){END}(?![.-]\w| [A-Z]\b)", _temperature),
    (r"(?P<number>\d(?:\.\d{1,9})?)e(?P<sign>[-+])(?P<exponent>\d{1,3})(?!\.?\d)", _power_of_ten),
    (rf"(?P<number>\d{{1,3}}(?:\.\d)?)k{END}", _thousands),
)
# A unit may follow these.
_AMOUNTS = _compiled(
    (r"(?P<whole>\d{1,4})(?: {1,2}|-)(?P<numerator>\d\d?)/(?P<denominator>\d\d?)(?!/?\d)", _mixed_number),
    (r"(?P<top>\d{1,4})/(?P<bottom>\d{1,4})(?![.,]?\d)", _slashed),
    (r"\d{1,3},\d\d?(?![.,]?\d)", _decimal_comma),
    (_NUMBER, _number),
)
