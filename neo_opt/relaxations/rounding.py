"""From a relaxation to feasible memberships.

No published rule meets the budgets by itself. So each only ranks the pairs of a point and a
cluster, and the NEO assignment step takes the best that are feasible; a rounding that is feasible
as published passes unchanged.
"""

from collections.abc import Iterable, Iterator
from itertools import count

import numpy as np

from neo_opt._types import Bools, Floats, Members
from neo_opt.model.budgets import Budgets
from neo_opt.primal.assignment import assign
from neo_opt.relaxations.relaxation import Relaxation

RULES = ("counts", "top", "scaled")


def rounded(relaxation: Relaxation, rules: Iterable[str] = RULES) -> Iterator[Members]:
    """The memberships that each rule gives."""
    problem = relaxation.problem
    scores = _scores(relaxation, _k_columns(_factor(relaxation), problem.k))
    for rule in rules:
        if rule == "counts":
            f, g = relaxation.f[problem.active], relaxation.g[problem.active]
            yield assign(-(scores + 2 * _by_counts(scores, f, g, problem.budgets)), problem.budgets)
        else:
            yield assign(-(scores if rule == "top" else _levelled(scores)), problem.budgets)


def roundings(relaxation: Relaxation, rng: np.random.Generator) -> Iterator[Members]:
    """The roundings by rule, and then random ones without end.

    Relaxed columns are often mixtures of clusters, so a random rounding takes as its clusters the
    rows of Z at k points that the columns taken so far explain badly.
    """
    yield from rounded(relaxation)
    problem, V = relaxation.problem, _factor(relaxation)
    directions = V / np.maximum(np.linalg.norm(V, axis=1, keepdims=True), np.finfo(float).tiny)
    for _ in count():
        pivots, unexplained = [], np.ones(problem.n)
        for _ in range(problem.k):
            odds = unexplained * relaxation.g[problem.active].clip(0) + 1e-12
            pivots.append(rng.choice(problem.n, p=odds / odds.sum()))
            cosines = directions @ directions[pivots[-1]]
            unexplained = np.minimum(unexplained, (1 - cosines).clip(0))
        yield assign(-_levelled(_scores(relaxation, V @ V[pivots].T)), problem.budgets)


def _factor(relaxation: Relaxation) -> Floats:
    problem = relaxation.problem
    return relaxation.Y[problem.active] / np.sqrt(problem.weights)[:, None]


def _scores(relaxation: Relaxation, V: Floats) -> Floats:
    """W⁻¹Y, scaled into [0, 1]."""
    scores = V / np.sqrt(relaxation.problem.weights)[:, None]
    return scores / (scores.max() or 1)


def _levelled(scores: Floats) -> Floats:
    return scores / np.maximum(scores.max(axis=0), np.finfo(float).tiny)


def _k_columns(V: Floats, k: int) -> Floats:
    """Exactly k columns: merge the pairs that V Vᵀ misses least, or repeat columns."""
    while V.shape[1] > k:
        gram = V.T @ V
        norms = gram.diagonal()
        # The smaller eigenvalue of each pair's 2 × 2 Gram matrix is what one column cannot hold.
        lost = np.add.outer(norms, norms) - np.hypot(np.subtract.outer(norms, norms), 2 * gram)
        np.fill_diagonal(lost, np.inf)
        a, b = np.unravel_index(lost.argmin(), lost.shape)
        merged = np.hypot(V[:, a], V[:, b])
        V = np.delete(V, max(a, b), axis=1)
        V[:, min(a, b)] = merged
    return V[:, np.arange(k) % V.shape[1]]


def _by_counts(scores: Floats, f: Floats, g: Floats, budgets: Budgets) -> Bools:
    """Algorithm 6: ⌊fᵢ⌋ clusters for the points of largest g, then more by largest remainder."""
    counts = np.where(g >= np.sort(g)[-budgets.covered], np.floor(f), 0).astype(int)
    remainders = np.where(counts < budgets.k, f - counts, -np.inf)
    counts[np.argsort(-remainders, kind="stable")[: max(budgets.total - counts.sum(), 0)]] += 1
    ranks = np.argsort(-scores, axis=1, kind="stable").argsort(axis=1)
    return ranks < counts[:, None]
