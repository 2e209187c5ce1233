"""Greedy k-means++ seeds (Arthur and Vassilvitskii 2007), which pass over outliers."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse

from neo_opt._types import Floats, Ints, Members
from neo_opt.model.cover import memberships
from neo_opt.model.problem import Problem
from neo_opt.primal.centres import Centres, Space
from neo_solvers import Clock

# Seeds are drawn from a sample of this many points, or of this many a cluster.
_SAMPLE, _SAMPLE_A_CLUSTER = 20_000, 20


def seeded(problem: Problem, members: Members, rng: np.random.Generator, clock: Clock) -> Members:
    """One assignment step to the means of these clusters, and to seeds for those missing."""
    space, n, missing = Space.of(problem), problem.n, problem.k - members.shape[1]
    if missing:
        nearest = Centres(space, members).nearest() - space.surcharges if members.nnz else None
        chosen = seeds(problem, missing, rng, clock, nearest)
        added = memberships(chosen, np.arange(missing), (n, missing))
        members = sparse.hstack([members, added], format="csr")
    return Centres(space, members).assign(problem.budgets)


def seeds(
    problem: Problem, count: int, rng: np.random.Generator, clock: Clock, nearest: Floats | None
) -> Ints:
    """Seeds to add to centres at which points cost `nearest`.

    The costliest share β of the points is ignored, or outliers would be the likeliest seeds.
    """
    kernel, rows = problem.kernel, np.arange(problem.n)
    if (size := max(_SAMPLE, _SAMPLE_A_CLUSTER * problem.k)) < problem.n:
        rows = np.sort(rng.choice(problem.n, size, replace=False))
        kernel = kernel.subset(rows)
    space, tries = Space(kernel, problem.weights[rows]), 2 + int(math.log(problem.k))
    kept = max(math.ceil(len(rows) * problem.budgets.covered / problem.n), 1)
    costs = np.full(len(rows), np.inf) if nearest is None else np.maximum(nearest[rows], 0)
    chosen = rng.choice(len(rows), count, replace=False)
    for seed in range(count):
        odds = space.weights if seed == 0 and nearest is None else _trimmed(costs, kept)
        if clock.stopped or not odds.any():
            break
        candidates = rng.choice(len(rows), tries, p=odds / odds.sum())
        trials = np.minimum(np.maximum(space.costs_to(candidates), 0), costs)
        sums = np.array([_trimmed(trial, kept).sum() for trial in trials])
        best = np.argmax(sums <= sums.min() * (1 + 1e-7))  # rounding must not break a tie
        chosen[seed], costs = candidates[best], trials[best]
    return rows[chosen]


def _trimmed(costs: Floats, kept: int) -> Floats:
    """The costs, with all but the `kept` lowest set to 0."""
    if kept == len(costs):
        return costs
    trimmed = costs.copy()
    trimmed[np.argpartition(costs, kept)[kept:]] = 0
    return trimmed
