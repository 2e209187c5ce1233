"""From a relaxation to a cover (Whang 2015, §4.3.2).

No published rule meets the budgets by itself. So each only ranks the pairs of a point and a
cluster, the NEO assignment step takes the best that meet the budgets, and `repair` sees to the
constraints. A rounding that is feasible as published passes unchanged.
"""

from collections.abc import Iterator

import numpy as np

from neo_opt import _checks
from neo_opt._types import Bools, Floats, Members
from neo_opt.model.budgets import Budgets
from neo_opt.model.problem import Problem
from neo_opt.primal.assignment import assign
from neo_opt.primal.repair import repair
from neo_solvers import Clock

RULES = ("best", "counts", "top", "scaled")
_TINY = np.finfo(float).tiny


class Rounding:
    """The roundings for a problem of a relaxed Y, f and g, whose rows are the clustered points."""

    def __init__(
        self, problem: Problem, Y: Floats, f: Floats, g: Floats, clock: Clock | None
    ) -> None:
        self.problem, self._f, self._g, self._clock = problem, f, g, clock
        self._roots = np.sqrt(problem.weights)[:, None]
        self._V = Y / self._roots

    def by_rule(self, rule: str) -> Iterator[Members]:
        """The memberships that a rule gives; for "best", those of every rule."""
        scores = self._scores(_k_columns(self._V, self.problem.k))
        if _checks.choice("rule", rule, RULES) in ("best", "counts"):
            chosen = _by_counts(scores, self._f, self._g, self.problem.budgets)
            yield self._feasible(scores + 2 * chosen)
        if rule in ("best", "top"):
            yield self._feasible(scores)
        if rule in ("best", "scaled"):
            yield self._feasible(_unit_columns(scores))

    def at_random(self, rng: np.random.Generator) -> Iterator[Members]:
        """Random roundings without end.

        Relaxed columns are often mixtures of clusters. So these take as their clusters the rows of
        Z at k points, each drawn by its angle to those before, as in k-means++.
        """
        V, n = self._V, self.problem.n
        directions = V / np.maximum(np.linalg.norm(V, axis=1, keepdims=True), _TINY)
        while True:
            pivots, distances = [], np.ones(n)
            for _ in range(self.problem.k):
                weights = distances * self._g.clip(0) + 1e-12
                pivots.append(rng.choice(n, p=weights / weights.sum()))
                distances = np.minimum(distances, (1 - directions @ directions[pivots[-1]]).clip(0))
            yield self._feasible(_unit_columns(self._scores(V @ V[pivots].T)))

    def _scores(self, V: Floats) -> Floats:
        """W⁻¹Y, scaled into [0, 1]."""
        scores = V / self._roots
        return scores / (scores.max() or 1)

    def _feasible(self, scores: Floats) -> Members:
        return repair(self.problem, assign(-scores, self.problem.budgets), self._clock)


def _unit_columns(scores: Floats) -> Floats:
    """Each column divided by its largest entry."""
    return scores / np.maximum(scores.max(axis=0), _TINY)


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
