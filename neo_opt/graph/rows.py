"""Sparse rows in the one form that the compiled graph loops take."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from neo_opt._compiled import compiled
from neo_opt._types import Bools, Floats, Ints, Labels
from neo_opt.errors import InputError

Span: TypeAlias = tuple[int, int]
"""A run of rows: the first, and one past the last."""


class Rows(NamedTuple):
    """Row v is ``indices[indptr[v]:indptr[v + 1]]``.

    The indices are unsigned, which spares Numba a test for negative ones at every edge, and
    `weights` is empty if all are 1, which spares the memory traffic.
    """

    indptr: Ints
    indices: Ints
    weights: Floats

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> Rows:
        """The rows of a matrix, sharing its memory where possible."""
        weights = matrix.data[:0] if (matrix.data == 1).all() else matrix.data
        weights = np.require(weights, float, ["C", "W"])
        return cls(unsigned(matrix.indptr), unsigned(matrix.indices), weights)

    @classmethod
    def pattern(cls, indptr: Ints, indices: Ints) -> Rows:
        """Rows in which every weight is 1."""
        return cls(unsigned(indptr), unsigned(indices), np.empty(0))

    def select(self, keep: Bools) -> Rows:
        """The marked entries."""
        before = np.zeros(len(keep) + 1, np.uint32)
        before[1:] = keep
        np.cumsum(before, out=before)
        weights = self.weights[keep] if len(self.weights) else self.weights
        return Rows(before[self.indptr], self.indices[keep], weights)

    def matrix(self, columns: int | None = None, dtype: type = np.float64) -> sparse.csr_array:
        """The rows as a matrix, square by default."""
        n = len(self.indptr) - 1
        weights = self.weights if len(self.weights) else np.ones(len(self.indices), dtype)
        arrays = weights, self.indices.view(np.int32), self.indptr.view(np.int32)
        return sparse.csr_array(arrays, shape=(n, n if columns is None else columns))


@compiled
def row(rows: Rows, v: int) -> Ints:
    """The indices in row v."""
    return rows.indices[rows.indptr[v] : rows.indptr[v + 1]]


def unsigned(indices: Ints) -> Ints:
    """Indices as 32-bit unsigned integers."""
    if indices.dtype == np.int32:
        indices = indices.view(np.uint32)
    return np.require(indices, np.uint32, ["C", "W"])


def entry_rows(matrix: sparse.csr_array) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def entries_of(indptr: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """The positions of the entries of these rows, end to end, and the number in each row."""
    counts = indptr[rows + 1] - indptr[rows]
    shifts = np.repeat(indptr[rows + 1] - np.cumsum(counts), counts)
    return shifts + np.arange(len(shifts)), counts


def spans(indptr: Ints, entries: int) -> list[Span]:
    """All rows, in spans of about this many entries."""
    cuts = np.searchsorted(indptr, np.arange(entries, int(indptr[-1]), entries))
    return list(pairwise(np.unique([0, *cuts, len(indptr) - 1]).tolist()))


def positions(name: str, nodes: Iterable[Hashable], labels: Labels) -> Ints:
    """The rows of the nodes that the argument `name` lists by label."""
    position = {label: row for row, label in enumerate(labels)}
    rows = []
    for node in nodes:
        if not isinstance(node, Hashable) or node not in position:
            raise InputError(
                f"{name} names {node!r}, which is not a node of the graph "
                f"({', '.join(map(repr, labels[:3]))}, ...)"
            )
        rows.append(position[node])
    return np.array(rows, dtype=np.int64)
