"""Cells of text as numbers and as labels."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from neo_opt._parallel import parallel_map
from neo_opt._types import Floats, Ints, Labels

_NUMBER = re.compile(
    r"(?i)[-+−]?(\d+([\xa0\u202f']\d{3})*([.,][\d.,]*)?|[.,]\d+)(e[-+−]?\d+)?|[-+]?inf(inity)?"
)
# Money, percentages and accountants' negatives are no numbers to us, but no names either.
_AMOUNT = re.compile(r"-?[$€£] ?-?\d[\d.,]*|-?\d[\d., ]*[%€-]|\(\d[\d,]*\.\d+\)")
_POINTS_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,999}")
_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,19})(\.0+)?|-?[0-9](\.[0-9]+)?[eE]\+[01]?[0-9]")
_MISSING = {"", "?", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_CHUNK = 1 << 18
_TRUTH_VALUES = {"true": "1", "false": "0"}


@dataclass(frozen=True)
class Coded:
    """Column `j` of a long table of text, which acts as an array of strings.

    The table's `codes` are positions among `distinct` names, in order of first appearance.
    """

    codes: Ints
    distinct: list[str]
    j: int
    dtype = np.dtype(object)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: int | slice) -> Any:
        if isinstance(rows, slice):
            return np.array(
                [self.distinct[code] for code in self.codes[rows, self.j].tolist()], object
            )
        return self.distinct[self.codes[rows, self.j]]

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        return np.array(self.distinct, object)[self.codes[:, self.j]]

    def tolist(self) -> list[str]:
        return np.asarray(self).tolist()


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None or cell.lower() in _TRUTH_VALUES


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_word(cell: str) -> bool:
    return not (is_number(cell) or is_missing(cell) or _AMOUNT.fullmatch(cell))


def typed(cells: np.ndarray) -> np.ndarray:
    """Text as integers or floats, if all of it is plainly so."""
    if "_" not in "".join(cells):  # which Python allows between digits
        for dtype in (np.int64, np.float64):
            try:
                return cells.astype(dtype)
            except (ValueError, OverflowError):
                pass
    return cells


def numbers(cells: Sequence[str], comma_is_likely: bool, comma_is_sure: bool = False) -> Floats:
    """A column of numbers with decimal points or decimal commas; NaN where a cell is neither.

    A mark is taken to group thousands only if the other mark stands in the column too, or if
    other columns make the decimal comma sure. Where "1,234" stands among integers and nothing
    tells what it means, it is NaN.
    """
    cells = [re.sub(r"(?<=\d)[ \xa0\u202f'](?=\d{3}\b)", "", cell.strip()) for cell in cells]
    cells = [_TRUTH_VALUES.get(cell.lower(), cell).replace("−", "-") for cell in cells]
    commas = [cell for cell in cells if "," in cell]
    grouped = all(re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", cell) for cell in commas)
    has_points = any("." in cell for cell in cells)
    if grouped and has_points and (not comma_is_likely or any("." in cell for cell in commas)):
        cells = [cell.replace(",", "") for cell in cells]
    elif not grouped or comma_is_likely or len(commas) == len(cells):
        points_group = all(_POINTS_GROUP.fullmatch(cell) for cell in cells if "." in cell)
        if points_group and (comma_is_sure or not grouped or any("." in cell for cell in commas)):
            cells = [cell.replace(".", "") for cell in cells]
        cells = [cell.replace(",", ".") for cell in cells]
    return np.array([_float(cell) for cell in cells], dtype=np.float64)


def labels(names: Sequence[Hashable]) -> list[Hashable]:
    """Distinct names as integers if every one spells an integer, which "007" does not."""
    integers = _integers(list(map(str, names)))
    return list(integers if integers and len(set(integers)) == len(names) else names)


def lookalikes(names: Sequence[str]) -> tuple[str, str] | None:
    """Two names that differ only in case, width, spaces or a final full stop."""
    seen: dict[str, str] = {}
    for name in names:
        key = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        if len(key) > 3 and seen.setdefault(key, name) != name:
            return seen[key], name
    return None


def numbered(columns: Sequence[np.ndarray]) -> tuple[list[Ints], Labels]:
    """The labels that some columns hold, and each cell's position among them.

    Integers are sorted, so that the order of lines does not matter. Names keep their order.
    """
    if all(column.dtype.kind == "i" for column in columns):
        return _numbered_integers(columns)
    codes, distinct = _coded(columns)
    stripped = [name.strip() for name in distinct]
    merged: Ints
    names: Any
    if integers := _integers(stripped):
        names, merged = np.unique(np.array(integers, dtype=object), return_inverse=True)
    elif stripped == distinct:
        return codes, tuple(distinct)
    else:
        merged, names = _factorized(stripped)
    return [merged[column] for column in codes], tuple(names)


def _coded(columns: Sequence[Any]) -> tuple[list[Ints], list[str]]:
    """Each cell's position among the distinct ones."""
    first = columns[0]
    is_in_order = all(isinstance(c, Coded) and c.j == j for j, c in enumerate(columns))
    if is_in_order and first.codes.shape[1] == len(columns):
        return [first.codes[:, column.j] for column in columns], first.distinct
    cells = np.column_stack(columns).ravel()
    if len(cells) > 100_000:
        import pandas as pd

        codes, distinct = pd.factorize(cells)
    else:
        codes, distinct = _factorized(cells.tolist())
    return list(codes.reshape(-1, len(columns)).T), list(distinct)


def _integers(texts: list[str]) -> list[int] | None:
    """The integers that these spell, also as floats: pandas writes 7.0, and NumPy 7.000e+00."""
    if all(map(_INTEGER.fullmatch, texts)):
        return list(map(int, texts))
    if all(_WHOLE.fullmatch(text) and Decimal(text) % 1 == 0 for text in texts):
        return [int(Decimal(text)) for text in texts]
    return None


def _numbered_integers(columns: Sequence[np.ndarray]) -> tuple[list[Ints], Labels]:
    low, high = min(c.min() for c in columns), max(c.max() for c in columns)
    if low < 0 or high > 8 * len(columns[0]):
        import pandas as pd

        codes, distinct = pd.factorize(np.concatenate(columns), sort=True)
        return np.split(codes, len(columns)), tuple(distinct.tolist())
    present = np.zeros(int(high) + 1, dtype=bool)
    pieces = [
        (j, slice(i, i + _CHUNK)) for j, c in enumerate(columns) for i in range(0, len(c), _CHUNK)
    ]

    def mark(at: tuple[int, slice]) -> None:
        present[columns[at[0]][at[1]]] = True

    parallel_map(mark, pieces)
    if present[low:].all():
        return [column - low if low else column for column in columns], tuple(range(low, high + 1))
    position = np.cumsum(present, dtype=np.int32) - 1
    codes = np.empty((len(columns), len(columns[0])), dtype=np.int32)
    parallel_map(
        lambda at: position.take(columns[at[0]][at[1]], out=codes[at], mode="clip"), pieces
    )
    return list(codes), tuple(np.flatnonzero(present).tolist())


def _factorized(cells: list[str]) -> tuple[Ints, list[str]]:
    position: dict[str, int] = {}
    codes = [position.setdefault(cell, len(position)) for cell in cells]
    return np.array(codes, dtype=np.int32), list(position)


def _float(cell: str) -> float:
    try:
        return np.nan if "_" in cell else float(cell)
    except ValueError:
        return np.nan
