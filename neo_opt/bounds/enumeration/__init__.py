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

from neo_opt import _checks
from neo_opt._types import Members
from neo_opt.bounds.enumeration import tables
from neo_opt.bounds.enumeration.covers import Search, cover_steps
from neo_opt.bounds.enumeration.layout import TINY, Layout
from neo_opt.bounds.enumeration.multipliers import Pool, ascend, estimate, thresholds
from neo_opt.bounds.enumeration.russian_doll import cheapest_clusters
from neo_opt.bounds.run import ideal
from neo_opt.errors import InputError, TooLargeError
from neo_opt.model.problem import Problem
from neo_solvers import Clock, Status, Step

MAX_POINTS = 500
MAX_DECISIONS = 10_000

_WORK_A_STEP = 0.05
_SETTLED = 0.03  # multipliers will do once better ones could close only this share of the gap
_STALE = 0.7  # and they are sought again once the gap has shrunk to this share
_LIKELY_GAP = 0.15
_GREEDY_PASSES = 30
_COVER_SHARE = 0.25


@dataclass(frozen=True)
class State:
    """The best cover so far or None, a bound on every feasible cover, and what they took.

    `work` is in nominal seconds. It is counted, so it is the same on every machine.
    """

    members: Members | None
    objective: float
    lower_bound: float
    nodes: int = 0
    work: float = 0.0


def fits(problem: Problem) -> bool:
    """Whether the search takes this problem. Its time grows exponentially even so."""
    is_small = problem.n <= MAX_POINTS and problem.n * problem.k <= MAX_DECISIONS
    return is_small and not len(problem.constraints.partly)


def exact_steps(
    problem: Problem, incumbent: Members | None, lower_bound: float, tol: float, clock: Clock
) -> Iterator[Step[State]]:
    """Improve a feasible cover, or find one, and raise a valid bound until the gap is in `tol`.

    Yields
    ------
    Step
        The start, then each better cover, and the bound after each slice of work. The last has
        `Status.OPTIMAL` if the gap is closed, `Status.INFEASIBLE` if no cover is feasible, the
        clock's status if that stopped the search, and `Status.INACCURATE` if rounding error keeps
        the gap open. That error is at least 1e-13 of the objective.
    """
    tol = _checks.number("tol", tol, 0, 1, ends="[)")
    if not fits(problem):
        raise TooLargeError(
            f"the exact search takes at most {MAX_POINTS:,} points, and n × k up to "
            f"{MAX_DECISIONS:,}; this problem has n = {problem.n:,} and k = {problem.k:,}"
        )
    if incumbent is not None and (violations := problem.violations(problem.cover(incumbent))):
        raise InputError(f"the exact search needs a feasible start; got {', '.join(violations)}")
    objective = math.inf if incumbent is None else problem.value(incumbent)
    start = State(incumbent, objective, min(max(lower_bound, problem.floor), objective))

    shown = replace(start, work=-math.inf)
    for state, is_last in _states(problem, start, tol):
        gap = problem.gap(state.objective, state.lower_bound)
        closed = Status.INFEASIBLE if state.members is None else Status.OPTIMAL
        status = closed if gap <= tol else Status.INACCURATE if is_last else clock.stopped
        if status or state.objective < shown.objective or state.work >= shown.work + _WORK_A_STEP:
            record = {"objective": state.objective, "lower_bound": state.lower_bound}
            yield Step(state, record | {"gap": gap, "nodes": state.nodes}, status)
            shown = state
        if status:
            return


def _states(problem: Problem, state: State, tol: float) -> Iterator[tuple[State, bool]]:
    """Each state of the search in the problem's terms, and whether it is the last."""
    yield state, False
    if state.members is None:
        layout, search = Layout.without_costs(problem), Search(None, math.inf, 0.0)
        layout.points.alone[:, 1:] = 0
        for _ in cover_steps(layout, search, cutoff=float):
            state = _updated(problem, state, layout, search)
            yield state, False
    if state.members is None:
        yield replace(state, lower_bound=math.inf), True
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


def _updated(problem: Problem, state: State, layout: Layout, search: Search) -> State:
    """With the counts of the search, and with its cover if the problem finds that better."""
    state = replace(state, nodes=search.nodes, work=search.work)
    if search.has_improved and search.solution is not None:
        search.has_improved = False
        members = sparse.csr_array(search.solution[np.argsort(layout.order)])
        if (objective := problem.value(members)) < state.objective:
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
