"""Columns of cells, from text, a spreadsheet or an array, before they are given a meaning."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from neo_opt._types import Floats, Ints, Labels
from neo_opt.errors import FileFormatError
from neo_opt.io import cells
from neo_opt.io.options import Column
from neo_opt.io.source import Source, listed


@dataclass(frozen=True)
class Grid:
    """Columns of equal length.

    Attributes
    ----------
    names : list of str or None
        The header, if there is one.
    columns : list of arrays
        Each holds integers, floats or text.
    spelled : callable
        A column as it was written, unless it holds integers that were written plainly.
    line : callable
        The line of the file on which a row stands.
    preamble : str
        The text above the first row.
    """

    source: Source
    names: list[str] | None
    columns: list[np.ndarray]
    spelled: Callable[[int], np.ndarray]
    line: Callable[[int], int]
    preamble: str = ""
    separator: str = ""

    @classmethod
    def of_text(
        cls, source: Source, names: list[str] | None, text: np.ndarray, lines: Sequence[int]
    ) -> Grid:
        """From a two-dimensional array of strings."""
        columns = [cells.typed(column) for column in text.T]
        return cls(source, names, columns, text.T.__getitem__, lines.__getitem__)

    @classmethod
    def of_array(cls, source: Source, array: np.ndarray) -> Grid:
        """From a two-dimensional array of numbers, whose rows count as lines."""
        is_whole = array.dtype.kind in "biu" and array.dtype != np.uint64
        columns = list(array.T.astype(np.int64 if is_whole else np.float64))

        def spelled(j: int) -> np.ndarray:
            return columns[j] if is_whole else array[:, j].astype(str).astype(object)

        return cls(source, None, columns, spelled, lambda row: row + 1)

    @property
    def height(self) -> int:
        return len(self.columns[0])

    @property
    def width(self) -> int:
        return len(self.columns)

    def name(self, j: int) -> Column:
        """What a message calls a column."""
        return (self.names and self.names[j]) or j + 1

    def find(self, column: Column) -> int:
        """The position of a column that the user names."""
        if self.names and column in self.names:
            return self.names.index(str(column))
        if str(column).isdecimal() and 1 <= int(column) <= self.width:
            return int(column) - 1
        known = f"{listed(self.names)}, or " if self.names else ""
        raise self.source.error(f"no column is {column!r}; there are {known}1 to {self.width}")

    def select(self, kept: Sequence[int]) -> Grid:
        """These columns alone."""
        return replace(
            self,
            names=self.names and [self.names[j] for j in kept],
            columns=[self.columns[j] for j in kept],
            spelled=lambda j: self.spelled(kept[j]),
        )

    def is_text(self, j: int) -> bool:
        """Whether a column holds words, as opposed to numbers with a few mistakes."""
        if self.columns[j].dtype != object:
            return False
        sample = [cell.strip() for cell in self.columns[j][:1000]]
        return sum(map(cells.is_word, sample)) > sum(map(cells.is_number, sample))

    def floats(self, j: int) -> Floats:
        """A column as numbers, with NaN for each cell that is not one."""
        column, is_sure = self.columns[j], self._has_decimal_commas
        if column.dtype == object or (column.dtype.kind == "f" and is_sure):
            is_likely = is_sure or self.separator == ";"
            return cells.numbers(self.spelled(j).tolist(), is_likely, is_sure)
        return column.astype(np.float64, copy=False)

    @cached_property
    def _has_decimal_commas(self) -> bool:
        """Whether this is a continental spreadsheet, in which 1.234 is over a thousand."""
        texts = [column[:1000] for column in self.columns if column.dtype == object]
        return self.separator in (";", "") and any(
            re.fullmatch(r"-?[\d.]+,(\d\d?|\d{4,})", cell) for column in texts for cell in column
        )

    def numbers(self, j: int, advice: str = "correct it") -> Floats:
        """A column as finite numbers."""
        values = self.floats(j)
        if np.isfinite(values).all():
            return values
        row = int(np.argmin(np.isfinite(values)))
        cell = str(self.spelled(j)[row]).strip()
        if cells.is_missing(cell):
            fault = f"has no value ({repr(cell) if cell else 'an empty cell'}); fill it in"
        elif "," in cell and cells.is_number(cell):
            fault = f"has the ambiguous number {cell!r}; write it without thousands separators"
        else:
            fault = f"has {cell!r}, which is not a finite number; {advice}"
        raise self.error(row, f"row {row + 1}, column {self.name(j)!r} {fault}")

    def numbered(self, *positions: int) -> tuple[list[Ints], Labels]:
        """The labels that these columns share, and each cell's position among them."""
        columns = [self.spelled(j) for j in positions]
        if any(column.dtype == object for column in columns):
            columns = [c if c.dtype == object else c.astype(str).astype(object) for c in columns]
        codes, labels = cells.numbered(columns)
        if isinstance(labels[0], str) and "" in labels:
            empty = np.column_stack(codes) == labels.index("")
            row, j = np.argwhere(empty)[0].tolist()
            raise self.error(row, f"column {self.name(positions[j])!r} has an empty cell")
        return codes, labels

    def error(self, row: int, message: str) -> FileFormatError:
        return self.source.error(message, self.line(row))
