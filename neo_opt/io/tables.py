"""Tables of points: which columns are features, which the names, and which the ground truth."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from neo_opt._types import Labels, Matrix
from neo_opt.errors import warn
from neo_opt.io import cells, vocabulary
from neo_opt.io.grid import Grid
from neo_opt.io.options import Column, option
from neo_opt.io.source import Source
from neo_opt.model.cover import Cover, memberships

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Points, as `read_table` returns them. `Problem.from_points` takes one and keeps its labels.

    Attributes
    ----------
    values : array or csr_array of shape (n, d)
        Finite floats. They are sparse if the file is.
    labels : sequence of length n
        The name of each row, or else its number.
    features : sequence of length d
        The name of each column, or else its number.
    truth : Cover or None
        The clusters that the file's label columns state.
    """

    values: Matrix
    labels: Labels
    features: Labels
    truth: Cover | None = None

    def to_frame(self) -> pd.DataFrame:
        """The values under their names."""
        import pandas as pd

        dense = self.values if isinstance(self.values, np.ndarray) else self.values.toarray()
        return pd.DataFrame(dense, list(self.labels), list(self.features), copy=True)

    def __repr__(self) -> str:
        truth = "" if self.truth is None else f", {self.truth.k:,} true clusters"
        return f"Table({len(self.labels):,} rows, {len(self.features):,} features{truth})"


def table(grid: Grid, truth: Sequence[str] | None = None, beside: Table | None = None) -> Table:
    """The points of a grid. A format may know the `truth`, and have sparse features `beside`."""
    options = grid.source.options
    ignored = {grid.find(column) for column in as_columns(options.ignore)}
    given = truth if options.truth is None else options.truth
    classes = [grid.find(column) for column in as_columns(given)]
    free = [j for j in range(grid.width) if j not in ignored and j not in classes]
    names = _name_columns(grid, free) if options.names is None else [grid.find(options.names)]
    free = [j for j in free if j not in names]
    if given is None:
        classes = _truth_columns(grid, free)
        free = [j for j in free if j not in classes]
    labels = row_labels(grid, names[0]) if names else range(grid.height)
    advice = f"correct it, or leave the column out with {option('ignore')}"
    values: Any = np.empty((grid.height, len(free)))
    for position, j in enumerate(free):
        values[:, position] = grid.numbers(j, advice)
    is_total = vocabulary.means("(grand)?totals?|sum", labels[-1])
    if is_total and np.isclose(values[-1], values[:-1].sum(axis=0), rtol=1e-3).any():
        raise grid.error(grid.height - 1, "this is a row of totals, and no point; delete it")
    features: Labels = tuple(grid.names[j] for j in free) if grid.names else range(len(free))
    if beside is not None:
        values = sparse.hstack([beside.values, sparse.csr_array(values)], format="csr")
        features = (*beside.features, *features)
    if not features:
        raise grid.source.error("no column of numbers is left to be a feature")
    return Table(values, labels, features, _truth(grid, classes, labels) if classes else None)


def array_table(source: Source, matrix: Any, truth: Any = None, first: int = 0) -> Table:
    """The points of an array whose rows are numbered from `first`."""
    n, d = matrix.shape
    labels = range(first, first + n)
    is_sparse = sparse.issparse(matrix)
    values = (
        sparse.csr_array(matrix, dtype=float) if is_sparse else np.array(matrix, float, order="C")
    )
    if not np.isfinite(values.data if is_sparse else values).all():
        entries = sparse.coo_array(values)
        bad = np.argmin(np.isfinite(entries.data))
        raise source.error(
            f"row {entries.row[bad] + 1}, column {entries.col[bad] + 1} has {entries.data[bad]}, "
            "which is not a finite number; fill it in"
        )
    return Table(values, labels, range(first, first + d), _array_truth(source, truth, labels))


def triples_table(grid: Grid, ends: tuple[int, int], value: int | None) -> Table:
    """The sparse matrix of (row, column, value) lines. Without values, each entry is 1."""
    ((rows,), labels), ((columns,), features) = (grid.numbered(j) for j in ends)
    values = np.ones(grid.height) if value is None else grid.numbers(value)
    shape = len(labels), len(features)
    matrix = sparse.csr_array((values, (rows, columns)), shape=shape)
    if repeats := grid.height - matrix.nnz:
        warn(f"{repeats:,} line(s) repeat a row and column; each entry keeps its last value")
        keys = rows.astype(np.int64) * shape[1] + columns
        matrix.data = values[::-1][np.unique(keys[::-1], return_index=True)[1]]
    return Table(matrix, labels, features)


