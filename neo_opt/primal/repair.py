"""From any cover to a feasible one."""

from __future__ import annotations

import heapq

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from neo_opt._types import Bools, Members
from neo_opt.graph.partitioning import partition
from neo_opt.model.cover import memberships
from neo_opt.model.problem import Problem
from neo_opt.primal.centres import Centres, Space
from neo_opt.primal.clusters import Clusters
from neo_opt.primal.multilevel import finest_level
from neo_opt.primal.refinement import Refinement
from neo_opt.primal.starts import alone, seeds
from neo_solvers import Clock


def repair(problem: Problem, members: Members) -> Members:
    """Feasible memberships near these, which may have any number of clusters of any sizes.

    Of too many clusters, those that cover most are kept. Too few are joined by k-means++ seeds, or
    by parts of the graph. Points then go to the clusters' means; clusters of a graph grow or shrink
    at their borders. Feasible memberships are returned as they are.
    """
    if not problem.budgets.violations(members):
        return members
    members = members[:, np.flatnonzero(np.bincount(members.indices))]
    if members.shape[1] > problem.k:
        members = _covering(members, problem.k, np.ones(problem.n, dtype=bool))
    if not problem.budgets.violations(members):
        return members
    mend = _mend_points if problem.graph is None else _mend_graph
    return mend(problem, members, np.random.default_rng(0))


def _mend_points(problem: Problem, members: Members, rng: np.random.Generator) -> Members:
    space = Space(problem.kernel, problem.weights)
    if missing := problem.k - members.shape[1]:
        nearest = Centres(space, members).nearest() if members.nnz else None
        added = alone(seeds(problem, missing, rng, Clock(), nearest), problem.n)
        members = sparse.hstack([members, added], format="csr")
    return Centres(space, members).assign(problem.budgets)


def _mend_graph(problem: Problem, members: Members, rng: np.random.Generator) -> Members:
    n, k = problem.n, problem.k
    if missing := k - members.shape[1]:
        parts = memberships(np.arange(n), partition(problem.adjacency, k, rng), (n, k))
        added = _covering(parts, missing, np.diff(members.indptr) == 0)
        members = sparse.hstack([members, added], format="csr")
    if np.count_nonzero(np.diff(members.indptr)) < problem.budgets.covered:
        members = _spread(problem.adjacency, members)
    refinement = Refinement(problem.budgets, n, distinct=False)
    return refinement.fit(finest_level(problem), Clusters.of(members)).members(n)


def _covering(members: Members, count: int, wanted: Bools) -> Members:
    """`count` of the clusters: in turn, that with most `wanted` points not yet covered."""
    (indptr, points), wanted = Clusters.of(members), wanted.copy()
    heap = sorted((-size, -size, cluster) for cluster, size in enumerate(np.diff(indptr).tolist()))
    kept: list[int] = []
    while len(kept) < count:
        promised, size, cluster = heapq.heappop(heap)
        inside = points[indptr[cluster] : indptr[cluster + 1]]
        if (gain := np.count_nonzero(wanted[inside])) < -promised:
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
