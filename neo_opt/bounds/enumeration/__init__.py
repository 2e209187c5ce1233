"""Proven optima of small problems, by branch and bound with Lagrangian bounds on single clusters.

The search leaves no certificate. It works on a `layout` of the problem, in rounds of three stages:

1. `multipliers` for covering the points are chosen over a pool of known clusters (Polyak, 1969).
2. `russian_doll` bounds the cheapest cluster of each size at those multipliers.
3. `covers` searches the tree of `decisions`, and bounds a node by the `tables` of its clusters.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from neo_opt import _cost
from neo_opt._types import Members
from neo_opt.bounds.enumeration import tables
from neo_opt.bounds.enumeration.covers import Search, cover_steps
from neo_opt.bounds.enumeration.layout import TINY, Layout
from neo_opt.bounds.enumeration.multipliers import Pool, ascend, estimate, thresholds
from neo_opt.bounds.enumeration.russian_doll import cheapest_clusters
from neo_opt.bounds.run import BoundRun, BuiltInBound, Claim, Steps, ideal
from neo_opt.errors import InputError, TooLargeError
from neo_opt.model.problem import Problem
from neo_solvers import Status, Step

MAX_POINTS = 500
MAX_DECISIONS = 10_000

_WORK_A_STEP = 0.05
_SETTLED = 0.03  # multipliers will do once better ones could close only this share of the gap
_STALE = 0.7  # and they are sought again once the gap has shrunk to this share
_LIKELY_GAP = 0.15
_GREEDY_PASSES = 30
_COVER_SHARE = 0.25


@dataclass(frozen=True)
class _Enumerated:
    """The best cover so far or None, a bound on every feasible cover, and what they took.

    `work` is in nominal seconds. It is counted, so it is the same on every machine.
    """

    members: Members | None
    objective: float
    lower_bound: float
    nodes: int = 0
    work: float = 0.0


@dataclass(frozen=True)
class Enumeration(BuiltInBound):
    """A combinatorial search for the optimum of a small problem, under all of its constraints.

    It leaves no certificate, so a result says that its bound is not checkable. It takes up to 500
    points with n × k up to 10,000, and its time grows exponentially.

    Parameters
    ----------
    work : float
        The budget, in nominal seconds of one core, which ``effort`` scales.

    Examples
    --------
    >>> import neo_opt as neo
    >>> problem = neo.Problem.from_points([[0], [1], [10], [11]], k=2, alpha=0.25)
    >>> neo.solve(problem, bound=neo.Enumeration()).proof.endswith("not checkable")
    True
    """

    work: float = math.inf
    closes_gaps, _name = True, "enumeration"

    def check_problem(self, problem: Problem) -> None:
        """Refuse a problem past its size."""
        if len(problem.constraints.partly):
            raise InputError("the enumeration cannot keep pairs partly together")
        if problem.n > MAX_POINTS or problem.n * problem.k > MAX_DECISIONS:
            raise TooLargeError(
                f"the enumeration takes at most {MAX_POINTS:,} points, and n × k up to "
                f"{MAX_DECISIONS:,}; this problem has n = {problem.n:,} and k = {problem.k:,}"
            )

    def _steps(self, run: BoundRun, work: _cost.Work) -> Steps:
        """Each better cover, and the bound after each slice of work.

        Rounding error leaves a gap of at least 1e-13, and a lower `tol` ends as inaccurate.
        """
        problem, tol, objective = run.problem, run.context.tol, run.objective
        members = run.covers.best.members if run.covers else None
        start = _Enumerated(members, objective, min(run.certificate.lower_bound, objective))
        shown = replace(start, work=-math.inf)
        for state, is_last in _states(problem, start, tol):
            is_closed = problem.gap(state.objective, state.lower_bound) <= tol
            status = Status.CONVERGED if is_closed else Status.INACCURATE if is_last else None
            status = status or run.clock.stopped or work.forbids(0)
            if (
                status
                or state.objective < shown.objective
                or state.work >= shown.work + _WORK_A_STEP
            ):
                work.spend(state.work - work.spent)
                run.offer(state.members)
                how, shown = (
                    f"enumeration of {state.nodes:,} nodes; trusts the search's code",
                    state,
                )
                yield Step(Claim(state.lower_bound, how), {"nodes": state.nodes}, status)
            if status:
                return


def _states(problem: Problem, state: _Enumerated, tol: float) -> Iterator[tuple[_Enumerated, bool]]:
    """Each state of the search in the problem's terms, and whether it is the last."""
    yield state, False
    if state.members is None:
        layout, search = Layout.without_costs(problem), Search(None, math.inf, 0.0)
        layout.points.alone[:, 1:] = 0
        for _ in cover_steps(layout, search, cutoff=float):
            state = _updated(problem, state, layout, search)
            yield state, False
        if state.members is None:  # a cover that misses a limit by mere rounding settles nothing
            yield replace(state, lower_bound=math.inf) if search.solution is None else state, True
            return
    if (costed := Layout.of(problem)) is not None:
        start = state.members.toarray()[costed.order]
        search = Search(start, state.objective, costed.floor, state.nodes, state.work)
        search.lower_bound = max(search.lower_bound, state.lower_bound)
        for _ in _rounds(costed, search, tol, ideal(problem)):
            state = _updated(problem, state, costed, search)
            # What underflow may have added is no share of any term, so it comes off here.
            proven = search.lower_bound - TINY * (search.lower_bound != 0)
            bound = max(state.lower_bound, costed.floor, proven)
            state = replace(state, lower_bound=min(bound, state.objective))
            yield state, False
    yield state, True


