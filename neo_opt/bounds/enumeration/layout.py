"""A problem as the search sees it: dense, and in the order in which its points are decided.

Bounds stay valid in floating point because each term is lowered before it enters a sum. A term
passes through fewer than 8n + 2k + 32 roundings on its way into a table and from there into the
bound of a cover. Lowered by that many unit roundoffs of its own size, it outweighs its share of the
error, in whatever order the sum is taken (Higham, 2002, §4.2). The loss is relative to the terms of
each bound, so a far point costs nothing to the covers that leave it out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from neo_opt._types import Floats, Ints
from neo_opt.bounds.enumeration.decisions import Rules, least_sums
from neo_opt.checker import GRAPH_OBJECTIVES
from neo_opt.model.budgets import Budgets
from neo_opt.model.kernels import as_dense
from neo_opt.model.problem import Problem

EPSILON = float(np.finfo(float).eps)
TINY, HUGE = 1e-300, 1e300


class Points(NamedTuple):
    """The points, in the order in which they are decided, and their multipliers."""

    pairs: Floats  # lowered; a cluster u costs uᵀ pairs u / 2wᵀu. For points, wᵢwⱼ‖xᵢ − xⱼ‖²
    weights: Floats
    lightest: Floats  # [t, j]: the least weight of j points from t on
    heaviest: Floats
    multipliers: Floats
    alone: Floats  # [t, j]: a bound on scatter less multipliers, for j of the points from t on
    scratch: Floats
    error: float  # the share by which terms are lowered


class Links(NamedTuple):
    """Edges with tail < head, sorted by tail, so that those among free nodes come last."""

    tails: Ints
    heads: Ints
    links: Floats  # twice the weight, as links(C, C) counts an edge, and raised for rounding
    first_edge: Ints  # of each tail
    shares: Floats  # [cluster, edge]: the tail's share when last balanced, as a warm start
    ratio: float  # guesses at links(C, C) / w(C) and at w(C), which only steer the shares
    weight: float
    loads: Floats  # scratch
    orders: Ints  # scratch, in two rows

    @classmethod
    def of(cls, adjacency: Floats, k: int, weight: float) -> Links:
        """The edges of a dense adjacency matrix; there are none in a matrix of zeros."""
        upper = sparse.csr_array(np.triu(adjacency))
        tails, heads = (ends.astype(np.int64) for ends in upper.tocoo().coords)
        first_edge, shares = upper.indptr.astype(np.int64), np.tile(upper.data, (k, 1))
        scratch = np.empty(len(adjacency)), np.empty((2, len(adjacency)), np.int64)
        return cls(tails, heads, 2 * upper.data, first_edge, shares, 1.0, weight, *scratch)


@dataclass(frozen=True)
class Layout:
    """The data of the bounds.

    Attributes
    ----------
    order
        The problem's point at each place.
    floor
        No cover costs less.
    """

    budgets: Budgets
    order: Ints
    points: Points
    graph: Links
    rules: Rules
    min_size: int
    floor: float

    @classmethod
    def of(cls, problem: Problem) -> Layout | None:
        """Lay out a problem, or return None if its numbers span more than a float can."""
        problem = problem.balanced()
        # A common factor of `pairs` and `weights` cancels, and this one keeps both in range.
        shares = np.ldexp(problem.weights, -np.frexp(problem.weights.max())[1])
        if shares.min() < TINY:
            return None
        if problem.kind in ("points", "kernel"):
            distances = problem.distances()
            signs, error = np.sign(distances), (problem.data.shape[1] + 8) * EPSILON
            pairs = np.where((distances > 0) & (distances < TINY), 0, distances)
            pairs *= np.minimum.outer(problem.weights, problem.weights)
            pairs *= np.maximum.outer(shares, shares)
        else:
            (pairs, signs), error = _form_pairs(problem, shares), EPSILON
        pairs -= (error + _relative_error(problem)) * abs(pairs)
        pairs = np.where(abs(pairs) < TINY, np.minimum(signs, 0) * TINY, pairs)
        # To cap a cost is to lower it, which is safe. Within the cap, no bound overflows.
        cap = HUGE / (problem.n * problem.k) ** 3 * shares.min() * np.maximum.outer(shares, shares)
        if (pairs < -cap).any():
            return None
        is_of_links = problem.kind in ("normalized_cut", "ratio_association")
        links = -pairs / 2 if is_of_links else np.zeros_like(pairs)
        # No feasible cluster holds a pair that must be apart, so any cost for it is valid.
        i, j = problem.constraints.apart.T
        pairs[i, j] = pairs[j, i] = 4 * problem.k * abs(pairs).sum()
        floor = max(problem.floor, 0.0 if signs.min() >= 0 else -np.inf)
        if problem.graph is None:
            order = _farthest_first(problem.distances())
        else:
            order = _hubs_first(problem.adjacency.toarray())
        return cls._of(problem, order, np.minimum(pairs, cap), shares, links, floor)

    @classmethod
    def without_costs(cls, problem: Problem) -> Layout:
        """Every cover costs 0. The most constrained points come first, so conflicts show early."""
        n, given = problem.n, problem.constraints
        links = np.bincount(np.vstack([given.together, given.apart]).ravel(), minlength=n)
        order = np.argsort(given.high - given.low - links, kind="stable")
        return cls._of(problem, order, np.zeros((n, n)), np.ones(n), np.zeros((n, n)), 0.0)

    @classmethod
    def _of(
        cls, problem: Problem, order: Ints, pairs: Floats, w: Floats, links: Floats, floor: float
    ) -> Layout:
        budgets, given, n, k = problem.budgets, problem.constraints, problem.n, problem.k
        order = _chains_adjacent(order, given.components())
        both, w = np.ix_(order, order), w[order]
        largest = min(given.max_size, budgets.total - (k - 1) * given.min_size)
        points = Points(
            pairs[both],
            w,
            least_sums(w),
            -least_sums(-w),
            multipliers=np.zeros(n),
            alone=np.full((n + 1, max(largest, 1) + 1), np.inf),
            scratch=np.empty(n),
            error=_relative_error(problem),
        )
        graph = Links.of(links[both], k, float(w.mean()) * budgets.total / k)
        rules = Rules.of(given, budgets, order, points.error)
        return cls(budgets, order, points, graph, rules, given.min_size, floor)

    def covering(self) -> Floats:
        """[t, j]: the least sum of the multipliers of j points from t on."""
        return least_sums(self.points.multipliers * (1 - self.points.error))

    def allowed(self, table: Floats) -> Floats:
        """A table by size, in which clusters that are too small cannot be had."""
        return np.where(np.arange(len(table)) < self.min_size, np.inf, table)


def _relative_error(problem: Problem) -> float:
    """The share by which a term is lowered."""
    return (4 * problem.n + problem.k + 16) * EPSILON


def _form_pairs(problem: Problem, shares: Floats) -> tuple[Floats, Floats]:
    """cᵢwⱼ + cⱼwᵢ − 2Rᵢⱼ for the cost cᵀu − uᵀRu / wᵀu, and −1 where that may be negative."""
    R, c = as_dense(problem.data), problem.d
    if problem.graph is not None:
        cut, within = GRAPH_OBJECTIVES[problem.kind]
        R = (cut + within) * R - cut * np.diag([math.fsum(row) for row in R])
    linear = np.outer(c, shares)
    linear -= 4 * EPSILON * abs(linear)  # as the sum may cancel, its terms are lowered
    pairs = linear + linear.T - 2 * np.ldexp(R, -np.frexp(problem.weights.max())[1])
    return pairs, -1.0 * ((R != 0) | np.logical_or.outer(c, c))


def _farthest_first(distances: Floats) -> Ints:
    """Each next point is the farthest from those before: a wrong decision then costs at once."""
    order = np.empty(len(distances), np.int64)
    nearest = distances.mean(axis=1)
    for place in range(len(order)):
        point = order[place] = nearest.argmax()
        nearest = np.minimum(nearest, distances[point]) if place else distances[point].copy()
        nearest[point] = -np.inf
    return order


def _hubs_first(adjacency: Floats) -> Ints:
    """Each next node has the most weight to free nodes: no edge is split once none is left."""
    order = np.empty(len(adjacency), np.int64)
    score = 1.1 * adjacency.sum(axis=1)
    for place in range(len(order)):
        node = order[place] = score.argmax()
        score -= adjacency[node]
        score[node] = -np.inf
    return order


def _chains_adjacent(order: Ints, chains: Ints) -> Ints:
    """The order in which the points of each must-link chain follow its first."""
    first = np.unique(chains[order], return_index=True)[1]
    return order[np.argsort(first[chains[order]], kind="stable")]
