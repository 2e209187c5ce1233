"""Groups that each resemble the whole, by halving the points again and again.

Points with the same clusters are lined up so that neighbours are near. One of each two neighbours
goes to either half, such that the halves keep the same cluster means.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from neo_opt._compiled import vectorised
from neo_opt._types import Floats, Ints, Members
from neo_opt.model.problem import Problem
from neo_solvers.eigen import ritz_pairs

_DIMENSIONS = 64  # in which the halves are balanced
_SWEEPS = 4


def halved(problem: Problem, members: Members, levels: int) -> list[Ints]:
    """2 to the power `levels` groups. Numbers 2g and 2g + 1 are the halves of a larger one."""
    rng, X, w = np.random.default_rng(0), _coordinates(problem), problem.weights
    w = w / w.mean()
    weighted = (sparse.diags_array(w) @ members).T
    volumes = weighted.sum(axis=1).clip(w.min())
    means = weighted @ X / volumes[:, None]
    order = KDTree(X, leafsize=2).indices
    pattern = members @ rng.random(members.shape[1])
    groups = [order[np.argsort(pattern[order], kind="stable")]]
    clusters = members.indptr.astype(np.int64), members.indices.astype(np.int64)
    for _ in range(levels):
        for rows in groups:
            _balance(rows, X, w, *clusters, means, 1 / volumes)
        groups = [rows[side::2].copy() for rows in groups for side in (0, 1)]
    return [np.sort(rows) for rows in groups]


def _coordinates(problem: Problem) -> Floats:
    """The points, or their leading principal components, at a scale near 1."""
    X, are_points = problem.kernel.rows
    if not are_points or problem.kernel.is_sparse or X.shape[1] > _DIMENSIONS:
        guess = np.random.default_rng(0).standard_normal((problem.n, min(_DIMENSIONS, problem.n)))
        size = abs(problem.kernel.diagonal()).max() or 1.0
        values, vectors = ritz_pairs(lambda block: problem.kernel @ block / size, guess, depth=1)
        X = vectors[:, :_DIMENSIONS] * np.sqrt(values[:_DIMENSIONS].clip(0))
    return np.ascontiguousarray(X / (abs(X).max() or 1.0))


@vectorised
def _balance(
    rows: Ints, X: Floats, w: Floats, indptr: Ints, indices: Ints, means: Floats, worth: Floats
) -> None:
    """Swap the rows within pairs, so that even and odd places have like sums of residuals.

    It lowers Σ worth ‖D‖² over the clusters, where D is the difference of those sums.
    """
    D, pairs = np.zeros_like(means), len(rows) // 2
    for sweep in range(_SWEEPS):
        for p in range(pairs):
            a, b = rows[2 * p], rows[2 * p + 1]
            if sweep:
                _add(D, a, -w[a], X, indptr, indices, means)
                _add(D, b, w[b], X, indptr, indices, means)
            slope = w[a] * _along(D, a, X, indptr, indices, means, worth)
            if slope > w[b] * _along(D, b, X, indptr, indices, means, worth):
                a, b = b, a
                rows[2 * p], rows[2 * p + 1] = a, b
            _add(D, a, w[a], X, indptr, indices, means)
            _add(D, b, -w[b], X, indptr, indices, means)


@vectorised
def _add(
    D: Floats, i: int, weight: float, X: Floats, indptr: Ints, indices: Ints, means: Floats
) -> None:
    for c in indices[indptr[i] : indptr[i + 1]]:
        for j in range(X.shape[1]):
            D[c, j] += weight * (X[i, j] - means[c, j])


@vectorised
def _along(
    D: Floats, i: int, X: Floats, indptr: Ints, indices: Ints, means: Floats, worth: Floats
) -> float:
    total = 0.0
    for c in indices[indptr[i] : indptr[i + 1]]:
        for j in range(X.shape[1]):
            total += worth[c] * D[c, j] * (X[i, j] - means[c, j])
    return total
