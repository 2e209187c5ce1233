"""The search where n × k is too large: on a few neighbouring clusters at a time.

A region keeps its number of memberships, and each point is given to one of its regions to keep
covered. So regions cannot get in each other's way, and all of them can be searched at once.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from neo_opt._parallel import Workers
from neo_opt._types import Ints, Members
from neo_opt.model.cover import memberships
from neo_opt.model.kernels import FeatureKernel
from neo_opt.model.problem import Problem
from neo_opt.searches.local_search.legs import Found, Goal, run_all
from neo_opt.searches.local_search.state import Instance
from neo_opt.searches.local_search.walk import walk
from neo_solvers import Clock, Step

CLUSTERS = 16
"""The number of clusters in a region."""

_BATCH = 64  # regions between two steps


@dataclass(frozen=True, eq=False)
class Region:
    """A walk on the clusters in `columns`, which must keep the points in `wards` covered."""

    columns: sparse.csc_array
    wards: Ints
    seed: int
    work: float

    def __call__(self, goal: Goal, clock: Clock) -> sparse.csc_array:
        problem, near = goal.problem, np.zeros(goal.problem.n, bool)
        near[self.columns.indices] = True
        if problem.graph is not None:
            near[problem.adjacency[np.flatnonzero(near)].indices] = True
        instance = Instance.of(problem, goal.limits, np.flatnonzero(near))
        instance = instance._replace(
            elsewhere=1 - np.isin(instance.order, self.wards),
            total=self.columns.nnz,
            covered=len(instance.order),
        )
        rng = np.random.default_rng(self.seed)
        rows = walk(instance, instance.rows(self.columns.tocsr()), rng, self.work, clock)
        return instance.members(rows, problem.n).tocsc()


def region_steps(
    workers: Workers[Goal], best: Found, rng: np.random.Generator, work: float, clock: Clock
) -> Iterator[Step[Found]]:
    """The best cover during passes over all clusters, which are grouped anew for each pass."""
    problem = workers.shared.problem
    count = -(-problem.k // CLUSTERS)
    descent = 2e-6 * problem.budgets.total + 5e-3 * count
    passes = max(int(work / descent / 3), 1)
    for _ in range(passes):
        columns, wards = best.members.tocsc(), _wards(best.members, rng)
        order = _neighbourly_order(_affinity(problem, best.members, wards), rng)
        seed, share = int(rng.integers(1 << 62)), work / passes / count
        regions = [
            Region(columns[:, group], wards[:, group].indices, seed + i, share)
            for i, group in enumerate(np.split(order, range(CLUSTERS, problem.k, CLUSTERS)))
        ]
        parts = []
        for first in range(0, count, _BATCH):
            batch = regions[first : first + _BATCH]
            for region, part in zip(batch, run_all(workers, batch, clock), strict=True):
                parts.append(region.columns if part is None else part)
            if not clock.stopped:
                yield Step(best)
        members = sparse.hstack(parts, format="csc")[:, np.argsort(order)].tocsr()
        best = min(best, workers.shared.judge(members), key=Found.rank)
        yield Step(best)
        if clock.stopped:
            return


def _wards(members: Members, rng: np.random.Generator) -> sparse.csc_array:
    """A random one of the memberships of each point that has any."""
    counts = np.diff(members.indptr)
    points = np.flatnonzero(counts)
    entries = members.indptr[points] + rng.integers(counts[points])
    return memberships(points, members.indices[entries], members.shape).tocsc()


def _affinity(problem: Problem, members: Members, wards: sparse.csc_array) -> sparse.csr_array:
    """A sparse k × k matrix that is large for clusters that could trade points."""
    if isinstance(problem.kernel, FeatureKernel):
        from sklearn.neighbors import kneighbors_graph

        sizes = np.bincount(members.indices)
        means = sparse.csr_array(members.T / sizes[:, None]) @ problem.kernel.features
        near = sparse.csr_array(
            kneighbors_graph(means, min(4 * CLUSTERS, problem.k - 1), mode="distance")
        )
        near.data = 1 + near.data.max() - near.data
        return near
    own = wards.tocsr().astype(float)
    links = own.T @ problem.kernel.scaled(problem.weights).matrix @ own  # type: ignore[attr-defined]
    links = sparse.csr_array(links).maximum(0)
    shared = sparse.csr_array(members.T @ own)
    return links * (shared.sum() / (links.sum() or 1)) + shared + shared.T


def _neighbourly_order(affinity: sparse.csr_array, rng: np.random.Generator) -> Ints:
    """All clusters, in runs of a random one and its closest neighbours that are still free."""
    free, runs = np.ones(affinity.shape[0], bool), []
    for first in rng.permutation(len(free)):
        if free[first]:
            free[first], span = False, slice(*affinity.indptr[first : first + 2])
            near = affinity.indices[span][np.argsort(-affinity.data[span], kind="stable")]
            near = near[free[near]][: CLUSTERS - 1]
            free[near] = False
            runs.append(np.append(first, near))
    # Full runs come first, so that none is cut in two.
    return np.concatenate(sorted(runs, key=len, reverse=True))
