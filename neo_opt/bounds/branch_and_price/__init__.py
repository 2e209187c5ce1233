"""Branch and price for points in few dimensions, after Aloise, Hansen and Liberti (2012).

It is the `Tree` with the solver in `node`. That solves the LP of `master` on `sites`, and `pricing`
bounds it and finds new centres. `branching` splits a node, and `rounding` looks for a better cover.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from neo_opt import _checks, _cost
from neo_opt._parallel import open_workers
from neo_opt.bounds.branch_and_cut import BranchAndCut
from neo_opt.bounds.branch_and_price.node import PricingSolver
from neo_opt.bounds.branch_and_price.pricing import MOST_DIMENSIONS
from neo_opt.bounds.choice import choose, large_bounds
from neo_opt.bounds.run import BoundRun, BuiltInBound, Steps, improved
from neo_opt.bounds.tree import NodeSolver, Tree
from neo_opt.bounds.views import first_gain
from neo_opt.checker import Boxes, Floor
from neo_opt.errors import InputError
from neo_opt.model.problem import Problem
from neo_opt.searches.local_search import search_work
from neo_solvers import Status, Step

_LEAST_SHARE = 0.4  # of the budget, that the tree gets before its progress is judged
_SEARCH_SHARE = 0.3
_WIDE_GAP = 0.02  # at which another bound may do better
_WIDEST_RANGE = 1e50  # of the weights, and of the points in units of a cluster's radius
# By dimension, the points from which it is the faster tree; and the factor under loads.
_LEAST_POINTS, _WITH_LOADS = {1: 150, 2: 150, 3: 250, 4: 1_000}, 4


@dataclass(frozen=True)
class BranchAndPrice(BuiltInBound):
    """Branch and price, with a stored proof, for up to millions of points in few dimensions.

    It is fast at any k, and its proof is one number a point for each leaf. It uses the limits on
    counts, sizes, loads and shares. Its bound holds under the other constraints too, and its
    certificate names them as `omitted`. A result of the same problem, passed to `solve` as
    ``init=``, resumes it.

    On a kernel, sparse points or more than six columns that vary, and wherever its pricing grows
    too costly or its tree stalls, the bound that `solve` would otherwise choose takes over.

    Parameters
    ----------
    work : float
        The budget, in nominal seconds of one core, which ``effort`` scales. With a budget, the run
        also stops once the tree seems unlikely to close within it.
    batch : int
        How many leaves are split at a time, whose children are solved side by side. Raise it for
        a large cluster.

    References
    ----------
    Aloise, Hansen and Liberti (2012); Sudoso and Aloise (2024).

    Examples
    --------
    >>> import neo_opt as neo
    >>> import numpy as np
    >>> problem = neo.Problem.from_points(np.random.default_rng(0).random((500, 2)), k=12)
    >>> result = neo.solve(problem, bound=neo.BranchAndPrice(), tol=1e-4)
    >>> problem.gap(result.objective, result.certificate.verify(problem)) <= 1e-4
    True
    """

    work: float = math.inf
    batch: int = 2
    closes_gaps, _name = True, "branch and price"
    _uses = "memberships", "min_size", "max_size", "load", "share"

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.integer("batch", self.batch, 1)

    def check_problem(self, problem: Problem) -> None:
        """Refuse a graph, whose clusters have no centres."""
        if problem.graph is not None:
            raise InputError(
                f"BranchAndPrice takes points; for {problem!r}, use BranchAndCut() up to 8,000 "
                "nodes, and Spectral() beyond"
            )

    def _steps(self, run: BoundRun, work: _cost.Work) -> Steps:
        problem, effort, has_stalled, record = run.problem, run.context.effort, True, {}
        if _dimensions(problem) <= MOST_DIMENSIONS and _is_moderate(problem, run.find_cover()):
            solver: NodeSolver = PricingSolver.of(problem, run.root, run.first_members())
            start = run.resumed if isinstance(first_gain(run.resumed), Boxes) else Floor()
            with open_workers(run.context.executor, solver) as workers:
                tree = Tree(run, workers, work.units, self.batch, start)
                yield from _grow(run, tree, work.units)
            has_stalled, record = not (tree.is_growing or tree.limit), {"nodes": tree.nodes}
            if status := run.clock.stopped or (tree.limit is Status.TIME_LIMIT and tree.limit):
                yield Step(None, record, status)
        # An exact run takes any help; one with a budget only where much is left.
        is_exact = self.work == math.inf
        if run.gap > (run.context.tol if is_exact and has_stalled else _WIDE_GAP):
            large = large_bounds(problem, min(self.work, _cost.SPECTRAL_WORK))
            other = choose(problem, BranchAndCut(self.work), *large, effort=effort)
            budget = _cost.Work(_cost.bound_work(other.work, effort), run.clock)
            last = yield from run.follow(other, budget)
            if other.closes_gaps or last.status is Status.TIME_LIMIT:
                yield last
        is_short = is_exact and run.gap > run.context.tol
        yield Step(None, record, Status.INACCURATE if is_short else Status.CONVERGED)


def _grow(run: BoundRun, tree: Tree, work: float) -> Steps:
    """The root, which proves nothing for long; and then the tree, while its pace promises."""
    for step in tree.grow(work, least=math.inf):
        yield step
        if tree.nodes > 1:
            break
    # At a large k much of a gap can be the cover's, so the search gets a share of the work.
    problem, searched = run.problem, max(search_work(run.problem, _SEARCH_SHARE), tree.spent / 2)
    for step in tree.grow(work, least=max(_LEAST_SHARE * work, tree.spent)):
        if tree.spent > 2 * searched:
            effort, searched = _SEARCH_SHARE * tree.spent / search_work(problem, 1), tree.spent
            run.offer(improved(problem, run.first_members(), run.context.rng, run.clock, effort))
        yield step


def beats_branch_and_cut(problem: Problem) -> bool:
    """Whether it is likely to prove more in the same time."""
    stated = problem.constraints.stated(problem.budgets)
    if (least := _LEAST_POINTS.get(_dimensions(problem))) is None:
        return False
    if {"must_link", "cannot_link"} & set(stated):
        return problem.n > _cost.MAX_POINTS
    has_loads = {"min_size", "max_size", "load", "share"} & set(stated)
    return problem.n >= least * (_WITH_LOADS if has_loads else 1)


def usual_work(problem: Problem) -> float:
    """What the root takes, with its check."""
    return 1e-5 * 3 ** (_dimensions(problem) - 1) * problem.n


def _dimensions(problem: Problem) -> int:
    """The columns of dense points that vary, at least 1; for other data, more than it takes."""
    if problem.kind != "points" or problem.kernel.is_sparse:
        return MOST_DIMENSIONS + 1
    return max(int(np.count_nonzero(np.ptp(problem.data, axis=0))), 1)


def _is_moderate(problem: Problem, objective: float) -> bool:
    """Whether squares and products of the solver's scaled numbers stay finite."""
    if not 1e-280 < objective < math.inf:
        return False
    w, span = np.log(problem.weights), np.log(np.ptp(problem.data, axis=0).max())
    radius = (math.log(objective / problem.budgets.total) - np.median(w)) / 2
    return bool(max(np.ptp(w), span - radius) < math.log(_WIDEST_RANGE))
