"""Multilevel NEO-K-Means as a search (Whang 2015, §3.2.4)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from scipy import sparse

from neo_opt import _checks
from neo_opt._types import Ints, Members
from neo_opt.errors import InputError, TooLargeError
from neo_opt.graph.coarsening import coarsen
from neo_opt.graph.partitioning import split
from neo_opt.method import Context, Search
from neo_opt.model.cover import Cover, memberships
from neo_opt.model.problem import Problem
from neo_opt.primal.exchange.instance import fits_in_memory
from neo_opt.primal.kmeans import iterative_steps
from neo_opt.primal.multilevel import Completion, finest_level, multilevel_steps
from neo_opt.primal.repair import repair
from neo_opt.primal.seeding import seeded
from neo_opt.searches.deferred import DeferredCover
from neo_solvers import Clock, Step

_NODES_A_CLUSTER = 16  # on the coarsest level of the printed form


@dataclass(frozen=True)
class Multilevel(Search):
    """Multilevel NEO-K-Means for graphs, in memory that grows with edges and memberships only.

    It makes its own start. With α = β = 0 it partitions the graph, in the manner of Graclus.
    Limits on sizes are part of the refinement. Other constraints are met by a final repair, which
    needs n × k memory.

    Parameters
    ----------
    imbalance : float or None
        No move takes a cluster past this many times the mean size. None allows any size, which
        lowers the objective and invites clusters of nearly the whole graph.
    distinct : bool
        Whether a cluster stops changing when it is about to become a copy of another. False
        lowers the objective and invites copies.
    levels : int, optional
        The most coarse levels on which clusters overlap. By default they begin by sharing whole
        parts, which gives the lowest objective. With 0 they share single nodes, which better
        recovers communities that overlap in scattered nodes.
    refinement : {"frontier", "printed"}
        "frontier" chooses among each cluster's members and neighbours, by the exact change in the
        objective. "printed" runs NEO-K-Means on each level, as the thesis does. It usually ends
        higher, and has no use for `imbalance` and `distinct`.

    References
    ----------
    Whang (2015), §3.2.4; Dhillon, Guan and Kulis (2007).

    Examples
    --------
    >>> import networkx as nx
    >>> import neo_opt as neo
    >>> problem = neo.Problem.from_graph(nx.barbell_graph(5, 0), k=2)
    >>> neo.solve(problem, search=neo.Multilevel(), bound=False).cover.sizes.tolist()
    [5, 5]
    """

    imbalance: float | None = 4.0
    distinct: bool = True
    levels: int | None = None
    refinement: Literal["frontier", "printed"] = "frontier"

    def __post_init__(self) -> None:
        _checks.choice("refinement", self.refinement, ("frontier", "printed"))
        object.__setattr__(self, "distinct", bool(self.distinct))
        if self.imbalance is not None:
            object.__setattr__(self, "imbalance", _checks.number("imbalance", self.imbalance, 1))
        if self.levels is not None:
            object.__setattr__(self, "levels", _checks.integer("levels", self.levels, 0))

    def steps(self, problem: Problem, context: Context) -> Iterator[Step[Cover]]:
        """The partition, and each round of growth and descent. Reading a cover costs a repair."""
        if problem.graph is None:
            raise InputError(f"multilevel takes a problem on a graph; for {problem!r}, use iterate")
        cap = problem.n
        if self.imbalance is not None:
            cap = math.ceil(min(self.imbalance * problem.budgets.total / problem.k, problem.n))
        others = set(problem.constraints.stated(problem.budgets)) - {"min_size", "max_size"}
        if others and not fits_in_memory(problem):
            raise TooLargeError(
                f"multilevel needs n × k arrays for {' and '.join(sorted(others))}, which are too "
                f"large for {problem!r}; use LocalSearch"
            )
        balanced, rng = problem.balanced(), context.rng
        if self.refinement == "printed":
            steps = _printed_steps(balanced.unconstrained(), rng, self.levels)
        else:
            steps = multilevel_steps(balanced, rng, cap, distinct=self.distinct, levels=self.levels)

        def repaired(complete: Completion) -> Members:
            return repair(problem, complete(), context.clock)

        for step in steps:
            yield Step(DeferredCover(problem, partial(repaired, step.state)), step.record)


def _printed_steps(
    problem: Problem, rng: np.random.Generator, most: int | None
) -> Iterator[Step[Completion]]:
    """NEO-K-Means on each level in turn, with budgets that count that level's nodes."""
    n, k, beta = problem.n, problem.k, problem.beta
    levels, parents = coarsen(finest_level(problem), _NODES_A_CLUSTER * k, rng, most=most)
    groups: list[Ints] = [np.arange(n)]  # each node's group on each level
    for parent in parents:
        groups.append(parent[groups[-1]])
    parts = split(levels[-1], k, n, rng)[0]
    members = memberships(np.arange(len(parts)), parts, (len(parts), k))
    for depth, group in reversed(list(enumerate(groups))):
        coarse, volumes = problem, np.bincount(group, problem.weights)
        if depth:
            shares = sparse.csr_array((problem.weights / volumes[group], (group, np.arange(n))))
            alpha = max(problem.alpha, k / len(volumes) - 1)
            kernel = problem.kernel.mixed(shares).rows[0]
            coarse = Problem.from_kernel(kernel, k, alpha, beta, weights=volumes)
        for step in iterative_steps(coarse, seeded(coarse, members, rng, Clock())):
            members = step.state
            yield Step(partial(members.__getitem__, group), {**step.record, "level": depth})
        if depth:
            members = members[parents[depth - 1]]
