"""Co-clustering from its definitions (Whang 2015, chapter 5), and random tiny cases."""

import itertools
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

# The matrix (5.5).
X = np.array(
    [
        [0.05, 0.05, 0.05, 0, 0, 0],
        [0.05, 0.05, 0.05, 0, 0, 0],
        [0.04, 0.04, 0.04, 0, 0.04, 0.04],
        [0.04, 0.04, 0, 0.04, 0.04, 0.04],
        [0, 0, 0, 0.05, 0.05, 0.05],
        [0, 0, 0, 0.05, 0.05, 0.05],
        [0, 0, 0.3, 0, 0, 0],
    ]
)
BUDGETS = {"alpha_rows": 1 / 7, "beta_rows": 1 / 7, "alpha_cols": -1 / 6, "beta_cols": 1 / 6}


def objective(X, U, V, w=None):
    w, total = np.ones(len(X)) if w is None else w, 0.0
    for u, v in itertools.product(np.array(U, bool).T, np.array(V, bool).T):
        block = X[u][:, v]
        total += w[u] @ ((block - w[u] @ block.mean(axis=1) / w[u].sum()) ** 2).sum(axis=1)
    return total


def is_feasible(U, total, covered):
    return U.sum() == total and U.any(axis=0).all() and U.any(axis=1).sum() >= covered


def optimum(X, w, rows, columns):
    """By brute force. Each side is given as (clusters, memberships, points covered)."""

    def covers(n, k, total, covered):
        every = (np.arange(2 ** (n * k))[:, None] >> np.arange(n * k) & 1).reshape(-1, n, k)
        every = every[every.sum(axis=(1, 2)) == total]
        return np.array([U for U in every if is_feasible(U, total, covered)], float)

    U, V = covers(X.shape[0], *rows) * w[:, None], covers(X.shape[1], *columns)
    area, sums, squares = (
        np.einsum("aip,ij,bjq->abpq", U, X**e, V, optimize=True) for e in range(3)
    )
    return (squares - sums**2 / area).sum(axis=(2, 3)).min()


class Case(NamedTuple):
    X: np.ndarray
    weights: np.ndarray
    rows: tuple
    columns: tuple

    def arguments(self):
        (n, m), (k, *rows), (l, *columns) = self.X.shape, self.rows, self.columns
        shares = rows[0] / n - 1, 1 - rows[1] / n, columns[0] / m - 1, 1 - columns[1] / m
        return k, l, *shares


def case(seed, longest, most_clusters):
    rng = np.random.default_rng(seed)

    def side(n):
        k, covered = int(rng.integers(1, min(n, most_clusters) + 1)), n - int(rng.integers(0, 2))
        return k, int(rng.integers(max(k, covered), min(k, 2) * n + 1)), covered

    n, m = (int(length) for length in rng.integers(3, longest + 1, 2))
    X = rng.normal(size=(n, m)) * (rng.random((n, m)) < rng.uniform(0.2, 1.3))
    w = rng.uniform(0.5, 2, n) if rng.random() < 0.5 else np.ones(n)
    return Case(X.round(rng.choice([0, 6])), w, side(n), side(m))


def cases(longest, most_clusters):
    return st.integers(0, 10**6).map(lambda seed: case(seed, longest, most_clusters))
