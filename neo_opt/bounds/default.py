"""The bound that `solve` takes when it is given none."""

from __future__ import annotations

from neo_opt import _cost
from neo_opt.bounds.branch_and_cut import BranchAndCut
from neo_opt.bounds.groups import Groups, first_work
from neo_opt.bounds.semidefinite import MAX_POINTS, Semidefinite, check_size
from neo_opt.bounds.spectral import Spectral
from neo_opt.method import Bound
from neo_opt.model.problem import Problem
from neo_opt.searches.local_search import search_work

_MOST_POINTS_FOR_CHEAP_CUTS = 600
_FIRST_PASSES, _LEAST_EFFORT_FOR_GROUPS = 2.2, 0.5  # so that the least effort pays for one pass


def default_bound(
    problem: Problem, effort: float, exact: bool, *, cheap: bool = False, timed: bool = False
) -> tuple[Bound, str]:
    """The bound and the reason for it. A `cheap` one costs about as much as the search.

    An exact run that could neither finish nor be stopped by its time limit is refused.
    """
    if exact and not timed:
        check_size(problem, "solve without exact=True, which bounds the gap,")
    work = float(f"{max(search_work(problem, 1), 1 / 3):.2g}")
    if problem.n > MAX_POINTS:
        return large_bound(problem, work, effort, cheap=cheap)
    if exact:
        return BranchAndCut(), "an exact run goes on until the gap is closed"
    if cheap:
        cuts = problem.n <= _MOST_POINTS_FOR_CHEAP_CUTS
        return Semidefinite(cuts, work=work), "it costs about as much as the search"
    work = max(work, _cost.TREE_WORK)
    why = f"it proves what {work * effort:.2g} s of work can, and stops early if that is unlikely"
    return BranchAndCut(work=work), why


def large_bound(
    problem: Problem, work: float, effort: float, *, cheap: bool = False
) -> tuple[Bound, str]:
    """For more points than n × n matrices allow. Groups get at least the work of a first pass."""
    reason = f"past {MAX_POINTS:,} points, n × n matrices do not fit"
    if problem.kind != "points" or cheap or effort < _LEAST_EFFORT_FOR_GROUPS:
        return Spectral(work=work), reason
    work = float(f"{max(work, _FIRST_PASSES * first_work(problem.n, problem.k)):.2g}")
    return Groups(work=work), f"{reason}, but those of groups do"
