"""Where the title ends, whether there is a header, and how wide the rows are."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from neo_opt.io import vocabulary
from neo_opt.io.cells import is_missing, is_number, is_word
from neo_opt.io.formats.fields import Row
from neo_opt.io.grid import Grid
from neo_opt.io.source import Source

SAMPLE_ROWS = 100
_TITLE_ROWS = 8


@dataclass(frozen=True)
class Layout:
    """Rows of `width` fields follow the first `skipped` rows, the last of which may be `names`."""

    skipped: int
    names: list[str] | None
    width: int

    @classmethod
    def sniff(cls, source: Source, rows: Sequence[Row]) -> Layout:
        """The layout that the first rows of a file show."""
        if not rows:
            raise source.error("the file holds no data")
        sample = _Sample([row.fields for row in rows[:SAMPLE_ROWS]])
        skipped, has_header = sample.start(source.options.header)
        if skipped >= len(rows):
            raise source.error("the file has a header but no data")
        body = [fields for fields in sample.rows[skipped:] if len(fields) == sample.width]
        width = max(map(_filled, body), default=sample.width)
        if not has_header:
            return cls(skipped, None, width)
        names = sample.rows[skipped - 1]
        if len(names) == width - 1:  # R leaves the column of row names out of the header
            names = ["", *names]
        width = _filled(names) if len(names) < width else max(width, _filled(names))
        return cls(skipped, names[:width], width)

    def text(self, source: Source, rows: Iterable[Row]) -> np.ndarray:
        """The fields as an array of strings, or an error at the first ragged row."""
        table, width = [], self.width
        for line, fields in rows:
            if len(fields) < width or any(fields[width:]):
                raise source.error(
                    f"{len(fields)} field(s) where {width} are expected; the file is truncated or "
                    "ragged, or a name that holds the separator lacks its quotes",
                    line,
                )
            table.append(fields[:width])
        return np.array(table, dtype=object).reshape(-1, width)

    def grid(self, source: Source, rows: Sequence[Row]) -> Grid:
        """All the rows of a file as columns."""
        body = rows[self.skipped :]
        return Grid.of_text(source, self.names, self.text(source, body), [row.line for row in body])


def grid_of_rows(source: Source, rows: Sequence[Row]) -> Grid:
    return without_margins(Layout.sniff(source, rows).grid(source, rows))


def without_margins(grid: Grid) -> Grid:
    """The grid without the columns that have neither a name nor a value."""
    kept = [
        j
        for j, column in enumerate(grid.columns)
        if column.dtype != object or (grid.names and grid.names[j]) or any(column)
    ]
    return grid if len(kept) == grid.width else grid.select(kept)


class _Sample:
    """The first rows of a file."""

    def __init__(self, rows: list[list[str]]) -> None:
        self.rows = rows
        tail = rows[min(len(rows) // 2, _TITLE_ROWS) :]
        self.width = Counter(map(len, tail)).most_common(1)[0][0]
        columns = list(zip(*(row for row in tail if len(row) == self.width), strict=True))
        self.used = [j for j, column in enumerate(columns) if any(column)]
        self.numeric = [
            j
            for j, column in enumerate(columns)
            if sum(map(is_number, column)) > 4 * sum(map(is_word, column))
        ]

    def start(self, header: bool | None) -> tuple[int, bool]:
        """The number of rows above the data, and whether the last of them is a header."""
        titles, found = 0, None
        for i, row in enumerate(self.rows[:_TITLE_ROWS]):
            if header is not False and self._is_full(row):
                if self._has_known_names(i):
                    return i + 1, True
                if self._is_header(i):
                    found = i + 1
            if self._is_data(row) or not any(map(is_word, row)):
                break
            if titles == i and not self._has_width(row) and not self._recurs(i):
                titles += 1
        if found is not None:
            return found, True
        if titles >= len(self.rows):
            titles = 0
        return titles + bool(header), bool(header)

    def _has_width(self, row: list[str]) -> bool:
        return len(row) >= self.width >= _filled(row) and self._is_full(row)

    def _is_full(self, row: list[str]) -> bool:
        """Not a title, which a spreadsheet pads with empty cells."""
        count, used = sum(map(bool, row)), len(self.used)
        fits = self.width - 1 <= len(row) and _filled(row) <= self.width + 1
        return fits and (count >= min(2, used) or (used == 2 and not row[0]))

    def _is_data(self, row: list[str]) -> bool:
        if not self._has_width(row):
            return False
        return bool(self.numeric) and not any(is_word(row[j]) for j in self.numeric)

    def _has_known_names(self, i: int) -> bool:
        row = self.rows[i]
        if vocabulary.edge_ends(row) or vocabulary.triple_ends(row):
            return not self._recurs(i) and (i == 0 or not self._recurs(i - 1) or bool(self.numeric))
        if self.width < 2 or len(row) != self.width:
            return False
        corner, below = row[self.used[0]], self.rows[i + 1 :]
        if not corner:  # above the row names of pandas or R
            names = [other[self.used[0]] for other in below if len(other) == self.width]
            is_distinct = all(names) and len(set(names)) == len(names)
            is_top = not any(map(self._recurs, range(i)))
            return (
                is_top
                and is_distinct
                and all(row[j] for j in self.used[1:])
                and self._could_name(i)
            )
        is_over_years = _are_years(row[1:]) and not any(_are_years(other[1:]) for other in below)
        is_name = is_word(corner) and (is_over_years or vocabulary.means(vocabulary.NAME, corner))
        return is_name and i == 0 and not any(corner in other for other in below)

    def _could_name(self, i: int) -> bool:
        """Whether a row is not just data with a first cell that is empty."""
        first = [row[self.used[0]] for row in self.rows[i + 1 :] if len(row) == self.width]
        return not any(is_number(cell) and re.search("[.,]", cell) for cell in first)

    def _is_header(self, i: int) -> bool:
        """Words above numbers, or the column numbers that pandas writes above fractions."""
        row = [""] * (self.width - len(self.rows[i])) + self.rows[i]
        if i == 0 and self.width > 1 and row == [str(j) for j in range(self.width)]:
            below = [other[:2] for other in self.rows[1:]]
            if below and all(re.search(r"\d[.,]\d", cell) for cell in chain(*below)):
                return True
        above = [row[j] for j in self.numeric if not is_missing(row[j])]
        words = sum(map(is_word, above))
        names_rows = row[1:] == [other[0] for other in self.rows[i + 1 :]][: len(row) - 1]
        could_be_edge = not any(is_word(row[j]) for j in self.numeric if j > 1)
        if names_rows and self.width > 3:
            return is_word(row[0]) or words > 0
        return 2 * words > len(above) and not (could_be_edge and self._recurs(i))

    def _recurs(self, i: int) -> bool:
        """Whether a word of this row, or one that differs only in its digits, stands below."""
        below = {_shape(cell) for row in self.rows[i + 1 :] for cell in row[:3]}
        return any(_shape(cell) in below for cell in self.rows[i][:3] if is_word(cell))


def _are_years(cells: list[str]) -> bool:
    is_rising = len(cells) > 1 and cells == sorted(set(cells))
    return is_rising and all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells)


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)


def _filled(fields: list[str]) -> int:
    """The number of fields up to the last that is not empty."""
    return max((j + 1 for j, field in enumerate(fields) if field), default=0)
