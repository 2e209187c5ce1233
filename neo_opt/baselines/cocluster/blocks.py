"""The NEO-CC iteration (Whang 2015, Algorithm 7), from block sums.

With V fixed, row i enters the objective only through Sᵢⱼ, its sum over column cluster j, and eᵢ,
its sum of squares over all column memberships. If M holds the block means and bⱼ is the size of
column cluster j, then row i costs

    wᵢ (eᵢ − 2 Σⱼ Sᵢⱼ M_qj + Σⱼ bⱼ M_qj²)

in row cluster q. The columns are the rows of the transpose.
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
from neo_opt.model.budgets import Budgets
from neo_opt.model.kernels import as_dense
from neo_opt.primal.assignment import BLOCK, Pairs, scan_block, select
from neo_solvers import Status, Step
from neo_solvers.trace import Record

_FEW = 16


class Covers(NamedTuple):
    """The memberships U of the rows and V of the columns."""

    rows: Members
    columns: Members

    def replaced(self, side: int, members: Members) -> Covers:
        """With other memberships for the rows (side 0) or the columns (side 1)."""
        return self._replace(**{self._fields[side]: members})


@dataclass(frozen=True, eq=False)
class Profiles:
    """The rows as the column clusters see them: S, e and b, and the weights w."""

    sums: Matrix
    energy: Floats
    breadths: Floats
    weights: Floats

    def means(self, members: Members) -> Floats:
        """The k × l block means; 0 for an empty block."""
        return self._blocks(members)[0]

    def objective(self, members: Members) -> float:
        """The squared distances from every block's entries to its mean."""
        means, areas = self._blocks(members)
        energy = np.sum(self.weights * self.energy * np.diff(members.indptr))
        return max(float(energy - np.sum(areas * means**2)), 0.0)

    def distances(self, means: Floats) -> Floats:
        """The n × k costs at weight 1."""
        return self.energy[:, None] - 2 * (self.sums @ means.T) + means**2 @ self.breadths

    def reassigned(self, members: Members, budgets: Budgets) -> Members:
        """The best feasible memberships for the block means of these. No n × k array is formed."""
        means = self.means(members)
        shifts, offsets = means**2 @ self.breadths, self.weights * self.energy

        def scan(start: int, stop: int, limit: float) -> tuple[Pairs, Pairs]:
            products = np.ascontiguousarray(-2 * means @ self.sums[start:stop].T)
            return scan_block(products, shifts, offsets, self.weights, start, limit)

        return select(scan, budgets, BLOCK // budgets.k + 1).members

    def _blocks(self, members: Members) -> tuple[Floats, Floats]:
        """The mean and the weighted area of each block."""
        clusters = _weighted(members, self.weights)
        totals = as_dense(clusters.T @ self.sums)
        areas = np.outer(np.ones(len(self.weights)) @ clusters, self.breadths)
        return totals / np.where(areas, areas, 1), areas


@dataclass(frozen=True, eq=False)
class Side:
    """The rows of a matrix, with their weights and those of its columns."""

    matrix: Matrix
    weights: Floats
    column_weights: Floats

    @cached_property
    def _squares(self) -> Matrix:
        return self.matrix**2

    def scaled(self) -> Matrix:
        """The matrix in which the weights of the rows are all 1."""
        return sparse.diags_array(np.sqrt(self.weights), format="csr") @ self.matrix

    def transposed(self) -> Side:
        """The other side."""
        matrix = self.matrix.T if isinstance(self.matrix, np.ndarray) else self.matrix.T.tocsr()
        return Side(matrix, self.column_weights, self.weights)

    def profiles(self, columns: Members) -> Profiles:
        """The rows, summed over these column clusters."""
        clusters = _weighted(columns, self.column_weights)
        sums = self.matrix @ clusters
        if not isinstance(sums, np.ndarray) and sums.nnz > np.prod(sums.shape) / 4:
            sums = sums.toarray()
        energy = self._squares @ clusters.sum(axis=1)
        return Profiles(sums, energy, clusters.sum(axis=0), self.weights)


def descent(
    sides: tuple[Side, Side], budgets: tuple[Budgets, Budgets], start: Covers, tol: float
) -> Iterator[Step[Covers]]:
    """Update rows and columns in turn, until a round of both gains at most the share `tol`.

    The first step is the start, or what one round makes of it if it is not feasible.
    """
    covers, objectives = list(start), []
    for turn in count():
        side = turn % 2
        profiles = sides[side].profiles(covers[1 - side])
        if turn == 0 and _feasible(covers, budgets):
            objectives.append(profiles.objective(covers[side]))
            yield Step(start, {"objective": objectives[0], "updated": "start"})
        members = profiles.reassigned(covers[side], budgets[side])
        objective = profiles.objective(members)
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


def centred(matrix: Matrix) -> tuple[Matrix, float]:
    """The matrix less a typical entry, and that entry: no objective changes, and digits are kept.

    A sparse matrix moves only if it stores every entry.
    """
    if matrix.size < np.prod(matrix.shape):
        return matrix, 0.0
    entries = as_dense(matrix)
    shift = float(np.median(entries.flat[:: 1 + entries.size // 10_007]))
    return entries - shift, shift


def _feasible(covers: list[Members], budgets: tuple[Budgets, Budgets]) -> bool:
    return not any(map(Budgets.violations, budgets, covers))


def _weighted(members: Members, weights: Floats) -> Matrix:
    """WU. Products with a few clusters are several times faster if it is dense."""
    if members.shape[1] <= _FEW:
        return members.toarray() * weights[:, None]
    entries = np.repeat(weights, np.diff(members.indptr)), members.indices, members.indptr
    return sparse.csr_array(entries, shape=members.shape)
