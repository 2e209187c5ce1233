"""The search where n × k is too large: on a few neighbouring clusters at a time.

A region keeps its number of memberships, and each point's bounds on its count are dealt out among
its regions. So regions cannot get in each other's way, and all can be searched at once.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from neo_opt._parallel import Workers
from neo_opt._types import Ints, Members
from neo_opt.graph.rows import entry_rows
from neo_opt.model.cover import memberships
from neo_opt.model.problem import Problem
from neo_opt.primal.exchange import IteratedLocalSearch
from neo_opt.primal.exchange.instance import Encoding, Scope
from neo_opt.searches.elite import Candidate
from neo_opt.searches.local_search.tasks import SearchContext, run_tasks
from neo_solvers import Clock

CLUSTERS = 16
"""The number of clusters in a region."""

_BATCH = 64  # regions between two steps


@dataclass(frozen=True, eq=False)
class Region:
    """A local search on the clusters in `columns`.

    Each point must keep as many of them as it has entries in `required`. One whose count is
    limited may gain only as many as it has entries in `spare`.
    """

    columns: sparse.csc_array
    required: Ints
    spare: Ints
    seed: int
    work: float

    def __call__(self, shared: SearchContext, clock: Clock) -> sparse.csc_array:
        problem, constraints = shared.problem, shared.problem.constraints
        near = np.zeros(problem.n, bool)
        if problem.graph is not None:
            near[problem.adjacency[np.unique(self.columns.indices)].indices] = True
        near[constraints.together] = False  # a chain must lie in the region whole
        near[self.columns.indices] = True
        rows = np.flatnonzero(near)
        low, held, spare = (
            np.bincount(np.searchsorted(rows, entries), minlength=len(rows))
            for entries in (self.required, self.columns.indices, self.spare)
        )
        high = np.where(constraints.high[rows] < problem.k, held + spare, problem.k)
        high = np.maximum(np.minimum(high, constraints.high[rows]), low)
        encoding = Encoding.of(problem, Scope(rows, low, high, self.columns.nnz, 0))
        rng = np.random.default_rng(self.seed)
        return (
            IteratedLocalSearch(encoding, self.columns.tocsr(), rng, clock).run(self.work).tocsc()
        )


def region_steps(
    workers: Workers[SearchContext],
    best: Candidate,
    rng: np.random.Generator,
    work: float,
    clock: Clock,
) -> Iterator[Candidate]:
    """The best cover during passes over all clusters, which are grouped anew for each pass."""
    problem = workers.shared.problem
    count, constraints = -(-problem.k // CLUSTERS), problem.constraints
    descent = 2e-6 * problem.budgets.total + 5e-3 * count
    passes = max(int(work / descent / 3), 1)
    for _ in range(passes):
        columns, counts = best.members.tocsc(), np.diff(best.members.indptr)
        required = _some(best.members, np.maximum(constraints.low, 1), rng)
        spare = _some(
            best.members, (constraints.high - counts) * (constraints.high < problem.k), rng
        )
        order = _neighbourly_order(_affinity(problem, best.members, required), rng)
        seed, share = int(rng.integers(1 << 62)), work / passes / count
        regions = [
            Region(columns[:, c], required[:, c].indices, spare[:, c].indices, seed + i, share)
            for i, c in enumerate(np.split(order, range(CLUSTERS, problem.k, CLUSTERS)))
        ]
        parts = []
        for first in range(0, count, _BATCH):
            batch = regions[first : first + _BATCH]
            for region, part in zip(batch, run_tasks(workers, batch, clock), strict=True):
                parts.append(region.columns if part is None else part)
            if not clock.stopped:
                yield best
        members = sparse.hstack(parts, format="csc")[:, np.argsort(order)].tocsr()
        yield (best := min(best, workers.shared.judge(members), key=Candidate.rank))
        if clock.stopped:
            return


def _some(members: Members, wanted: Ints, rng: np.random.Generator) -> sparse.csc_array:
    """So many of each point's memberships, from a random one on, or all that it has."""
    counts, points = np.diff(members.indptr), entry_rows(members)
    turns = np.arange(members.nnz) + rng.integers(1 << 30, size=len(counts))[points]
    kept = turns % counts[points] < wanted[points]
    return memberships(points[kept], members.indices[kept], members.shape).tocsc()


def _affinity(problem: Problem, members: Members, homes: sparse.csc_array) -> sparse.csr_array:
    """A sparse k × k matrix that is large for clusters that could trade points."""
    if problem.kind == "points":
        from sklearn.neighbors import kneighbors_graph

        shares = sparse.csr_array(members.T / np.bincount(members.indices)[:, None])
        means, count = problem.kernel.mixed(shares).coordinates(), min(4 * CLUSTERS, problem.k - 1)
        near = sparse.csr_array(kneighbors_graph(means, count, mode="distance"))
        near.data = 1 + near.data.max() - near.data
        return near
    links = problem.kernel.mixed(sparse.csr_array(homes.T * problem.weights)).rows[0]
    links, shared = sparse.csr_array(links).maximum(0), sparse.csr_array(members.T @ (1.0 * homes))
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
