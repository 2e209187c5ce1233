"""The NEO-CC iteration (Whang 2015, Algorithm 7), from block sums.

With V fixed, row i enters the objective only through Sᵢⱼ, its sum over column cluster j, and eᵢ,
its sum of squares over all column memberships. If M holds the block means and bⱼ is the size of
column cluster j, then row i costs

    wᵢ (eᵢ − 2 Σⱼ Sᵢⱼ M_qj + Σⱼ bⱼ M_qj²)

in row cluster q. The columns are the rows of the transpose. Where these sums lose their digits to
cancellation, the slower formulas of `residues` are used instead.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo_opt._types import Floats, Matrix, Members
from neo_opt.baselines.cocluster.residues import block_means, row_distances
from neo_opt.model.budgets import Budgets
from neo_opt.model.kernels import as_dense
from neo_opt.primal.assignment import BLOCK, Pairs, assign, scan_block, select
from neo_solvers import Status, Step
from neo_solvers.trace import Record

_FEW = 16  # clusters, up to which memberships are made dense
# An objective below this share of the sum of squares has lost too many digits to cancellation.
_CANCELLATION = 1e-5


class Covers(NamedTuple):
    """The memberships U of the rows and V of the columns."""

    rows: Members
    columns: Members

    def replaced(self, side: int, members: Members) -> Covers:
        """With other memberships for the rows (side 0) or the columns (side 1)."""
        return self._replace(**{self._fields[side]: members})


@dataclass(frozen=True, eq=False)
class Profiles:
    """The rows summed over the column clusters: S, e and b, and the weights w."""

    sums: Matrix
    squares: Floats
    sizes: Floats
    weights: Floats

    def objective(self, members: Members) -> float | None:
        """The squared distances from every block's entries to its mean; None if too imprecise."""
        means, areas = self._blocks(members)
        squares = np.sum(self.weights * self.squares * np.diff(members.indptr))
        objective = float(squares - np.sum(areas * means**2))
        return objective if objective > _CANCELLATION * squares else None

    def reassigned(self, members: Members, budgets: Budgets) -> Members:
        """The best feasible memberships for the block means of these. No n × k array is formed."""
        means = self._blocks(members)[0]
        shifts, offsets = means**2 @ self.sizes, self.weights * self.squares

        def scan(start: int, stop: int, limit: float) -> tuple[Pairs, Pairs]:
            products = np.ascontiguousarray(-2 * means @ self.sums[start:stop].T)
            return scan_block(products, shifts, offsets, self.weights, start, limit)

        return select(scan, budgets, BLOCK // budgets.k + 1).members

    def _blocks(self, members: Members) -> tuple[Floats, Floats]:
        """The mean and the weighted area of each block."""
        clusters = _weighted(members, self.weights)
        totals = as_dense(clusters.T @ self.sums)
        areas = np.outer(np.ones(len(self.weights)) @ clusters, self.sizes)
        return totals / np.where(areas, areas, 1), areas


@dataclass(frozen=True, eq=False)
class Side:
    """The rows of a matrix, with their weights and those of its columns.

    `matrix` is `given` minus a typical entry.
    """

    given: Matrix
    matrix: Matrix
    weights: Floats
    column_weights: Floats

    @classmethod
    def of(cls, given: Matrix, weights: Floats) -> Side:
        """The rows, moved so that their sums of squares are small. No objective changes.

        A sparse matrix moves only if it stores every entry.
        """
        matrix = given
        if given.size == np.prod(given.shape):
            entries = as_dense(given)
            matrix = entries - np.median(entries.flat[:: 1 + entries.size // 10_007])
        return cls(given, matrix, weights, np.ones(given.shape[1]))

    @cached_property
    def _squares(self) -> Matrix:
        return self.matrix**2

    def scaled(self) -> Matrix:
        """The matrix in which the weights of the rows are all 1."""
        return sparse.diags_array(np.sqrt(self.weights), format="csr") @ self.matrix

    def transposed(self) -> Side:
        """The other side."""
        given = _transposed(self.given)
        matrix = given if self.matrix is self.given else _transposed(self.matrix)
        return Side(given, matrix, self.column_weights, self.weights)

    def blocks(self, rows: Members, columns: Members) -> tuple[Floats, float]:
        """The block means and the objective, to the precision of the entries as given."""
        return block_means(self.given, self.weights, self.column_weights, rows, columns)

    def reassigned(self, rows: Members, columns: Members, budgets: Budgets) -> Members:
        """As `Profiles.reassigned`, from differences."""
        means = self.blocks(rows, columns)[0]
        distances = row_distances(self.given, self.column_weights, columns, means)
        return assign(self.weights[:, None] * distances, budgets)

    def profiles(self, columns: Members) -> Profiles:
        """The rows, summed over these column clusters."""
        clusters = _weighted(columns, self.column_weights)
        sums = self.matrix @ clusters
        if not isinstance(sums, np.ndarray) and sums.nnz > np.prod(sums.shape) / 4:
            sums = sums.toarray()
        squares = self._squares @ clusters.sum(axis=1)
        return Profiles(sums, squares, clusters.sum(axis=0), self.weights)


def descent(
    sides: tuple[Side, Side], budgets: tuple[Budgets, Budgets], start: Covers, tol: float
) -> Iterator[Step[Covers]]:
    """Update rows and columns in turn, until a round of both gains at most the share `tol`.

    The first step is the start, or what one round makes of it if it is not feasible.
    """
    covers, objectives, cancels = list(start), [], False

    def measured(profiles: Profiles, side: int, members: Members) -> tuple[float, bool]:
        if (objective := profiles.objective(members)) is not None:
            return objective, False
        return sides[0].blocks(*Covers(*covers).replaced(side, members))[1], True

    for turn in count():
        side = turn % 2
        profiles = sides[side].profiles(covers[1 - side])
        if turn == 0 and _feasible(covers, budgets):
            objective, cancels = measured(profiles, side, covers[side])
            objectives.append(objective)
            yield Step(start, {"objective": objective, "updated": "start"})
        if cancels:
            members = sides[side].reassigned(covers[side], covers[1 - side], budgets[side])
        else:
            members = profiles.reassigned(covers[side], budgets[side])
        objective, cancels = measured(profiles, side, members)
        # Only rounding error can make a step rise, and such a step is not taken.
        if objectives and objective > objectives[-1]:
            members, objective = covers[side], objectives[-1]
        covers[side] = members
        if objectives or _feasible(covers, budgets):
            objectives.append(objective)
            settled = len(objectives) > 2 and objectives[-3] - objective <= tol * objective
            record: Record = {"objective": objective, "updated": Covers._fields[side]}
            yield Step(Covers(*covers), record, Status.CONVERGED if settled else None)
            if settled:
                return


def _transposed(matrix: Matrix) -> Matrix:
    return matrix.T if isinstance(matrix, np.ndarray) else matrix.T.tocsr()


def _feasible(covers: list[Members], budgets: tuple[Budgets, Budgets]) -> bool:
    return not any(map(Budgets.violations, budgets, covers))


def _weighted(members: Members, weights: Floats) -> Matrix:
    """WU. Products with a few clusters are several times faster if it is dense."""
    if members.shape[1] <= _FEW:
        return members.toarray() * weights[:, None]
    entries = np.repeat(weights, np.diff(members.indptr)), members.indices, members.indptr
    return sparse.csr_array(entries, shape=members.shape)
