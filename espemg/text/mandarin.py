"""Mandarin text with its numbers, units and signs written in hanzi. Pinyin and Latin words stay as they are."""

import re
from collections.abc import Callable
from functools import cache
from itertools import product

from espemg.text.reading import HANZI, Reading, is_silent, with_standard_characters

Match = re.Match[str]
Ways = list[str]

_DIGITS = "零一二三四五六七八九"
_MAX_COUNTED_DIGITS = 16
_UNITS = {
    "mg": ["毫克"],
    "μg": ["微克"],
    "g": ["克"],
    "kg": ["公斤", "千克"],
    "ml": ["毫升"],
    "l": ["升"],
    "mm": ["毫米"],
    "cm": ["厘米", "公分"],
    "m": ["米"],
    "km": ["公里", "千米"],
    "m^2": ["平方米", "平米"],
    "m^3": ["立方米"],
    "km/h": ["公里每小时"],
    "mmhg": ["毫米汞柱"],
    "mmol/l": ["毫摩尔每升"],
    "h": ["小时", "个小时"],
    "min": ["分钟"],
    "s": ["秒"],
    "hz": ["赫兹"],
    "°c": ["摄氏度", "度"],
    "°f": ["华氏度"],
    "°": ["度"],
}
_CURRENCIES = {"¥": ["元", "块", "块钱"], "$": ["美元"], "€": ["欧元"], "£": ["英镑"]}
_SIGNS = {"+": "加", "=": "等于", "×": "乘", "÷": "除以", "&": "和", "±": "正负", "≥": "大于等于", "≤": "小于等于"}
_SIGNS_BEFORE_NUMBERS = {">": "大于", "<": "小于", "≈": "约", "~": "约"}
_LINKS = {"-": ["到", "至"], "~": ["到", "至"], "—": ["到", "至"], ":": ["比"], "*": ["乘"], "x": ["乘"]}

# Before these a number counts something, so 2 is 两. Traditional forms follow the simplified ones.
_MEASURE_WORD = re.compile(
    r"\s?(?!年级|年級|分之)(?:[个位只条张本件杯碗瓶片粒颗次遍下回天周年岁点块元毛角斤两米克升人口份种双对套台辆间家名"
    r"支根把包袋盒勺滴针倍秒分步句声顿趟场节段页篇首层度吨箱部项类组排晚夜千万亿百多"
    r"個隻條張顆週歲點塊種雙對臺輛間針聲頓場節頁層噸項類組萬億]|小[时時]|星期|公[斤里分]|毫[克升米]|厘米|[美欧歐]元|英[镑鎊])"
)
_NUMBER = r"(?:(?:[1-9]\d{0,2}(?:,\d{3}){1,5}(?!\d)|\d++)(?:\.\d++)?|(?<![.\w])\.\d++|(?<=[^\0-\x7f])\.\d++)"
_UNIT = f"(?:{'|'.join(map(re.escape, sorted(_UNITS, key=len, reverse=True)))})(?![a-z])"
_AMOUNT_AHEAD = re.compile(r"\s?-?[¥$€£]?\d")
# A syllable with a tone number, a run of them, or letters without any.
_PINYIN = re.compile(r"(?:(?:[a-z]{0,12}?(?:u:|[aeiouvü])[a-z]{0,3}|r)[0-5](?!\.?\d))+", re.IGNORECASE)
_LETTERS = re.compile(rf"(?:u:(?=[a-z])|[^\W\d_{HANZI}])+|[{HANZI}]+")
_DIALLED = re.compile("(?:[打拨撥叫]|电话|電話|号码|號碼|密码|密碼|分机|分機|房间|房間)[是为為:]?\\s?$")
_NAMES_A_PLACE = re.compile(r"\s?(?:[室房路]|[号號]?病房|[号號]房)")


def read_mandarin(text: str) -> Reading:
    text, reading = with_standard_characters(text), Reading(separator="")
    has_hanzi = bool(re.search(f"[{HANZI}]", text))
    position, follows_amount = 0, False
    while position < len(text):
        character = text[position]
        if follows_amount and character in _LINKS and _AMOUNT_AHEAD.match(text, position + 1):
            reading.add(*_LINKS[character])
            position, follows_amount = position + 1, False
        elif quantity := _read_quantity(text, position):
            reading.add(*quantity[0])
            position, follows_amount = quantity[1], True
        elif word := _word_at(text, position, has_hanzi):
            reading.add(word)
            position += len(word)
            follows_amount = follows_amount and len(word) <= 2 and not word.isascii()  # as in 3天-5天
        else:
            _add_sign(reading, text, position, follows_amount)
            position, follows_amount = position + 1, follows_amount and character == " "
    return reading


def _word_at(text: str, position: int, has_hanzi: bool) -> str:
    """Among hanzi, the digit of A4 or O2 is a number and no tone."""
    pinyin = _PINYIN.match(text, position)
    if pinyin and not (has_hanzi and pinyin[0].isupper() and len(pinyin[0]) == 2):
        return pinyin[0]
    letters = _LETTERS.match(text, position)
    return letters[0] if letters and (letters[0][0].isalpha() or letters[0][0] == "〇") else ""


