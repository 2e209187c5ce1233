"""Tables of points, and the true clusters that their columns state."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from neo_opt._types import Ints, Labels, Matrix
from neo_opt.errors import warn
from neo_opt.io import cells, roles, vocabulary
from neo_opt.io.grid import Grid
from neo_opt.io.options import option
from neo_opt.model.cover import Cover, memberships

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    r"""Points, as `read_table` returns them. `Problem.from_points` takes one and keeps its labels.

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
    notes : tuple of str
        The lines and columns that were left out, or given a role by a guess.

    Examples
    --------
    >>> import io
    >>> import neo_opt as neo
    >>> table = neo.read_table(io.StringIO("name,x,y\na,0.5,1\nb,2.5,3"))
    >>> list(table.labels), table.values.tolist()
    (['a', 'b'], [[0.5, 1.0], [2.5, 3.0]])
    """

    values: Matrix
    labels: Labels
    features: Labels
    truth: Cover | None = None
    notes: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """The values under their names.

        Returns
        -------
        pandas.DataFrame
        """
        import pandas as pd

        dense = self.values if isinstance(self.values, np.ndarray) else self.values.toarray()
        return pd.DataFrame(dense, list(self.labels), list(self.features), copy=True)

    def __repr__(self) -> str:
        truth = "" if self.truth is None else f", {self.truth.k:,} true clusters"
        sizes = f"{len(self.labels):,} rows, {len(self.features):,} features{truth}"
        return f"Table({'; '.join([sizes, *self.notes])})"


def table(grid: Grid) -> Table:
    """The points of a grid."""
    names, truth, free = roles.of_points(grid)
    if not free:
        raise grid.source.error("no column of numbers is left to be a feature")
    labels = row_labels(grid, names)
    advice = f"correct it, or leave the column out with {option('ignore')}"
    if grid.matrix is None:
        values: Any = np.column_stack([grid.numbers(j, advice) for j in free])
        is_sum = np.isclose(values[-1], values[:-1].sum(axis=0), rtol=1e-3, atol=0)
        if is_sum.any() and vocabulary.means(vocabulary.TOTAL, labels[-1]):
            raise grid.error(grid.height - 1, "this is a row of totals, and no point; delete it")
        if is_sum.all() and np.count_nonzero(values[:-1], axis=0).min() > 3 and len(free) > 1:
            warn(f"line {grid.line(grid.height - 1)} is a point, but seems to be a row of totals")
    else:
        is_sparse = sparse.issparse(grid.matrix)
        values = sparse.csr_array(grid.matrix) if is_sparse else grid.matrix
        values = values if len(free) == grid.width else values[:, free]
        values = values.astype(float) if is_sparse else np.array(values, float, order="C")
        for j in np.flatnonzero(~np.isfinite(values.sum(axis=0))):
            grid.numbers(free[j], advice)  # which names the cell
    numbers = range(grid.first, grid.first + len(free))
    features = tuple(grid.names[j] for j in free) if grid.names else numbers
    cover = truth_cover(grid, truth, None, labels) if truth else grid.truth
    return Table(values, labels, features, cover and Cover(cover.matrix, labels))


def triples_table(grid: Grid) -> Table:
    """The sparse matrix of (row, column, value) lines. Without values, each entry is 1."""
    ends, value = roles.of_edges(grid)
    ((rows,), labels), ((columns,), features) = map(grid.numbered, ends)
    values = np.ones(grid.height) if value is None else grid.numbers(value)
    shape = len(labels), len(features)
    matrix = sparse.csr_array((values, (rows, columns)), shape=shape)
    if repeats := grid.height - matrix.nnz:
        warn(f"{repeats:,} line(s) repeat a row and column; each entry keeps its last value")
        keys = rows.astype(np.int64) * shape[1] + columns
        matrix.data = values[::-1][np.unique(keys[::-1], return_index=True)[1]]
    return Table(matrix, labels, features)


def row_labels(grid: Grid, j: int | None) -> Labels:
    """A column of distinct names, in the order of the rows; or else their numbers."""
    if j is None:
        return range(grid.first, grid.first + grid.height)
    (codes,), labels = grid.numbered(j)
    if len(labels) < grid.height:
        row = int(np.setdiff1d(np.arange(grid.height), np.unique(codes, return_index=True)[1])[0])
        raise grid.error(
            row,
            f"the name {labels[codes[row]]!r} stands on an earlier row too; make the names "
            f"distinct, or leave column {grid.name(j)!r} out with {option('ignore')}",
        )
    return tuple(labels[code] for code in codes.tolist())


def truth_cover(grid: Grid, columns: list[int], points: Ints | None, labels: Labels) -> Cover:
    """The cover that these columns state of the point in each row, as indicators or as classes."""
    points = np.arange(grid.height) if points is None else points
    is_declared = grid.source.options.truth is None and grid.declared.truth is not None
    is_matrix = grid.options.read_as == "matrix"
    if is_matrix or (len(columns) > 1 and (is_declared or roles.are_indicators(grid, columns))):
        flags = np.column_stack([grid.floats(j) for j in columns])
        for row, j in np.argwhere(~np.isin(flags, (0, 1)))[:1].tolist():
            name, cell = grid.name(columns[j]), grid.cell(row, columns[j])
            raise grid.error(row, f"the label {name!r} is {cell!r}, not 0 or 1")
        rows, clusters = flags.nonzero()
        return Cover(memberships(points[rows], clusters, (len(labels), len(columns))), labels)
    texts = list(map("|".join, zip(*(grid.sample(j, None) for j in columns), strict=True)))
    if failed := [x for x in set(texts) if re.match(cells.FAILURE, x) and not cells.is_missing(x)]:
        raise grid.error(texts.index(min(failed)), f"{min(failed)} is no cluster; correct it")
    return classes_cover(texts, labels, points)


def classes_cover(texts: Sequence[str], labels: Labels, points: Ints | None = None) -> Cover:
    """The cover in which each point is in the clusters that its text lists: "a|b" or "[1, 2]"."""
    split = {}
    for text in dict.fromkeys(texts):
        is_numbers = re.fullmatch(r"[\d\s,;|()\[\]{}]*", text)
        names = re.findall(r"\d+", text) if is_numbers else re.split("[;|]", text)
        split[text] = [name for name in map(str.strip, names) if not cells.is_missing(name)]
    points = np.arange(len(texts)) if points is None else points
    order = points.argsort(kind="stable")
    owners, columns, distinct = cells.numbered_lists([split[texts[i]] for i in order.tolist()])
    return Cover(memberships(points[order][owners], columns, (len(labels), len(distinct))), labels)
