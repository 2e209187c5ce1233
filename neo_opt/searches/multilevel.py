"""Multilevel NEO-K-Means as a search (Whang 2015, §3.2.4)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from neo_opt import _checks
from neo_opt._types import Members
from neo_opt.errors import InputError, TooLargeError
from neo_opt.method import Context, Search
from neo_opt.model.cover import Cover
from neo_opt.model.problem import Problem
from neo_opt.primal.exchange.instance import fits_in_memory
from neo_opt.primal.multilevel import Completion, multilevel_steps
from neo_opt.primal.repair import repair
from neo_opt.searches.deferred import DeferredCover
from neo_solvers import Step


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

    References
    ----------
    J. J. Whang, *Overlapping Community Detection in Massive Social Networks*, 2015, §3.2.4.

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

    def __post_init__(self) -> None:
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
        steps = multilevel_steps(
            problem, context.rng, cap, distinct=self.distinct, levels=self.levels
        )

        def repaired(complete: Completion) -> Members:
            return repair(problem, complete(), context.clock)

        for step in steps:
            yield Step(DeferredCover(problem, partial(repaired, step.state)), step.record)