def _add_sign(reading: Reading, text: str, position: int, follows_amount: bool) -> None:
    sign = text[position]
    if sign in _SIGNS:
        reading.add(_SIGNS[sign])
    elif sign in _SIGNS_BEFORE_NUMBERS and _AMOUNT_AHEAD.match(text, position + 1):
        reading.add(_SIGNS_BEFORE_NUMBERS[sign])
    elif sign == "/" and follows_amount and re.match("[天日次周月年分小秒人]", text[position + 1 : position + 2]):
        reading.add("每")
    elif is_silent(sign):
        reading.add(sign)
    else:
        reading.skip(sign)
        reading.add(" ")


def _read_quantity(text: str, position: int) -> tuple[Ways, int] | None:
    if text[position] not in "0123456789.-¥$€£":
        return None
    for pattern, rule in _rules():
        if (match := pattern.match(text, position)) and (ways := rule(match)):
            return ways, match.end()
    return None


def _joined(*parts: str | Ways) -> Ways:
    return ["".join(chosen) for chosen in product(*([part] if isinstance(part, str) else part for part in parts))]


def _digits(number: str) -> str:
    return "".join(_DIGITS[int(digit)] for digit in number if digit.isdigit())


def _dialled(number: str) -> Ways:
    return [_digits(number).replace("一", "幺"), _digits(number)]


def _cardinal(number: int) -> str:
    return re.sub("^一十", "十", _in_places(number)) or "零"


def _in_places(number: int) -> str:
    for size, name in ((10**8, "亿"), (10**4, "万"), (1000, "千"), (100, "百"), (10, "十")):
        if number >= size:
            count, rest = divmod(number, size)
            gap = "零" if 0 < rest < size // 10 else ""
            return _in_places(count) + name + gap + _in_places(rest)
    return _DIGITS[number] if number else ""


def _amount(number: str, counts: bool = False) -> Ways:
    """If it `counts` something, 两 is more usual than 二."""
    whole, point, places = number.replace(",", "").partition(".")
    if len(whole) > _MAX_COUNTED_DIGITS or (len(whole) > 1 and whole[0] == "0"):
        ways = [_digits(whole)]
    elif whole == "2" and not point:
        ways = ["两", "二"] if counts else ["二"]
    else:
        formal = _cardinal(int(whole or 0))
        spoken = re.sub("^二(?=[百千万亿])|(?<=[万亿])二(?=千)", "两", formal)
        prefers_two = (counts or whole.endswith("000")) and not formal.startswith("二百")
        ways = [spoken, formal] if prefers_two else [formal, spoken]
    return list(dict.fromkeys(_joined(ways, f"点{_digits(places)}" if point else "")))


def _before(match: Match) -> str:
    return match.string[max(0, match.start() - 4) : match.start()]


def _date(match: Match) -> Ways:
    month, day = int(match["month"]), int(match["day"])
    if not (1 <= month <= 12 and 1 <= day <= 31):
        return []
    return _joined(f"{_digits(match['year'])}年{_cardinal(month)}月{_cardinal(day)}", ["日", "号"])


def _year(match: Match) -> Ways:
    """2024年 is a date, and 5000年 a length of time."""
    number = match[0]
    ways = [_digits(number), *_amount(number, counts=True)]
    if len(number) == 4:
        is_date = number[0] in "12" and (number == "2000" or not number.endswith("00"))
    else:
        is_date = number[0] in "089" and number[1] != "0"
    return ways if is_date else [*ways[1:], ways[0]]


def _part_of_date(match: Match) -> Ways:
    return [_cardinal(int(match[0]))]


def _time(match: Match) -> Ways:
    hour, minute = int(match["hour"]), int(match["minute"])
    if hour > 24:
        return []
    hours = f"{_amount(str(hour), counts=True)[0]}点"
    minutes = ("零" if 0 < minute < 10 else "") + _cardinal(minute)
    if match["second"]:
        return [f"{hours}{minutes}分{_cardinal(int(match['second']))}秒"]
    if not minute:
        return _joined(hours, ["", "整", "钟"])
    return _joined(hours, [f"{minutes}分", minutes, *{15: ["一刻"], 30: ["半"], 45: ["三刻"]}.get(minute, [])])


def _phone_number(match: Match) -> Ways:
    first, _, second = match[0].partition("-")
    is_range = second.isdecimal() and "0" not in (first[0], second[0]) and first[-1] == second[-1] == "0"
    return [] if is_range or _MEASURE_WORD.match(match.string, match.end()) else _dialled(match[0])


def _share(match: Match) -> Ways:
    name = "百分之" if match["sign"] == "%" else "千分之"
    ways = _joined(name, ["百", "一百"] if match["lower"] == "100" else _amount(match["lower"])[:1])
    return _joined(ways, "到", ["", name], _amount(match["upper"])[0]) if match["upper"] else ways


