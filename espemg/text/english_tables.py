"""What English abbreviations, units and signs stand for."""

from typing import NamedTuple


class Unit(NamedTuple):
    singular: str
    plural: str
    short: tuple[str, ...] = ()  # what people say instead


class Currency(NamedTuple):
    main: Unit
    hundredth: Unit | None


def _unit(name: str, *short: str) -> Unit:
    """An asterisk stands where the plural has an S; without one, that is at the end."""
    marked = name if "*" in name else f"{name}*"
    return Unit(marked.replace("*", ""), marked.replace("*", "S"), short)


def _invariable(name: str, *short: str) -> Unit:
    return Unit(name, name, short)


def word_list(text: str) -> list[str]:
    return text.split()


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_CENT, _PENNY, _FOOT, _INCH = (
    _unit("CENT"),
    Unit("PENNY", "PENCE", ("P",)),
    Unit("FOOT", "FEET"),
    Unit("INCH", "INCHES"),
)

CURRENCIES = {
    "$": Currency(_unit("DOLLAR"), _CENT),
    "£": Currency(_unit("POUND"), _PENNY),
    "€": Currency(_unit("EURO"), _CENT),
    "¥": Currency(_invariable("YEN", "YUAN"), None),
    "₹": Currency(_unit("RUPEE"), None),
    "₩": Currency(_invariable("WON"), None),
}

# These are no words, so they are units even where no number precedes them.
CLEAR_UNITS = {
    "mg": _unit("MILLIGRAM", "M G"),
    "mcg": _unit("MICROGRAM"),
    "μg": _unit("MICROGRAM"),
    "kg": _unit("KILOGRAM", "KILOS", "KILO", "K G"),
    "kgs": _unit("KILOGRAM", "KILOS"),
    "ml": _unit("MILLILITER", "M L", "MILS"),
    "mls": _unit("MILLILITER", "MILS"),
    "mmol": _unit("MILLIMOLE"),
    "mmhg": _unit("MILLIMETER* OF MERCURY"),
    "μm": _unit("MICROMETER"),
    "cm": _unit("CENTIMETER"),
    "km": _unit("KILOMETER", "K"),
    "kph": _unit("KILOMETER* PER HOUR", "KILOMETERS AN HOUR"),
    "mph": _unit("MILE* PER HOUR", "MILES AN HOUR", "M P H"),
    "bpm": _unit("BEAT* PER MINUTE", "B P M"),
    "lb": _unit("POUND"),
    "lbs": _unit("POUND"),
    "tsp": _unit("TEASPOON"),
    "tbsp": _unit("TABLESPOON"),
    "kcal": _unit("KILOCALORIE", "CALORIES"),
    "hrs": _unit("HOUR"),
    "mins": _unit("MINUTE"),
    "secs": _unit("SECOND"),
    "yrs": _unit("YEAR"),
}
UNITS = CLEAR_UNITS | {
    "%": _invariable("PERCENT"),
    "‰": _invariable("PER MILLE"),
    "°": _unit("DEGREE"),
    "deg": _unit("DEGREE"),
    "°c": _unit("DEGREE* CELSIUS", "DEGREES", "DEGREES C", "CELSIUS"),
    "°f": _unit("DEGREE* FAHRENHEIT", "DEGREES", "DEGREES F", "FAHRENHEIT"),
    "¢": _CENT,
    "usd": _unit("DOLLAR", "U S DOLLARS"),
    "eur": _unit("EURO"),
    "gbp": _unit("POUND"),
    "g": _unit("GRAM"),
    "gm": _unit("GRAM"),
    "ug": _unit("MICROGRAM"),
    "oz": _unit("OUNCE"),
    "fl oz": _unit("FLUID OUNCE", "OUNCES"),
    "l": _unit("LITER"),
    "dl": _unit("DECILITER"),
    "cl": _unit("CENTILITER"),
    "cc": _invariable("C C", "C C'S"),
    "iu": _unit("INTERNATIONAL UNIT", "I U", "UNITS"),
    "gal": _unit("GALLON"),
    "qt": _unit("QUART"),
    "cal": _unit("CALORIE"),
    "mm": _unit("MILLIMETER"),
    "m": _unit("METER"),
    "mi": _unit("MILE"),
    "yd": _unit("YARD"),
    "ft": _FOOT._replace(short=("FOOT",)),
    "sq ft": Unit("SQUARE FOOT", "SQUARE FEET"),
    "m^2": _unit("SQUARE METER"),
    "m2": _unit("SQUARE METER"),
    "cm^2": _unit("SQUARE CENTIMETER"),
    "km^2": _unit("SQUARE KILOMETER"),
    "m^3": _unit("CUBIC METER"),
    "ms": _unit("MILLISECOND"),
    "sec": _unit("SECOND"),
    "min": _unit("MINUTE"),
    "h": _unit("HOUR"),
    "hr": _unit("HOUR"),
    "wk": _unit("WEEK"),
    "wks": _unit("WEEK"),
    "yr": _unit("YEAR"),
    "hz": _invariable("HERTZ"),
    "khz": _invariable("KILOHERTZ"),
    "mhz": _invariable("MEGAHERTZ"),
    "ghz": _invariable("GIGAHERTZ"),
    "db": _unit("DECIBEL", "D B"),
    "kw": _unit("KILOWATT"),
    "kwh": _unit("KILOWATT HOUR"),
    "mv": _unit("MILLIVOLT"),
    "μv": _unit("MICROVOLT"),
    "kb": _unit("KILOBYTE"),
    "mb": _unit("MEGABYTE"),
    "gb": _unit("GIGABYTE", "GIGS"),
    "tb": _unit("TERABYTE"),
}
# These are units only in this letter case, and only where they touch the number.
ATTACHED_UNITS = {
    "s": _unit("SECOND"),
    "in": _INCH,
    "p": _PENNY,
    "c": _CENT._replace(short=("C", "DEGREES CELSIUS")),
    "M": _invariable("MILLION", "M", "METERS"),
    "V": _unit("VOLT", "V"),
    "W": _unit("WATT"),
    '"': _INCH,
    "''": _INCH,
    "'": _FOOT,
}
SCALES = {"k": "THOUSAND", "m": "MILLION", "mn": "MILLION", "b": "BILLION", "bn": "BILLION"}

