"""A problem as the search sees it: dense, and in the order in which its points are decided."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from neo_opt._types import Floats, Ints
from neo_opt.bounds.enumeration.links import Links
from neo_opt.bounds.enumeration.scatter import Points
from neo_opt.errors import InputError
from neo_opt.model.budgets import Budgets
from neo_opt.model.kernels import FeatureKernel
from neo_opt.model.problem import Problem

EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Layout:
    """The data of the bounds.

    Attributes
    ----------
    order
        The problem's point at each place.
    floor
        No cover costs less.
    zero
        The objective from which a gap is measured.
    noise
        The allowance for digits that the data lose by cancellation, in units of the objective.
    """

    budgets: Budgets
    order: Ints
    points: Points
    graph: Links
    floor: float
    zero: float
    noise: float

    @classmethod
    def of(cls, problem: Problem) -> Layout:
        """Lay out a problem, with no prices yet."""
        budgets, n, k, w = problem.budgets, problem.n, problem.k, problem.weights
        if problem.graph is None:
            adjacency = np.zeros((n, n))
            distances, noise = _distances(problem)
            # A common factor of `pairs` and `weights` cancels, and this one keeps both in range.
            w = np.ldexp(w, -np.frexp(w.max())[1])
            order, pairs = _farthest_first(distances), distances * np.outer(w, problem.weights)
        else:
            adjacency = problem.adjacency.toarray()
            order, pairs = _hubs_first(adjacency), -2 * adjacency
            noise = EPSILON * n * k * float(np.max(adjacency.sum(axis=1) / w))
        if not np.abs(pairs).max() < np.finfo(float).max / (n * k) ** 3:
            raise InputError("the exact search would overflow; scale the data or the weights down")
        both, w = np.ix_(order, order), w[order]
        alone = np.full((n + 1, min(n, budgets.total - k + 1) + 1), np.inf)
        points = Points(pairs[both], w, least_sums(w), -least_sums(-w), np.zeros(n), alone)
        graph = Links.of(adjacency[both], k, float(w.mean()) * budgets.total / k)
        zero = problem.floor if problem.kind == "normalized_cut" else 0.0
        return cls(budgets, order, points, graph, problem.floor, zero, noise)


def least_sums(values: Floats) -> Floats:
    """[t, j]: the least sum of j of the values from t on; infinite if there are fewer."""
    n = len(values)
    later = np.where(np.arange(n) >= np.arange(n + 1)[:, None], values, np.inf)
    return np.hstack([np.zeros((n + 1, 1)), np.sort(later, axis=1).cumsum(axis=1)])


def _distances(problem: Problem) -> tuple[Floats, float]:
    """Squared distances, which an indefinite kernel may make negative, and their noise."""
    kernel = problem.kernel
    if isinstance(kernel, FeatureKernel) and isinstance(kernel.features, np.ndarray):
        return cdist(kernel.features, kernel.features, "sqeuclidean"), 0.0
    K = kernel.dense
    scale = float(problem.weights @ np.abs(K).max(axis=1))
    return np.add.outer(K.diagonal(), K.diagonal()) - 2 * K, 8 * EPSILON * problem.k * scale


def _farthest_first(distances: Floats) -> Ints:
    """Each next point is the farthest from those before: a wrong decision then costs at once."""
    order = np.empty(len(distances), np.int64)
    nearest = distances.sum(axis=1)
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
