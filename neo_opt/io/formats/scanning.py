"""A compiled pass over lines of plain numbers and names, as nearly all huge edge lists are.

It declines whatever else it meets, which then goes to pandas.
"""

from collections.abc import Sequence

import numpy as np

from neo_opt._compiled import compiled, inlined
from neo_opt._types import Bools, Floats, Ints

_SPACE, _RETURN, _NEWLINE, _POINT, _ZERO = b" \r\n.0"
_POWERS = 10.0 ** np.arange(23)
_MOST_DIGITS = 18


def scan(text: np.ndarray, separator: str, kinds: Sequence[type]) -> list[np.ndarray] | None:
    """The columns of these bytes, or None unless every line has just such fields.

    An `int` is from 0 to 2³¹ − 2 and has no leading zeros. A `float` may also have a decimal
    point, and is right to 15 digits. Of a `str`, the place where it starts is returned.
    """
    if not len(text) or text[-1] != _NEWLINE:
        return None
    shape = len(kinds), len(text) // (2 * len(kinds)) + 1
    integers, floats = np.empty(shape, np.int32), np.empty(shape if float in kinds else (0, 0))
    fractional, named = (np.array([kind is this for kind in kinds]) for this in (float, str))
    rows = _scan(text, stops(separator), fractional, named, integers, floats)
    if rows < 0:
        return None
    return [
        (floats if kind is float else integers)[j, :rows].copy() for j, kind in enumerate(kinds)
    ]


def stops(separator: str) -> Bools:
    """For each byte, whether it ends a field."""
    return np.isin(np.arange(256), list(f"\r\n{separator}".replace(" ", " \t").encode()))


@compiled
def _scan(
    text: Ints, stops: Bools, fractional: Bools, named: Bools, integers: Ints, floats: Floats
) -> int:
    """The number of rows, or −1. The final newline ends every inner loop."""
    one, at, row, width = np.uint64(1), np.uint64(0), 0, len(fractional)
    while at < len(text):
        if text[at] == _NEWLINE or text[at] == _RETURN:
            at += one
            continue
        for j in range(width):
            start, value = at, 0
            if named[j]:
                while not stops[text[at]]:
                    at += one
                if at == start:
                    return -1
                integers[j, row] = start
            else:
                while np.uint8(text[at] - _ZERO) < 10:
                    value = 10 * value + (text[at] - _ZERO)
                    at += one
                digits = np.int64(at - start)
                if digits == 0 or digits > 10 or (digits > 1 and text[start] == _ZERO):
                    return -1
                if fractional[j]:
                    at, floats[j, row] = _with_decimals(text, at, value)
                elif value < 2**31 - 1:
                    integers[j, row] = value
                else:
                    return -1
            if j + 1 < width:
                if not stops[text[at]] or text[at] == _NEWLINE or text[at] == _RETURN:
                    return -1
                at += one
        while text[at] == _SPACE or text[at] == _RETURN:
            at += one
        if text[at] != _NEWLINE:
            return -1
        at += one
        row += 1
    return row


@inlined
def _with_decimals(text: Ints, at: np.uint64, value: int) -> tuple[np.uint64, float]:
    """Where a number ends, and its value. It ends early where it is too small to be exact."""
    decimals = 0
    if text[at] == _POINT:
        at += np.uint64(1)
        while np.uint8(text[at] - _ZERO) < 10 and decimals + 1 < len(_POWERS):
            if value < 10 ** (_MOST_DIGITS - 1):
                value = 10 * value + (text[at] - _ZERO)
                decimals += 1
            at += np.uint64(1)
    return at, value / _POWERS[decimals]
