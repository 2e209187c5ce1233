"""Independent truth for tiny problems: objectives from their definitions, optima by brute force."""

import contextlib
import itertools
from dataclasses import dataclass, field, replace

import numpy as np
from hypothesis import strategies as st

import neo_opt as neo

KINDS = ("points", "kernel", "normalized_cut", "ratio_association")
FURTHER_KINDS = ("ratio_cut", "modularity_density", "quadratic")


@dataclass
class Tiny:
    """A problem, and the raw data from which its truth is worked out without the package."""

    problem: neo.Problem
    kind: str
    data: np.ndarray
    weights: np.ndarray
    total: int
    covered: int
    constraints: dict = field(default_factory=dict)  # the arguments of `constrained`
    costs: np.ndarray = None  # of a quadratic objective

    def cluster_cost(self, inside):
        w = self.weights[inside]
        if self.kind == "points":
            points = self.data[inside]
            return w @ ((points - w @ points / w.sum()) ** 2).sum(axis=1)
        block = self.data[np.ix_(inside, inside)]
        if self.kind == "kernel":
            return w @ block.diagonal() - w @ block @ w / w.sum()
        if self.kind == "quadratic":
            return self.costs[inside].sum() - block.sum() / w.sum()
        cut = self.data[np.ix_(inside, ~inside)].sum()
        if self.kind in ("ratio_cut", "modularity_density"):
            return (cut - block.sum() * (self.kind != "ratio_cut")) / inside.sum()
        size = self.data[inside].sum() if self.kind == "normalized_cut" else inside.sum()
        return -block.sum() / size

    def objective(self, cover):
        return sum(self.cluster_cost(inside) for inside in cover.matrix.toarray().T)

    def is_feasible(self, cover):
        U = cover.matrix.toarray()
        return bool(U.shape[1] == self.problem.k and self._meets(U[None])[0])

    def covers(self):
        """Every feasible cover, as a row of k clusters whose bits are their members."""
        sets = range(1, 2 ** len(self.data))
        covers = np.array(list(itertools.combinations_with_replacement(sets, self.problem.k)))
        covers = covers[np.bitwise_count(covers).sum(axis=1) == self.total]
        return covers[self._meets((covers[:, None] >> np.arange(len(self.data))[:, None]) & 1)]

    def optimum(self):
        """The least objective of a feasible cover; inf if there is none."""
        n = len(self.data)
        costs = [self.cluster_cost((s >> np.arange(n)) & 1 == 1) for s in range(1, 2**n)]
        return np.array([0, *costs])[self.covers()].sum(axis=1).min(initial=np.inf)

    def _meets(self, U):
        """Which covers are feasible, for an array by cover, point and cluster."""
        n, given = len(self.data), self.constraints
        sizes, counts = U.sum(axis=1), U.sum(axis=2)
        meets = (sizes.sum(axis=1) == self.total) & ((counts > 0).sum(axis=1) >= self.covered)
        meets &= (sizes >= given.get("min_size", 1)).all(axis=1)
        meets &= (sizes <= given.get("max_size", n)).all(axis=1)
        ranges = given.get("memberships", {})
        ranges = ranges if isinstance(ranges, dict) else dict.fromkeys(range(n), ranges)
        for i, (low, high) in ranges.items():
            meets &= (low <= counts[:, i]) & (counts[:, i] <= high)
        for i, j in given.get("must_link", []):
            meets &= (U[:, i] == U[:, j]).all(axis=1)
        for i, j in given.get("cannot_link", []):
            meets &= ~(U[:, i] & U[:, j]).any(axis=1)
        for a, b in itertools.combinations(U.T, 2):
            shared, union = (a & b).sum(axis=0), (a | b).sum(axis=0)
            meets &= shared <= given.get("max_jaccard", 1) * union
            if "max_weighted_jaccard" in given:
                w = {"normalized_cut": self.data.sum(axis=1)}.get(self.kind, self.problem.weights)
                meets &= w @ (a & b) <= (given["max_weighted_jaccard"] + 1e-13) * (w @ (a | b))
        for name, unit in (("load", 1), ("share", sizes)):
            for values, low, high in given.get(name, []):
                sums = np.einsum("i,cij->cj", np.asarray(values, float), U)
                meets &= (sums >= (-1e9 if low is None else low) * unit - 1e-12).all(axis=1)
                meets &= (sums <= (1e9 if high is None else high) * unit + 1e-12).all(axis=1)
        return meets


