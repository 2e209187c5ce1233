"""Independent truth for tiny problems: objectives from their definitions, optima by brute force."""

import itertools
from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

import neo_opt as neo

KINDS = ("points", "kernel", "normalized_cut", "ratio_association")


@dataclass
class Tiny:
    """A problem, and the raw data from which its truth is worked out without the package."""

    problem: neo.Problem
    kind: str
    data: np.ndarray
    weights: np.ndarray
    total: int
    covered: int

    def cluster_cost(self, inside):
        w = self.weights[inside]
        if self.kind == "points":
            points = self.data[inside]
            return w @ ((points - w @ points / w.sum()) ** 2).sum(axis=1)
        block = self.data[np.ix_(inside, inside)]
        if self.kind == "kernel":
            return w @ block.diagonal() - w @ block @ w / w.sum()
        size = self.data[inside].sum() if self.kind == "normalized_cut" else inside.sum()
        return -block.sum() / size

    def objective(self, cover):
        return sum(self.cluster_cost(inside) for inside in cover.matrix.toarray().T)

    def is_feasible(self, cover):
        U = cover.matrix.toarray()
        sized = U.shape[1] == self.problem.k and U.sum() == self.total
        return bool(sized and U.any(axis=0).all() and U.any(axis=1).sum() >= self.covered)

    def optimum(self):
        n = len(self.data)
        sets = np.arange(1, 2**n)
        costs = np.array([self.cluster_cost((s >> np.arange(n)) & 1 == 1) for s in sets])
        cost, size, union = np.zeros(1), np.zeros(1, int), np.zeros(1, int)
        for _ in range(self.problem.k):
            cost = np.add.outer(cost, costs).ravel()
            size = np.add.outer(size, np.bitwise_count(sets)).ravel()
            union = np.bitwise_or.outer(union, sets).ravel()
        return cost[(size == self.total) & (np.bitwise_count(union) >= self.covered)].min()


def tiny(seed, kind=None):
    """A random problem with k from 1 to 3; α may be negative and β positive."""
    rng = np.random.default_rng(seed)
    kind = kind or KINDS[seed % len(KINDS)]
    k = int(rng.choice([1, 2, 2, 2, 3, 3]))
    n = int(rng.integers(4, 7 if k == 3 else 9))
    covered = n - int(rng.integers(0, 3))
    total = int(rng.integers(max(covered, k), min(k * n, 2 * n) + 1))
    budgets = k, (total - n) / n, (n - covered) / n
    weights = rng.uniform(0.5, 2, n) if rng.random() < 0.5 else np.ones(n)
    points = rng.normal(size=(n, 2)) + 3 * rng.integers(0, 2, (n, 1))
    if kind == "points":
        data, problem = points, neo.Problem.from_points(points, *budgets, weights=weights)
    elif kind == "kernel":
        data = np.exp(-((points[:, None] - points) ** 2).sum(axis=2) / 4)
        problem = neo.Problem.from_kernel(data, *budgets, weights=weights)
    else:
        data = np.triu(rng.random((n, n)) < 0.35, 1) * rng.integers(1, 4, (n, n)).astype(float)
        for i, j in itertools.pairwise(rng.permutation(n)):
            data[min(i, j), max(i, j)] = 1
        data = data + data.T
        problem = neo.Problem.from_graph(data, *budgets, objective=kind)
    return Tiny(problem, kind, data, weights, total, covered)


tiny_problems = st.integers(0, 10**6).map(tiny)