def row_labels(grid: Grid, j: int) -> Labels:
    """A column of distinct names, in the order of the rows."""
    (codes,), labels = grid.numbered(j)
    if len(labels) < grid.height:
        row = int(np.setdiff1d(np.arange(grid.height), np.unique(codes, return_index=True)[1])[0])
        raise grid.error(
            row,
            f"the name {labels[codes[row]]!r} stands on an earlier row too; make the names "
            f"distinct, or leave column {grid.name(j)!r} out with {option('ignore')}",
        )
    return tuple(labels[code] for code in codes.tolist())


def as_columns(given: Column | Sequence[Column] | None) -> Sequence[Column]:
    return () if given is None else [given] if isinstance(given, str | int) else given


def _name_columns(grid: Grid, free: list[int]) -> list[int]:
    """The columns that name the rows, the best first: words before row numbers."""
    words = [j for j in free if grid.is_text(j) and _is_distinct(grid, j)]
    headed = [
        j for j in free if _is_headed(grid, j, vocabulary.NAME) and not _has_fractions(grid, j)
    ]
    best = [j for j in words if j in headed][:1] or words[:1] or headed[:1]
    return best + [j for j in headed if _is_distinct(grid, j)]


def _truth_columns(grid: Grid, free: list[int]) -> list[int]:
    """Indicators that are headed as labels, or else one column of classes."""
    indicators = [
        j for j in free if _is_headed(grid, j, vocabulary.INDICATOR) and _is_binary(grid, j)
    ]
    headed = [
        j for j in free if _is_headed(grid, j, vocabulary.TRUTH) and not _has_fractions(grid, j)
    ]
    words = [j for j in free if grid.is_text(j)]
    return indicators or headed[:1] or words * (len(words) == 1)


def _truth(grid: Grid, columns: list[int], labels: Labels) -> Cover:
    """Several columns are indicators. One holds each row's class, or its classes as "a|b"."""
    if len(columns) > 1:
        for j in columns:
            if (bad := ~np.isin(grid.floats(j), (0, 1))).any():
                row = int(bad.argmax())
                cell = str(grid.spelled(j)[row])
                raise grid.error(row, f"the label {grid.name(j)!r} is {cell!r}, not 0 or 1")
        return Cover(np.column_stack([grid.floats(j) for j in columns]), labels)
    return classes_cover([str(cell) for cell in grid.spelled(columns[0]).tolist()], labels)


def classes_cover(texts: Sequence[str], labels: Labels) -> Cover:
    """The cover in which each point is in the clusters that its text lists: "a|b" or "[1, 2]"."""
    split = {}
    for text in dict.fromkeys(texts):
        is_numbers = re.fullmatch(r"[\d\s,;|()\[\]{}]*", text)
        names = re.findall(r"\d+", text) if is_numbers else re.split("[;|]", text)
        split[text] = [name for name in map(str.strip, names) if not cells.is_missing(name)]
    classes = [split[text] for text in texts]
    rows = np.repeat(np.arange(len(classes)), [len(named) for named in classes])
    if not len(rows):
        return Cover(np.zeros((len(labels), 0)), labels)
    (columns,), distinct = cells.numbered([np.array([c for row in classes for c in row], object)])
    return Cover(memberships(rows, columns, (len(labels), len(distinct))), labels)


def _array_truth(source: Source, truth: Any, labels: Labels) -> Cover | None:
    """A vector of classes, or a matrix of indicators either way round, as 0/1 or ±1."""
    if truth is None:
        return None
    n = len(labels)
    truth = np.atleast_2d(truth.toarray() if sparse.issparse(truth) else truth)
    truth = truth if len(truth) == n else truth.T
    if truth.shape == (n, 1) and (truth.dtype.kind != "f" or (truth % 1 == 0).all()):
        classes = np.unique(truth.ravel(), return_inverse=True)[1]
        return Cover(memberships(np.arange(n), classes, (n, classes.max() + 1)), labels)
    if len(truth) == n and np.isin(truth, (-1, 0, 1)).all():
        return Cover(truth == 1, labels)
    if source.options.truth is not None:
        raise source.error(f"the truth must be {n:,} classes, or {n:,} rows of 0 and 1")
    return None


def _is_headed(grid: Grid, j: int, pattern: str) -> bool:
    return grid.names is not None and vocabulary.means(pattern, grid.names[j])


def _is_binary(grid: Grid, j: int) -> bool:
    return not grid.is_text(j) and bool(np.isin(grid.floats(j), (0, 1)).all())


def _is_distinct(grid: Grid, j: int) -> bool:
    return len(set(grid.columns[j].tolist())) == grid.height


def _has_fractions(grid: Grid, j: int) -> bool:
    return not grid.is_text(j) and bool((np.nan_to_num(grid.floats(j)) % 1).any())
