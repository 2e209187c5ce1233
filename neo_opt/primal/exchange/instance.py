"""A problem as the plain arrays that the compiled local search takes.

A chain of must-links becomes one point, at the chain's mean, that counts for all of its rows.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from neo_opt import _cost
from neo_opt._types import Bools, Floats, Ints, Members
from neo_opt.model.cover import memberships
from neo_opt.model.kernels import Kernel, as_dense
from neo_opt.model.problem import Problem
from neo_opt.primal.centres import surcharges

# What a row of `PointData.data` holds.
DENSE_POINTS, SPARSE_POINTS, KERNEL = range(3)

_MOST_DENSE = 10_000_000

POINT = np.dtype(
    [
        ("weight", "f8"),
        ("norm", "f8"),  # Kᵢᵢ
        ("scatter", "f8"),  # within the chain, plus surcharges: each of its clusters pays it
        ("first", "u8"),  # its row of `data`; unsigned, so that loops over it vectorise
        ("last", "u8"),
        ("first_apart", "i4"),  # its row of `apart`
        ("last_apart", "i4"),
        ("size", "i4"),  # the length of the chain
        ("size_rank", "i4"),  # among the lengths that occur
        ("low", "i4"),  # the fewest clusters that it may lie in
        ("high", "i4"),
    ]
)
# What limits the clusters' sums of one measure of the points: their size, their weight, or a row.
LIMIT = np.dtype(
    [
        ("low", "f8"),
        ("high", "f8"),
        ("max_jaccard", "f8"),
        ("longest", "f8"),  # the most that one point changes a sum
    ]
)


class PointData(NamedTuple):
    """The points, their rows of X or K (with no `indices` if dense), and their cannot-links.

    Attributes
    ----------
    measures, limits : arrays of shapes (m, n) and (m,)
        Those with a limit on the Jaccard index come first.
    least_scale : float
        Is added to the magnitude of a cluster's cost, in which surcharges may cancel all else.
    """

    points: NDArray[Any]
    layout: int
    indices: Ints
    data: Floats
    width: int
    apart: Ints
    measures: Floats
    limits: NDArray[Any]
    min_size: float
    max_size: float
    least_scale: float
    delta_work: int


class Scope(NamedTuple):
    """Some rows of a problem, with the bounds on their counts and with budgets of their own."""

    rows: Ints
    low: Ints
    high: Ints
    total: int
    covered: int

    @classmethod
    def whole(cls, problem: Problem) -> Scope:
        total, covered = problem.budgets.total, problem.budgets.covered
        low, high = problem.constraints.implied_counts(problem.budgets)
        return cls(np.arange(problem.n), low, np.minimum(high, 1 + total - covered), total, covered)


@dataclass(frozen=True, eq=False)
class Encoding:
    """An instance, and the way between its points and the n rows of the problem.

    Attributes
    ----------
    places : array
        The point of the instance that stands for each row of the scope.
    """

    instance: PointData
    scope: Scope
    places: Ints
    n: int

    @classmethod
    def of(cls, problem: Problem, scope: Scope | None = None) -> Encoding:
        """The points are shuffled, since a sweep must meet those of all clusters by turns."""
        scope, constraints = scope or Scope.whole(problem), problem.constraints
        rows, chains = scope.rows, np.arange(len(scope.rows))
        if len(constraints.together):
            chains = np.unique(constraints.components()[rows], return_inverse=True)[1]
        places = np.random.default_rng(0).permutation(chains.max() + 1)[chains]
        points = np.zeros(places.max() + 1, POINT)
        points["size"], points["high"] = np.bincount(places), problem.k
        points["size_rank"] = np.unique(points["size"], return_inverse=True)[1]
        np.maximum.at(points["low"], places, scope.low.astype(np.int32))
        np.minimum.at(points["high"], places, scope.high.astype(np.int32))

        place_of = np.full(problem.n, -1)
        place_of[rows] = places
        pairs = place_of[constraints.apart]
        pairs = pairs[pairs.min(axis=1) >= 0]
        apart = memberships(pairs.ravel(), pairs[:, ::-1].ravel(), (len(points),) * 2)
        points["first_apart"], points["last_apart"] = apart.indptr[:-1], apart.indptr[1:]

        geometry = _fill_data(problem, rows, places, points)
        charged = _centred_surcharges(problem)[rows]
        charged *= points["weight"].sum() / problem.weights[rows].sum()
        points["scatter"] += np.bincount(places, charged)
        instance = PointData(
            points,
            *geometry,
            apart.indices.astype(np.uint32),
            *_measures(problem, rows, places),
            float(constraints.min_size),
            float(constraints.max_size),
            float(abs(charged).mean()),
            delta_work(problem),
        )
        return cls(instance, scope, places, problem.n)

    def encode(self, members: Members) -> Bools:
        """Memberships as a dense array, a row a cluster. A chain goes where any of its rows is."""
        rows, clusters = members[self.scope.rows].nonzero()
        inside = np.zeros((members.shape[1], len(self.instance.points)), bool)
        inside[clusters, self.places[rows]] = True
        return inside

    def decode(self, inside: Bools) -> Members:
        """The inverse of `encode`."""
        clusters, rows = np.nonzero(inside[:, self.places])
        return memberships(self.scope.rows[rows], clusters, (self.n, len(inside)))


def delta_work(problem: Problem) -> int:
    """The nominal nanoseconds that it takes to evaluate one move."""
    kernel = problem.kernel
    return _cost.delta_work(kernel.size // problem.n * kernel.rows[1], is_sparse=kernel.is_sparse)


def sweep_work(problem: Problem) -> float:
    """The nominal seconds of a sweep over all points and clusters."""
    return _cost.sweep_work(delta_work(problem), problem.n, problem.k)


def fits_in_memory(problem: Problem) -> bool:
    """Whether the search of all clusters at once, with its k × n arrays, is within reason."""
    return problem.n * problem.k <= (1e9 if problem.kind == "points" else 1e8)


def _centred_surcharges(problem: Problem) -> Floats:
    """A constant in the user's costs ranks no covers, and would pass for the scale of a move."""
    if problem.kind != "quadratic":
        return surcharges(problem)
    weights = problem.weights
    as_one = problem.d.sum() - weights @ (problem.kernel @ weights) / weights.sum()
    return surcharges(problem) - as_one / problem.n


