"""A compiled pass over lines of plain numbers, as nearly all huge edge lists are.

It declines whatever else it meets, which then goes to pandas.
"""

from collections.abc import Sequence

import numpy as np

from neo_opt._compiled import compiled
from neo_opt._types import Bools, Floats, Ints

_SPACE, _TAB, _RETURN, _NEWLINE, _POINT, _ZERO = b" \t\r\n.0"
_POWERS = 10.0 ** np.arange(23)
_MOST_DIGITS = 18


def scan(text: np.ndarray, separator: str, fractional: Sequence[bool]) -> list[np.ndarray] | None:
    """The columns of these bytes, or None unless every line has just such numbers.

    Integers are from 0 to 2³¹ − 1 and have no leading zeros. The columns marked `fractional` may
    have a decimal point, and are right to 15 digits.
    """
    if not len(text) or text[-1] != _NEWLINE:
        return None
    shape = len(fractional), len(text) // (2 * len(fractional)) + 1
    integers, floats = np.empty(shape, np.int32), np.empty(shape if any(fractional) else (0, 0))
    rows = _scan(text, ord(separator), np.array(fractional), integers, floats)
    if rows < 0:
        return None
    return [
        (floats if is_float else integers)[j, :rows].copy() for j, is_float in enumerate(fractional)
    ]


@compiled
def _scan(text: Ints, separator: int, fractional: Bools, integers: Ints, floats: Floats) -> int:
    """The number of rows, or −1. The final newline ends every inner loop."""
    one, at, row, width = np.uint64(1), np.uint64(0), 0, len(fractional)
    while at < len(text):
        for j in range(width):
            start, value = at, 0
            while np.uint8(text[at] - _ZERO) < 10:
                value = 10 * value + (text[at] - _ZERO)
                at += one
            digits = np.int64(at - start)
            if digits == 0 or digits > 10 or (digits > 1 and text[start] == _ZERO):
                return -1
            if fractional[j]:
                decimals = 0
                if text[at] == _POINT:
                    at += one
                    while np.uint8(text[at] - _ZERO) < 10:
                        if value < 10 ** (_MOST_DIGITS - 1):
                            value = 10 * value + (text[at] - _ZERO)
                            decimals += 1
                        at += one
                if decimals >= len(_POWERS):
                    return -1
                floats[j, row] = value / _POWERS[decimals]
            elif value < 2**31 - 1:
                integers[j, row] = value
            else:
                return -1
            if j + 1 < width:
                if text[at] != separator and not (separator == _SPACE and text[at] == _TAB):
                    return -1
                at += one
        while text[at] == _SPACE or text[at] == _RETURN:
            at += one
        if text[at] != _NEWLINE:
            return -1
        at += one
        row += 1
    return row