def random_constraints(case, rng):
    """Arguments for `constrained`, each present or not. They may contradict each other."""
    n, k = len(case.data), case.problem.k

    def pairs():
        return [tuple(rng.choice(n, 2, replace=False).tolist()) for _ in range(rng.integers(1, 3))]

    def counts():
        return tuple(sorted(rng.integers(0, k + 1, 2).tolist()))

    drawn = {
        "min_size": max(case.total // k - int(rng.integers(0, 2)), 1),
        "max_size": -(-case.total // k) + int(rng.integers(0, 2)),
        "memberships": counts() if rng.random() < 0.4 else {i: counts() for i in pairs()[0]},
        "must_link": pairs(),
        "cannot_link": pairs(),
        "max_jaccard": float(rng.choice([0, 0.25, 0.5, 0.75])),
    }
    return {name: value for name, value in drawn.items() if rng.random() < 0.4}


def random_limits(case, rng):
    """Signed loads, shares and a weighted Jaccard limit. Some cover may meet them exactly."""
    n, k = len(case.data), case.problem.k
    values, group = rng.integers(-4 * rng.integers(2), 10, n) / 10, rng.random(n) < 0.5
    mean, share = values.mean() * case.total / k, group.mean()
    low, high = (round(mean + x * rng.uniform(0, 0.5), 1) for x in (-1, 1))
    shares = (round(float(np.clip(share + x * rng.uniform(0, 0.3), 0, 1)), 1) for x in (-1, 1))
    drawn = {
        "load": [(values, *[(low, None), (None, high), (low, high)][rng.integers(3)])],
        "share": [(group, *shares)],
        "max_weighted_jaccard": float(rng.choice([0, 0.2, 0.3, 0.6])),
    }
    return {name: value for name, value in drawn.items() if rng.random() < 0.5}


def tiny(seed, kind=None, constrained=False, limited=False):
    """A random problem with k from 1 to 3; α may be negative and β positive.

    If `constrained`, it has a random mix of constraints, and now and then no feasible cover.
    If `limited`, it likewise has some of `random_limits`.
    """
    rng = np.random.default_rng(seed)
    kind = kind or KINDS[seed % len(KINDS)]
    k = int(rng.choice([1, 2, 2, 2, 3, 3]))
    n = int(rng.integers(4, 7 if k == 3 else 9))
    covered = n - int(rng.integers(0, 3))
    total = int(rng.integers(max(covered, k), min(k * n, 2 * n) + 1))
    budgets = k, (total - n) / n, (n - covered) / n
    weights = rng.uniform(0.5, 2, n) if rng.random() < 0.5 else np.ones(n)
    costs, points = None, rng.normal(size=(n, 2)) + 3 * rng.integers(0, 2, (n, 1))
    if kind == "points":
        data, problem = points, neo.Problem.from_points(points, *budgets, weights=weights)
    elif kind == "kernel":
        data = np.exp(-((points[:, None] - points) ** 2).sum(axis=2) / 4)
        problem = neo.Problem.from_kernel(data, *budgets, weights=weights)
    elif kind == "quadratic":
        data, costs = rng.normal(size=(n, n)), rng.normal(size=n)
        data = data + data.T
        problem = neo.Problem.from_quadratic(data, *budgets, weights=weights, costs=costs)
    else:
        data = np.triu(rng.random((n, n)) < 0.35, 1) * rng.integers(1, 4, (n, n)).astype(float)
        for i, j in itertools.pairwise(rng.permutation(n)):
            data[min(i, j), max(i, j)] = 1
        data = data + data.T
        problem = neo.Problem.from_graph(data, *budgets, objective=kind)
    case = Tiny(problem, kind, data, weights, total, covered, costs=costs)
    while (constrained or limited) and not case.constraints:
        given = random_constraints(case, rng) if constrained else {}
        given |= random_limits(case, rng) if limited else {}
        with contextlib.suppress(neo.InputError):
            case = replace(case, problem=problem.constrained(**given), constraints=given)
    return case


tiny_problems = st.integers(0, 10**6).map(tiny)
constrained_problems = st.integers(0, 10**6).map(lambda seed: tiny(seed, constrained=True))
own_models = st.integers(0, 10**6).map(
    lambda seed: tiny(seed, (KINDS + FURTHER_KINDS)[seed % 7], seed % 3 == 0, limited=True)
)
