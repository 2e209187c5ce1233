"""Covers of a large problem from those of smaller ones (Whang 2015, §4.3.3)."""

from __future__ import annotations

import heapq
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from neo_opt._types import Ints, Members
from neo_opt.method import Context, Search
from neo_opt.model.constraints import Limit
from neo_opt.model.cover import Cover, memberships
from neo_opt.model.problem import Problem
from neo_opt.primal.repair import meet_budgets
from neo_opt.primal.starts import Starter
from neo_opt.searches.elite import Elite
from neo_opt.searches.iterative import Iterative
from neo_solvers import Clock, Step

_LEAST_A_CLUSTER = 10  # points in a sample


@dataclass(frozen=True)
class Reduction(Search):
    """NEO-K-Means from the cover that `from_sample` or `from_two_levels` gives."""

    start: Starter

    def steps(self, problem: Problem, context: Context) -> Iterator[Step[Cover]]:
        cover = problem.cover(self.start(problem, context.rng, context.clock))
        return Iterative(sys.maxsize, tol=1e-6).steps(problem, replace(context, covers=(cover,)))


def starter(search: Search, effort: float) -> Starter:
    """The search as a solver of the smaller problems."""
    return partial(_best_members, search, effort)


def _best_members(
    search: Search, effort: float, problem: Problem, rng: np.random.Generator, clock: Clock
) -> Members:
    elite = Elite(problem)
    for _ in elite.follow(search, Context(rng, clock, effort)):
        pass
    return elite.best.members


def from_sample(
    problem: Problem, rng: np.random.Generator, clock: Clock, *, solver: Starter, share: float
) -> Members:
    """Solve a random share of the points, and assign all points to the means that this gives."""
    size = min(max(math.ceil(share * problem.n), _LEAST_A_CLUSTER * problem.k), problem.n)
    rows = np.sort(rng.choice(problem.n, size, replace=False))
    sample = _part(problem, rows, problem.k, problem.alpha, problem.beta)
    sample = _scaled_limits(problem, sample, rows)
    return meet_budgets(problem, _lifted(solver(sample, rng, clock), rows, problem.n))


def _scaled_limits(problem: Problem, sample: Problem, rows: Ints) -> Problem:
    """The sample under the limits on sizes, loads and shares, widened to admit its mean cluster."""
    given, mean, scale = problem.constraints, sample.budgets.total / sample.k, sample.n / problem.n
    if {"min_size", "max_size", "load", "share"}.isdisjoint(given.stated(problem.budgets)):
        return sample

    def scaled(limit: Limit, factor: float, size: float) -> Limit:
        middle = size * (values := limit.values[rows]).mean()
        return Limit(values, min(factor * limit.low, middle), max(factor * limit.high, middle))

    least = max(int(min(scale * given.min_size, mean)), 1)
    sample = sample.constrained(least, math.ceil(max(scale * given.max_size, mean)))
    loads = tuple(scaled(load, scale, mean) for load in given.loads)
    shares = tuple(scaled(share, 1, 1) for share in given.shares)
    return sample.subject_to(replace(sample.constraints, loads=loads, shares=shares))


def from_two_levels(
    problem: Problem, rng: np.random.Generator, clock: Clock, *, solver: Starter
) -> Members:
    """Find about √k clusters, and then split each, into more parts if it is larger.

    The overlaps of the two levels multiply to 1 + α, and only the first leaves points out.
    """
    k, alpha = problem.k, problem.alpha
    first = round(math.sqrt(k))
    if first == 1:
        return solver(problem, rng, clock)
    overlap = min((1 + alpha) ** math.log(first, k) - 1, alpha, first - 1)
    upper = solver(problem.unconstrained().replace(k=first, alpha=overlap), rng, clock).tocsc()
    overlap, parts = problem.budgets.total / upper.nnz - 1, []
    for cluster, count in enumerate(_apportion(np.diff(upper.indptr), k)):
        rows = _connected(problem, upper.indices[slice(*upper.indptr[cluster : cluster + 2])])
        if len(rows) > count > 1 and not clock.stopped:
            lower = solver(_part(problem, rows, count, overlap, 0.0), rng, clock)
            parts.append(_lifted(lower, rows, problem.n))
        else:
            parts.append(upper[:, [cluster]])
    return meet_budgets(problem, sparse.hstack(parts, format="csr"))


def _part(problem: Problem, rows: Ints, k: int, alpha: float, beta: float) -> Problem:
    """The problem on these points alone, with the nearest overlap that is legal."""
    n = len(rows)
    alpha = min(max(alpha, k / n - 1, -beta), k - 1)
    return problem.subset(rows, k, alpha, beta)


def _connected(problem: Problem, rows: Ints) -> Ints:
    """These points, but for nodes whose component among them is cut more than the largest is.

    Among these nodes alone, such a component would pass for a cluster with no cut.
    """
    if problem.graph is None:
        return rows
    links = problem.adjacency[rows]
    parts = connected_components(inner := links[:, rows], directed=False)[1]
    kept = np.bincount(parts, inner.sum(axis=1)) / np.bincount(parts, links.sum(axis=1))
    return rows[(kept[parts] > 0) & (kept[parts] >= kept[np.bincount(parts).argmax()])]


def _lifted(members: Members, rows: Ints, n: int) -> Members:
    points, clusters = members.nonzero()
    return memberships(rows[points], clusters, (n, members.shape[1]))


def _apportion(sizes: Ints, total: int) -> list[int]:
    """At least one part each, and the rest in proportion to size, by D'Hondt's rule."""
    counts, quotients = [1] * len(sizes), sorted((-size / 2, i) for i, size in enumerate(sizes))
    for _ in range(total - len(sizes)):
        i = quotients[0][1]
        counts[i] += 1
        heapq.heapreplace(quotients, (-sizes[i] / (counts[i] + 1), i))
    return counts
