"""Compiled reading of rows that hold nothing unusual. It gives up at a quotation mark, a gap or a comment."""

from typing import Any

import numba
import numpy as np

SKIPPED, TEXT = -1, -2  # in place of a column's number among the values

_POWERS = 10.0 ** np.arange(23)
_NEWLINE, _RETURN, _SPACE, _QUOTE, _HASH, _PERCENT, _PLUS, _MINUS, _ZERO, _E = b'\n\r "#%+-0e'


# Without _nrt=False, counting references to the arrays would take most of the time.
@numba.njit(cache=True, _nrt=False)  # type: ignore[call-overload]
def scan(
    text: np.ndarray,
    delimiter: int,
    point: int,
    slots: np.ndarray,
    has_tails: bool,
    values: np.ndarray,
    spans: np.ndarray,
) -> int:
    """The number of rows in bytes that end with a line feed, or -1.

    It fills `values`, [rows, numeric columns], and `spans`, [rows, text columns, start and end].
    """
    at = row = 0
    while at < len(text):
        if text[at] in (_HASH, _PERCENT) or row == len(values):
            return -1
        texts = 0
        for column in range(len(slots)):
            while text[at] == _SPACE:
                at += 1
            start = at
            if slots[column] >= 0:
                values[row, slots[column]], at = _number(text, at, point)
                if at < 0:
                    return -1
                while text[at] == _RETURN or text[at] == _SPACE != delimiter:
                    at += 1
            else:
                while text[at] != delimiter and text[at] != _NEWLINE and text[at] != _QUOTE:
                    at += 1
            if slots[column] == TEXT:
                spans[row, texts, 0], spans[row, texts, 1], texts = start, at, texts + 1
            if text[at] != delimiter and text[at] != _NEWLINE:
                return -1
            at += text[at] == delimiter
        while text[at] != _NEWLINE:
            if not has_tails and text[at] not in (delimiter, _SPACE, _RETURN):
                return -1
            at += 1
        at, row = at + 1, row + 1
    return row


@numba.njit(cache=True, inline="always")
def _number(text: np.ndarray, at: int, point: int) -> tuple[float, int]:
    """Read a number, and return it with the place after it; the place is -1 if there is none.

    Up to 15 digits it is rounded exactly as Python rounds, and beyond that very nearly so.
    """
    sign = -1.0 if text[at] == _MINUS else 1.0
    at += text[at] == _MINUS or text[at] == _PLUS
    digits, value, exponent, is_fraction = 0, 0, 0, False
    while True:
        byte: Any = np.int64(text[np.uint64(at)])
        if _ZERO <= byte <= _ZERO + 9 and value < 10**17:
            digits, value, exponent = digits + 1, 10 * value + byte - _ZERO, exponent - is_fraction
        elif _ZERO <= byte <= _ZERO + 9:
            exponent += not is_fraction
        elif byte == point and not is_fraction:
            is_fraction = True
        else:
            break
        at += 1
    if text[at] | 32 == _E:
        negative, power = text[at + 1] == _MINUS, 0
        at += 1 + (negative or text[at + 1] == _PLUS)
        digits *= _ZERO <= text[at] <= _ZERO + 9
        while _ZERO <= text[at] <= _ZERO + 9 and power < 100:
            power, at = 10 * power + (text[at] - _ZERO), at + 1
        exponent += -power if negative else power
    if not digits or not -len(_POWERS) < exponent + 15 * (exponent < 0) < len(_POWERS):
        return 0.0, -1
    if exponent <= -len(_POWERS):
        return sign * value / _POWERS[15] / _POWERS[-exponent - 15], at
    return sign * (value / _POWERS[-exponent] if exponent < 0 else value * _POWERS[exponent]), at
