"""Cells of text as numbers and as labels."""

import re
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from neo_opt._parallel import parallel_map
from neo_opt._types import Floats, Ints, Labels

Cells: TypeAlias = Any
"""A column, as a chunked array of PyArrow."""

FAILURE = r"#(DIV/0!|N/A|NV|NAME\?|NULL!|NUM!|REF!|VALUE!|WERT!|ZAHL!|BEZUG!|SPILL!|CALC!|ERROR!)"
"""What a spreadsheet writes for a formula that fails."""

# From this many cells on, the compiled numbering repays the import of Numba.
MANY_CELLS = 1 << 21

_NUMBER = re.compile(
    r"(?i)[-+]?(\d+([\xa0\u202f']\d{3})*([.,][\d.,]*)?|[.,]\d+)(e[-+]?\d+|d[-+]\d+)?"
    r"|[-+]?inf(inity)?|true|false"
)
# Money, percentages and accountants' negatives are no numbers to us, but no names either.
_AMOUNT = re.compile(rf"-?[$€£] ?-?\d[\d.,]*|-?\d[\d., ]*[%€-]|\(\d[\d,]*\.\d+\)|{FAILURE}")
_POINTS_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,999}")
_WHOLE = re.compile(r"(0|-?[1-9][0-9]{0,19})(\.0+)?|-?[0-9](\.[0-9]+)?[eE]\+[01]?[0-9]")
_MISSING = {"", "?", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－＋−", "0123456789.,-+-")


def column(texts: Iterable[str]) -> Cells:
    return pa.chunked_array([pa.array(texts, pa.string())])


def strings(cells: Cells) -> list[str]:
    return cells.to_numpy(zero_copy_only=False).tolist()


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_narrow(cell)) is not None


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_word(cell: str) -> bool:
    return not (is_number(cell) or is_missing(cell) or _AMOUNT.fullmatch(cell))


def plain_numbers(cells: Cells) -> Floats | None:
    """A column as numbers, if all of it is plainly so."""
    with suppress(pa.ArrowException):
        parts = parallel_map(lambda part: part.cast(pa.float64(), safe=False), cells.chunks)
        return pa.chunked_array(parts, pa.float64()).to_numpy()
    return None


def numbers(cells: Sequence[str], comma_is_likely: bool, comma_is_sure: bool = False) -> Floats:
    """A column of numbers with decimal points or decimal commas; NaN where a cell is neither.

    A mark is taken to group thousands only if the other mark stands in the column too, or if
    other columns make the decimal comma sure. Where "1,234" stands among integers and nothing
    tells what it means, it is NaN.
    """
    cells = [re.sub(r"(?<=\d)[ \xa0\u202f'](?=\d{3}\b)", "", _narrow(cell)) for cell in cells]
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
    return np.array([number(cell) for cell in cells], dtype=np.float64)


def number(cell: str) -> float:
    """Also a truth value, or Fortran's 1.5D+02; or else NaN."""
    with suppress(ValueError):
        return np.nan if "_" in cell else float(cell)
    with suppress(ValueError):
        return float(re.sub("[dD](?=[-+])", "e", cell))
    return {"true": 1.0, "false": 0.0}.get(cell.lower(), np.nan)


def labels(names: Sequence[Hashable]) -> list[Hashable]:
    """Distinct names as integers if every one spells an integer, which "007" does not."""
    found = integers(list(map(str, names)))
    return list(found if found and len(set(found)) == len(names) else names)


def integers(texts: Sequence[str]) -> list[int] | None:
    """The integers that these spell, also as floats: pandas writes 7.0, and NumPy 7.000e+00."""
    if all(map(_INTEGER.fullmatch, texts)):
        return list(map(int, texts))
    if all(_WHOLE.fullmatch(text) and Decimal(text) % 1 == 0 for text in map(_narrow, texts)):
        return [int(Decimal(_narrow(text))) for text in texts]
    return None


def numbered(columns: Sequence[Cells]) -> tuple[Ints, Labels]:
    """Each cell's position among the labels that some columns of text share, and the labels.

    Integers are sorted, so that the order of lines does not matter. Names keep their order.
    """
    codes, distinct = _coded(columns)
    values = _as_int64(distinct)
    if values is None:
        names = strings(distinct)
        if (found := integers(names)) is None:
            return codes, tuple(names)
        values = np.array(found, dtype=object)
    values, position = np.unique(values, return_inverse=True)
    position = position.astype(np.int32)
    parallel_map(lambda row: position.take(row, out=row, mode="clip"), codes)
    return codes, tuple(values.tolist())


def _coded(columns: Sequence[Cells]) -> tuple[Ints, Any]:
    """The distinct cells in the order of reading, and the position of each cell among them."""
    shape = len(columns), len(columns[0])
    if shape[0] * shape[1] >= MANY_CELLS:
        from neo_opt.io.numbering import by_hashing

        if (coded := by_hashing(columns)) is not None:
            return coded
    stacked = pa.concat_arrays([part for cells in columns for part in cells.chunks])
    encoded = stacked.take(np.arange(len(stacked)).reshape(shape).T.ravel()).dictionary_encode()
    return encoded.indices.to_numpy().reshape(shape[::-1]).T.copy(), encoded.dictionary


def _as_int64(texts: Any) -> Ints | None:
    """A quick form of `integers` for the usual case."""
    with suppress(pa.ArrowInvalid):
        pc.cast(texts[:100], pa.int64())  # a cast goes on to the end before it fails
        values = pc.cast(texts, pa.int64())
        return values.to_numpy() if values.cast(pa.string()).equals(texts) else None
    return None


def _narrow(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(_FULL_WIDTH)