def _measures(problem: Problem, rows: Ints, places: Ints) -> tuple[Floats, NDArray[Any]]:
    """The instance's `measures` and `limits`. Rounding lets pass every cover that meets them."""
    constraints = problem.constraints
    least = constraints.min_size if constraints.min_size > 1 else 0
    found: list[tuple[Floats, float, float, float]]
    found = [(np.ones(len(rows)), least, float(constraints.max_size), constraints.max_jaccard)]
    if constraints.max_weighted_jaccard < 1:
        weights = -summable(-problem.weights[rows])[0]
        found.append((weights, -np.inf, np.inf, constraints.max_weighted_jaccard))
    for row in constraints.linear_rows():
        values, unit = summable(row.a[rows])
        found.append((values, -np.inf, row.b / unit, 1.0))
    found.sort(key=lambda measure: measure[3] == 1)
    measures = np.array([np.bincount(places, values) for values, *_ in found], np.float64)
    limits = [
        (low, high, min(alike * (1 + 1e-12), 1), abs(values).max())  # so that 29/100 meets 0.29
        for values, (_, low, high, alike) in zip(measures, found, strict=True)
    ]
    return measures, np.array(limits, LIMIT)


def summable(values: Floats) -> tuple[Floats, float]:
    """The values in a unit near their mean magnitude, rounded down until all sums are exact."""
    unit = 2.0 ** round(math.log2(abs(values).sum() / max(np.count_nonzero(values), 1) or 1))
    grid = 2.0 ** (len(values).bit_length() - 52)
    return np.floor(values / unit / grid) * grid, unit


def _fill_data(
    problem: Problem, rows: Ints, places: Ints, points: NDArray[Any]
) -> tuple[int, Ints, Floats, int]:
    """Fill in the points' geometry, and return the instance's `layout` to `width`."""
    weights = problem.weights[rows] / problem.weights[rows].max()
    weights /= weights.mean()
    points["weight"] = np.bincount(places, weights)
    if len(points) == len(rows):
        kernel = problem.kernel.subset(rows[np.argsort(places)])
    else:
        kernel = problem.kernel.subset(rows)
        chains = memberships(np.arange(len(rows)), places, (len(rows), len(points)))
        points["scatter"] = _chain_scatter(kernel, weights, places)
        kernel = kernel.mixed(sparse.csr_array(chains.T * weights / points["weight"][:, None]))
    points["norm"], (stored, is_factor) = kernel.diagonal(), kernel.rows
    width = stored.shape[1]
    if is_factor and len(points) * width <= min(8 * stored.size, _MOST_DENSE):
        stored = as_dense(stored)  # which is as fast, and keeps the digits of large entries
    if not isinstance(stored, np.ndarray):
        indptr, indices, data = stored.indptr, stored.indices, stored.data
    else:
        indptr, indices, data = width * np.arange(len(points) + 1), np.empty(0), stored.ravel()
    points["first"], points["last"] = indptr[:-1], indptr[1:]
    layout = KERNEL if not is_factor else SPARSE_POINTS if sparse.issparse(stored) else DENSE_POINTS
    return layout, indices.astype(np.uint32), np.require(data, np.float64, ["C", "W"]), width


def _chain_scatter(kernel: Kernel, weights: Floats, places: Ints) -> Floats:
    """The scatter of every chain. Measuring from its heaviest row keeps the digits."""
    order = np.lexsort((-weights, places))
    is_first = np.diff(places[order], prepend=-1) > 0
    others, identity = order[~is_first], sparse.eye_array(len(places), format="csr")
    offsets = kernel.mixed(identity[others] - identity[order[is_first][places[others]]])
    volumes, entries = np.bincount(places, weights), (places[others], np.arange(len(others)))
    shares = sparse.csr_array(
        (weights[others] / volumes[entries[0]], entries), shape=(len(volumes), len(others))
    )
    return volumes * (shares @ offsets.diagonal() - offsets.quadratic(shares))
