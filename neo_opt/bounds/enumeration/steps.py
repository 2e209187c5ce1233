"""The exact search as a method: from a bound, and a cover if there is one, to a closed gap."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from neo_opt import _checks
from neo_opt._types import Members
from neo_opt.bounds.enumeration.covers import Search
from neo_opt.bounds.enumeration.layout import Layout
from neo_opt.bounds.enumeration.rounding import TINY
from neo_opt.bounds.enumeration.rounds import find_feasible, find_optimal
from neo_opt.errors import InputError, TooLargeError
from neo_opt.model.problem import Problem
from neo_solvers import Clock, Status, Step

MAX_POINTS = 500
MAX_DECISIONS = 10_000

_WORK_A_STEP = 0.05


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
        for _ in find_feasible(layout, search):
            state = _updated(problem, state, layout, search)
            yield state, False
    if state.members is None:
        yield replace(state, lower_bound=math.inf), True
        return
    if (costed := Layout.of(problem)) is not None:
        start = state.members.toarray()[costed.order]
        search = Search(start, state.objective, costed.floor, state.nodes, state.work)
        search.lower_bound = max(search.lower_bound, state.lower_bound)
        for _ in find_optimal(costed, search, tol):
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