def _updated(problem: Problem, state: _Enumerated, layout: Layout, search: Search) -> _Enumerated:
    """With the search's counts, and with its cover if the problem finds it feasible and better."""
    state = replace(state, nodes=search.nodes, work=search.work)
    if search.has_improved and search.solution is not None:
        search.has_improved = False
        members = sparse.csr_array(search.solution[np.argsort(layout.order)])
        objective = problem.value(members)
        if objective < state.objective and problem.is_feasible(problem.cover(members)):
            return replace(state, members=members, objective=objective)
    return state


def _rounds(layout: Layout, search: Search, tol: float, zero: float) -> Iterator[None]:
    """Improve the cover and the bound of `search`. Yields after each slice of work.

    While multipliers still improve, the search of covers is broken off after a share of the work
    spent on them so far. That work grows without limit, so the rounds end. The gap is measured
    from `zero`.
    """
    assert search.solution is not None
    budgets, points = layout.budgets, layout.points
    pool = Pool.around(points, search.solution)
    best, highest, spent = points.multipliers.copy(), -np.inf, 0

    def cutoff(objective: float) -> float:
        """A bound that closes the gap, or that comes as near as rounding error allows."""
        noise = 4 * points.error * abs(objective)
        return objective - max(0.99 * tol * abs(objective - zero) - noise, noise)

    def is_settled(estimated: float, reached: float) -> bool:
        return estimated - reached <= _SETTLED * (search.objective - reached) + slack

    yield
    while True:
        target = search.objective
        slack = (target - cutoff(target)) / (4 * budgets.k)
        # Multipliers left from a far worse incumbent would drown the costs in rounding error.
        points.multipliers[:] = np.minimum(best, max(target - layout.floor, 0))
        for _ in range(_GREEDY_PASSES):
            points.multipliers[:], estimated, work = ascend(pool, layout, target)
            search.count(0, work + pool.growing_work)
            yield
            pool = pool.grown()
            if is_settled(estimated, estimate(pool, layout, points.multipliers)[0]):
                break

        # The estimate is a better guess at the optimum than a poor incumbent is.
        likely = min(target, estimated + _LIKELY_GAP * abs(estimated - zero))
        graph = layout.graph._replace(ratio=max(float(-estimated / budgets.k), 0.0))
        limits, found = thresholds(pool, budgets, likely, all_small=not len(graph.links)), []
        for nodes, work, clusters in cheapest_clusters(points, graph, limits, slack):
            found.append(clusters)
            search.count(nodes, work)
            spent += work
            yield

        cost = tables.cheapest_sizes(layout.allowed(points.alone[0]), budgets.k, budgets.total)[0]
        bound = float(cost + layout.covering()[0, budgets.covered])
        if bound > highest:
            best, highest = points.multipliers.copy(), bound
        search.lower_bound = max(search.lower_bound, min(bound, search.objective))

        dives = cover_steps(replace(layout, graph=graph), search, cutoff)
        for count, is_finished in enumerate(dives):
            yield
            if is_finished:
                return
            is_due = count * tables.WORK_A_CALL > _COVER_SHARE * spent
            # Multipliers that aimed at a much worse incumbent are poor, settled or not.
            is_stale = search.objective - bound < _STALE * (target - bound)
            if is_due and (is_stale or not is_settled(estimated, bound)):
                break
        pool = pool.joined(np.vstack([*found, search.solution.T]))
