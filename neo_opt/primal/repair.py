"""From any cover to a feasible one."""

from __future__ import annotations

import heapq

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from neo_opt._types import Bools, Members
from neo_opt.graph.partitioning import partition
from neo_opt.graph.rows import entry_rows
from neo_opt.model.constraints import Constraints
from neo_opt.model.cover import memberships
from neo_opt.model.problem import Problem
from neo_opt.primal.clusters import Clusters
from neo_opt.primal.exchange import IteratedLocalSearch
from neo_opt.primal.exchange.instance import Encoding, fits_in_memory, sweep_work
from neo_opt.primal.multilevel import finest_level
from neo_opt.primal.placement import placed
from neo_opt.primal.refinement import Refinement
from neo_opt.primal.seeding import seeded
from neo_opt.primal.transport import suits_transport, transported
from neo_solvers import Clock

_WORK = 0.05  # the nominal seconds to go on looking for a cover that meets the constraints
_LONG_SWEEP = 0.0025  # in nominal seconds; past it, a first feasible cover is not left to a descent
_RESIZINGS = 100


def repair(
    problem: Problem, members: Members, clock: Clock | None = None, *, descend: bool = True
) -> Members:
    """Memberships near these that meet the budgets and, if such are found, the constraints.

    Those given may have any number of clusters. Feasible memberships are returned as they are.
    A caller who goes on to improve them passes ``descend=False``, which spares a long descent.
    """
    members, rng, clock = meet_budgets(problem, members), np.random.default_rng(0), clock or Clock()
    if not problem.constraints.excess(members):
        return members
    problem = problem.balanced()
    is_large = sweep_work(problem) > _LONG_SWEEP
    if is_large:
        members = _greedily(problem, members, rng)
        if clock.stopped or not (descend or problem.constraints.excess(members)):
            return members
    if fits_in_memory(problem):
        search = IteratedLocalSearch(Encoding.of(problem), members, rng, clock)
        search.descend()
        search.restore(_WORK)
        members = search.members
    members = members if is_large else _greedily(problem, members, rng)
    if suits_transport(problem) and problem.constraints.excess(members):
        return transported(problem, rng, clock, members=members)
    return members


def _greedily(problem: Problem, members: Members, rng: np.random.Generator) -> Members:
    """The nearest to feasible of these memberships and of their greedy placement."""
    constraints, found = problem.constraints, [members]
    if constraints.excess(members):
        greedy = placed(problem, members, rng)
        found += [] if problem.budgets.violations(greedy) else [greedy]
        found.append(_resized(found[-1], constraints, rng))
    return min(found, key=constraints.excess)


def meet_budgets(problem: Problem, members: Members) -> Members:
    """The first half of `repair`.

    Of too many clusters, those that cover most are kept. Too few are joined by k-means++ seeds, or
    by parts of the graph. Points then go to the clusters' means; clusters of a graph grow or shrink
    at their borders.
    """
    if not problem.budgets.violations(members):
        return members
    members = members[:, np.flatnonzero(np.bincount(members.indices))]
    if members.shape[1] > problem.k:
        members = _covering(members, problem.k, np.ones(problem.n, dtype=bool))
    if not problem.budgets.violations(members):
        return members
    problem, rng = problem.balanced(), np.random.default_rng(0)
    if problem.graph is None:
        return seeded(problem, members, rng, Clock())
    return _mend_graph(problem, members, rng)


def _resized(members: Members, constraints: Constraints, rng: np.random.Generator) -> Members:
    """The last resort for sizes: unlinked members of the largest clusters move to the smallest."""
    k, least, most = members.shape[1], constraints.min_size, constraints.max_size
    is_free = np.ones(members.shape[0], bool)
    is_free[constraints.together] = is_free[constraints.apart] = False
    sizes = np.bincount(members.indices, minlength=k)
    targets = np.clip(sizes, least, most)
    surplus = targets.sum() - members.nnz
    slack = targets - least if surplus > 0 else most - targets
    order = np.argsort(-slack, kind="stable")
    taken = np.diff(np.minimum(np.cumsum(slack[order]), abs(surplus)), prepend=0)
    targets[order] -= np.sign(surplus) * taken
    for _ in range(_RESIZINGS):
        over = np.bincount(members.indices, minlength=k) - targets
        rows, clusters = entry_rows(members), members.indices.copy()
        leaving = rng.permutation(np.flatnonzero((over > 0)[clusters] & is_free[rows]))
        if not len(leaving):
            break
        leaving = leaving[np.argsort(members.indices[leaving], kind="stable")]
        owners = members.indices[leaving]
        leaving = leaving[np.arange(len(owners)) - np.searchsorted(owners, owners) < over[owners]]
        hosts = rng.permutation(np.repeat(np.arange(k), np.maximum(-over, 0)))[: len(leaving)]
        # A point cannot join a cluster twice, so such moves wait for the next round.
        moves = np.unique(rows[leaving].astype(np.int64) * k + hosts, return_index=True)[1]
        moves = moves[~members[rows[leaving[moves]], hosts[moves]]]
        clusters[leaving[moves]] = hosts[moves]
        members = memberships(rows, clusters, members.shape)
    return members


def _mend_graph(problem: Problem, members: Members, rng: np.random.Generator) -> Members:
    n, k = problem.n, problem.k
    if missing := k - members.shape[1]:
        parts = memberships(np.arange(n), partition(problem.adjacency, k, rng), (n, k))
        added = _covering(parts, missing, np.diff(members.indptr) == 0)
        members = sparse.hstack([members, added], format="csr")
    if np.count_nonzero(np.diff(members.indptr)) < problem.budgets.covered:
        members = _spread(problem.adjacency, members)
    refinement = Refinement(problem, n, distinct=False)
    return refinement.fit(finest_level(problem), Clusters.of(members)).members(n)


def _covering(members: Members, count: int, wanted: Bools) -> Members:
    """`count` of the clusters: in turn, that with most `wanted` points not yet covered."""
    (indptr, points), wanted = Clusters.of(members), wanted.copy()
    heap = sorted((-size, -size, cluster) for cluster, size in enumerate(np.diff(indptr).tolist()))
    kept: list[int] = []
    while len(kept) < count:
        stale_gain, size, cluster = heapq.heappop(heap)
        inside = points[indptr[cluster] : indptr[cluster + 1]]
        if (gain := np.count_nonzero(wanted[inside])) < -stale_gain:
            heapq.heappush(heap, (-gain, size, cluster))
        else:
            wanted[inside] = False
            kept.append(cluster)
    return members[:, sorted(kept)]


def _spread(adjacency: sparse.csr_array, members: Members) -> Members:
    """Each node in no cluster joins its nearest one, or the largest if it reaches none."""
    counts = np.diff(members.indptr)
    links = sparse.csr_array(
        (adjacency.data, *sparse.safely_cast_index_arrays(adjacency)), adjacency.shape
    )
    outside, inside = np.flatnonzero(counts == 0), np.flatnonzero(counts)
    sources = dijkstra(
        links, indices=inside, unweighted=True, min_only=True, return_predecessors=True
    )[2][outside]
    clusters = np.full(len(outside), np.bincount(members.indices).argmax())
    clusters[sources >= 0] = members.indices[members.indptr[sources[sources >= 0]]]
    return members + memberships(outside, clusters, members.shape)
