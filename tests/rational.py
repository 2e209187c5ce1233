"""Tiny problems whose numbers span many orders of magnitude, and their truth in fractions."""

import itertools
import warnings
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from scipy import sparse

import neo_opt as neo
from tests.truth import Tiny

FAMILIES = (
    "far_point",
    "far_groups",
    "every_scale",
    "sparse_far_point",
    "sparse_times",
    "kernel",
    "sparse_kernel",
    "extreme_weights",
    "uneven_weights",
    "extreme_edges",
    "uneven_edges",
    "affinities",
)


@dataclass
class Rational(Tiny):
    """A `Tiny` whose costs are exact for the floats that were given."""

    @cached_property
    def cluster_costs(self):
        """The cost of each cluster, whose bits are its members."""
        n = len(self.data)
        exact = np.vectorize(Fraction, otypes=[object])
        data, w = exact(self.data), exact(self.weights)
        K = data @ data.T if self.kind == "points" else data
        costs = [Fraction(0)]
        for bits in range(1, 2**n):
            rows = [i for i in range(n) if bits >> i & 1]
            block, v = K[np.ix_(rows, rows)], w[rows]
            if self.kind in ("points", "kernel"):
                costs.append(v @ block.diagonal() - v @ block @ v / v.sum())
            elif self.kind == "quadratic":
                costs.append(exact(self.costs)[rows].sum() - block.sum() / v.sum())
            elif self.kind in ("ratio_cut", "modularity_density"):
                cut = K[rows].sum() - block.sum()
                costs.append((cut - block.sum() * (self.kind != "ratio_cut")) / len(rows))
            else:
                size = K[rows].sum() if self.kind == "normalized_cut" else len(rows)
                costs.append(-block.sum() / size)
        return np.array(costs)

    def objective(self, cover):
        return sum(self.cluster_costs[sum(1 << int(i) for i in rows)] for rows in cover.indices())

    def optimum(self):
        return self.cluster_costs[self.covers()].sum(axis=1).min(initial=np.inf)

    def gap(self, objective, bound):
        size = abs(objective + self.problem.k * (self.kind == "normalized_cut"))
        return 0 if objective <= bound else (objective - bound) / size if size else np.inf


def wide(seed, family=None):
    """A problem of one of the families, with 6 or 7 points and perhaps room for an outlier."""
    rng = np.random.default_rng(seed)
    family = family or FAMILIES[seed % len(FAMILIES)]
    k = int(rng.choice([2, 2, 3]))
    n = 9 - k
    covered, total = n - int(rng.integers(0, 2)), n + int(rng.integers(0, 3))
    budgets = k, (total - n) / n, (n - covered) / n
    X, weights = rng.uniform(0, 5, (n, 2)), np.ones(n)

    if family in ("extreme_edges", "uneven_edges", "affinities"):
        kind = "ratio_association" if rng.random() < 0.25 else "normalized_cut"
        A = _adjacency(family, X, rng)
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            problem = neo.Problem.from_graph(A, *budgets, objective=kind)
        return Rational(problem, kind, A, weights, total, covered)

    if family in ("far_point", "sparse_far_point", "kernel", "sparse_kernel"):
        X = np.round(X)  # so that the products of the near points are exact
        X[rng.integers(n), 0] = 10.0 ** rng.integers(8, 38)
    elif family == "far_groups":
        X += rng.integers(0, k, (n, 1)) * 10.0 ** rng.integers(8, 15)
    elif family == "every_scale":
        X *= 10 ** rng.uniform(-15, 15, (n, 1))
    elif family == "sparse_times":
        X[:, 0] = np.where(rng.permutation(n) < 3, 1.7e9 + X[:, 0], 0)
    elif family == "extreme_weights":
        weights = rng.uniform(0.5, 2, n) * rng.choice([1e-170, 1e160, 1e170])
    elif family == "uneven_weights":
        weights = 10 ** rng.uniform(-15, 15, n)
    kind, data = ("kernel", X @ X.T) if "kernel" in family else ("points", X)
    state = neo.Problem.from_kernel if kind == "kernel" else neo.Problem.from_points
    is_sparse = "sparse" in family or ("weights" in family and rng.random() < 0.5)
    problem = state(sparse.csr_array(data) if is_sparse else data, *budgets, weights=weights)
    return Rational(problem, kind, data, weights, total, covered)


def _adjacency(family, X, rng):
    n = len(X)
    if family == "affinities":
        X[: rng.integers(1, 3), 0] += rng.uniform(8, 20)
        return np.exp(-((X[:, None] - X) ** 2).sum(axis=2)) * (1 - np.eye(n))
    A = np.triu(rng.random((n, n)) < 0.4, 1).astype(float)
    for i, j in itertools.pairwise(range(n)):
        A[i, j] = 1
    if family == "extreme_edges":
        A *= rng.uniform(0.5, 2, (n, n)) * rng.choice([1e-170, 1e170])
    else:
        A *= 10 ** rng.uniform(-15, 15, (n, n))
    return A + A.T