def _fraction(match: Match) -> Ways:
    top, bottom = int(match["top"]), int(match["bottom"])
    if top >= bottom:  # a blood pressure
        return _joined(_cardinal(top), [" ", "比"], _cardinal(bottom))
    fraction = f"{_cardinal(bottom)}分之{_cardinal(top)}"
    if match["whole"]:
        return [f"{_cardinal(int(match['whole']))}又{fraction}"]
    return [fraction, "一半"] if (top, bottom) == (1, 2) else [fraction]


def _half_measure(match: Match) -> Ways:
    """1 1/2杯 is 一杯半."""
    measure = match["measure"].strip()
    if not match["whole"]:
        return _joined(["半", "二分之一"], measure)
    return [f"{_amount(match['whole'], counts=True)[0]}{measure}半", f"{_amount(match['whole'])[0]}又二分之一{measure}"]


def _money(match: Match) -> Ways:
    number, scale = match["number"], match["scale"] or ""
    ways = _joined(_amount(number, counts=True), scale, _CURRENCIES[match["sign"]])
    if match["sign"] == "¥" and not scale and (price := re.fullmatch(r"([1-9][\d,]*)\.(\d)(\d?)", number)):
        yuan, jiao, fen = _amount(price[1], counts=True)[0], _digits(price[2]), _digits(price[3].strip("0"))
        if jiao == "零":
            return [*ways, f"{yuan}块零{fen}分"] if fen else _joined(yuan, _CURRENCIES["¥"])
        if not fen:
            return [
                f"{yuan}点{jiao}元".replace("两点", "二点"),
                f"{yuan}块{jiao}",
                f"{yuan}块{jiao}毛",
                f"{yuan}元{jiao}角",
                *ways,
            ]
        ways.append(f"{yuan}块{jiao}毛{fen}")
    return ways


def _minus(match: Match) -> Ways:
    return ["零下", "负"] if match["degrees"] else ["负"]


def _measure(match: Match) -> Ways:
    if match["unit"] in ("G", "M", "S", "H"):  # as in 5G
        return []
    return _joined(_amount(match["number"], counts=True), _UNITS[match["unit"].lower()])


def _version(match: Match) -> Ways:
    return ["点".join(_amount(group)[0] for group in match[0].split("."))]


def _number(match: Match) -> Ways:
    number, before = match[0], _before(match)
    if before.rstrip().endswith("第"):
        return _amount(number)[:1]
    counts = bool(_MEASURE_WORD.match(match.string, match.end()))
    if not counts and (upper := re.compile(r"[-~到至]\d+").match(match.string, match.end())):
        counts = bool(_MEASURE_WORD.match(match.string, upper.end()))
    if number == "2" and re.match(r"\s?[两兩]", match.string[match.end() : match.end() + 2]):
        return ["二"]
    counted = _amount(number, counts)
    if counts or not number.isdecimal() or len(number) < 3:
        return counted
    if _DIALLED.search(before) or _NAMES_A_PLACE.match(match.string, match.end()):
        return _dialled(number) + counted
    if len(number) > 4 and not number.endswith("000"):
        return _dialled(number)[::-1] + counted
    return counted + _dialled(number)


@cache
def _rules() -> list[tuple[re.Pattern[str], Callable[[Match], Ways]]]:
    """The first that matches, and gives some way to say the match, holds."""
    rules = (
        (rf"(?<![a-z\d-])-(?={_NUMBER}\s?(?P<degrees>[°度]|[摄攝]氏)?)", _minus),
        (rf"(?P<sign>[¥$€£])\s?(?P<number>{_NUMBER})(?P<scale>[万亿萬億])?元?", _money),
        (r"(?P<year>[12]\d{3})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)(?!\d)[日号號]?", _date),
        (r"\d{4}(?=(?:[-~—到至]\d{4})?\s?年)|\d\d(?=年(?![代级級]))", _year),
        (r"0[1-9](?=[月日号號])", _part_of_date),
        (r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d))?(?!\d)(?:分(?![钟鐘]))?", _time),
        (r"(?:1[3-9]\d[- ]?\d{4}[- ]?\d{4}|\d{3,4}(?:-\d{3,8}){1,3})(?![\d%]|\.\d|\s?[a-z°])", _phone_number),
        (rf"(?P<lower>{_NUMBER})(?:[-~到至](?P<upper>{_NUMBER}))?\s?(?P<sign>[%‰])", _share),
        (rf"(?:(?P<whole>\d{{1,4}}) )?1/2(?P<measure>{_MEASURE_WORD.pattern})", _half_measure),
        (r"(?:(?P<whole>\d{1,4}) (?=\d/))?(?P<top>\d{1,4})/(?P<bottom>\d{1,4})(?!\.?\d)", _fraction),
        (r"\d++(?:\.\d++){2,}", _version),
        (rf"(?P<number>{_NUMBER})\s?(?P<unit>{_UNIT})", _measure),
        (_NUMBER, _number),
    )
    return [(re.compile(pattern, re.IGNORECASE), rule) for pattern, rule in rules]