SIGNS = {
    "&": ("AND",),
    "+": ("PLUS",),
    "@": ("AT",),
    "=": ("EQUALS", "IS"),
    "%": ("PERCENT",),
    "°": ("DEGREES",),
    "×": ("TIMES", "BY"),
    "÷": ("DIVIDED BY",),
    "±": ("PLUS OR MINUS",),
    "≤": ("AT MOST", "LESS THAN OR EQUAL TO"),
    "≥": ("AT LEAST", "GREATER THAN OR EQUAL TO"),
    "≈": ("ABOUT", "APPROXIMATELY"),
    "§": ("SECTION",),
    "¢": ("CENTS",),
} | {sign: (currency.main.plural,) for sign, currency in CURRENCIES.items()}
SIGNS_BEFORE_NUMBERS = {
    "#": ("NUMBER",),
    "~": ("ABOUT", "AROUND", "APPROXIMATELY"),
    "<": ("LESS THAN", "UNDER", "BELOW"),
    ">": ("MORE THAN", "GREATER THAN", "OVER", "ABOVE"),
    "<=": SIGNS["≤"],
    ">=": SIGNS["≥"],
    "+/-": SIGNS["±"],
}

ABBREVIATIONS = {
    "MR": ("MISTER",),
    "MRS": ("MISSUS",),
    "DR": ("DOCTOR",),
    "ST": ("STREET", "SAINT"),
    "PROF": ("PROFESSOR", "PROF"),
    "JR": ("JUNIOR",),
    "SR": ("SENIOR",),
    "MT": ("MOUNT",),
    "AVE": ("AVENUE",),
    "RD": ("ROAD",),
    "BLVD": ("BOULEVARD",),
    "ETC": ("ET CETERA",),
    "VS": ("VERSUS",),
    "APPROX": ("APPROXIMATELY",),
    "APPT": ("APPOINTMENT",),
    "DEPT": ("DEPARTMENT",),
    "PLS": ("PLEASE",),
    "PLZ": ("PLEASE",),
    "THX": ("THANKS",),
    "PM": ("P M",),
    "WWW": ("W W W",),
} | {name.upper(): (unit.plural, unit.singular, *unit.short) for name, unit in CLEAR_UNITS.items()}
ABBREVIATIONS_BEFORE_NUMBERS = {"APT": "APARTMENT", "EXT": "EXTENSION", "RM": "ROOM", "CH": "CHANNEL", "PG": "PAGE"}
PUNCTUATED_ABBREVIATIONS = {
    "w/o": ("WITHOUT",),
    "w/": ("WITH",),
    "a/c": ("A. C",),
    "n/a": ("N A.", "NOT APPLICABLE"),
    "b/c": ("BECAUSE",),
    "c/o": ("CARE OF",),
    "y/o": ("YEARS OLD", "YEAR OLD"),
    "e.g": ("FOR EXAMPLE", "E G"),
    "i.e": ("THAT IS", "I E"),
    "a.m": ("A M",),
    "p.m": ("P M",),
    "ph.d": ("P H D",),
    "o.k": ("OK",),
}
WEEKDAYS = {
    "Mon": "MONDAY",
    "Tue": "TUESDAY",
    "Tues": "TUESDAY",
    "Wed": "WEDNESDAY",
    "Thu": "THURSDAY",
    "Thur": "THURSDAY",
    "Thurs": "THURSDAY",
    "Fri": "FRIDAY",
}

# In capitals these are spelled out, though the dictionary has each as a word.
INITIALISMS = word_set("AC AI ALS CO DA ED EM ER ERS ET ETA ID IV LA MA MS OT PA PE UN")
# In capitals these are stressed words, except after THE or the like.
WORDS_OR_INITIALISMS = word_set("US OR IT WHO ADD")
DETERMINERS = word_set("THE AN MY YOUR OUR")
# After these, a Roman numeral is a number.
NUMBERED_THINGS = word_set("ACT BOOK CHAPTER CLASS GRADE LEVEL PART PHASE SECTION STAGE TYPE VOLUME WAR")
MONARCHS = word_set("CHARLES EDWARD ELIZABETH GEORGE HENRY JAMES LOUIS PAUL RICHARD WILLIAM")
# After these, a number is said digit by digit.
DIALLING = word_set("CALL CALLED CALLING DIAL DIALED DIALLED RING PHONE TEXT PIN CODE ZIP EXTENSION PASSCODE PASSWORD")
PLACES = word_set("ROOM SEAT GATE APARTMENT FLAT BED WARD BUS ROW NUMBER EXIT")
BEFORE_TIMES = word_set("AT BY UNTIL TILL BEFORE AFTER")
