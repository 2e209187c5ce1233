"""A bound for many points, as a sum over groups of them (Croella, Piccialli and Sudoso, 2025).

Giving each group cluster means of its own can only lower the objective. Prices on memberships and
on covered points replace the budgets, which would tie the groups together. Any groups and prices
give a valid bound, and a good one when each group resembles the whole.

`halving` makes such groups, `tasks` solves one, and `allocation` chooses which to work on next.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from neo_opt import _checks, _cost
from neo_opt._parallel import open_workers
from neo_opt._types import Ints
from neo_opt.bounds.checking import Checked, check, checking, root_of
from neo_opt.bounds.groups.allocation import FIRST_STEPS, FURTHER_STEPS, Allocation, Group
from neo_opt.bounds.groups.halving import halved
from neo_opt.bounds.groups.tasks import GroupTask, group_prices, solve_group
from neo_opt.bounds.run import BoundRun, BuiltInBound, Steps
from neo_opt.bounds.semidefinite.program import cost_cap
from neo_opt.bounds.spectral import Spectral
from neo_opt.checker import Floor, Instance, Sum, semidefinite_shift
from neo_opt.errors import CertificateError, InputError
from neo_opt.model.problem import Problem
from neo_solvers import Status, Step

_BATCH = 128  # tasks between two certificates
_SAMPLE = 8  # groups from which the prices come
_MOST_KERNEL_POINTS = 30_000  # for the factorization that shows a kernel to be semidefinite


@dataclass(frozen=True)
class Groups(BuiltInBound):
    """A bound for up to millions of points: the sum of semidefinite bounds on groups of them.

    It takes points, dense or sparse, and positive semidefinite kernels. Every group first gets a
    cheap bound. Further work goes where it is expected to gain most: to more steps with cuts and,
    under a budget or a time limit, to larger groups. The bound is valid whenever the run stops.

    Of the constraints it uses ``memberships`` and ``max_size``. It holds under the others too, and
    its certificate names them as `omitted`.

    Parameters
    ----------
    size : int
        About the points in a group at first. Their number is a power of 2, so a group has from
        0.7 to 1.4 times as many.
    work : float
        The budget, in nominal seconds of one core, which ``effort`` scales.

    References
    ----------
    Croella, Piccialli and Sudoso (2025).

    Examples
    --------
    >>> import neo_opt as neo
    >>> import numpy as np
    >>> problem = neo.Problem.from_points(np.random.default_rng(0).random((400, 2)), k=3)
    >>> neo.solve(problem, bound=neo.Groups(size=100), effort=0.1).gap < 0.05
    True
    """

    size: int = 256
    work: float = math.inf
    _name, _uses = "groups", ("memberships", "max_size")

    def __post_init__(self) -> None:
        _checks.integer("size", self.size, 2, 4_000)
        super().__post_init__()

    def check_problem(self, problem: Problem) -> None:
        """Refuse what is no scatter, and a kernel that is too large or is not semidefinite."""
        if problem.kind not in ("points", "kernel"):
            raise InputError(
                f"Groups takes points or a semidefinite kernel; for {problem!r}, use "
                "BranchAndCut() or Semidefinite() up to n = 8,000, and Spectral() beyond"
            )
        if problem.kind == "kernel":
            _least_shift(root_of(problem).instance)

    def _least_work(self, problem: Problem) -> float:
        """That after which every group has a bound."""
        first = problem.n / self.size * _cost.group_work(self.size, problem.k, FIRST_STEPS)
        return first + _cost.check_work(problem.n) * (problem.kind == "kernel")

    def _steps(self, run: BoundRun, work: _cost.Work) -> Steps:
        """The proof so far, after each batch of groups."""
        problem, root, clock, members = run.problem, run.root, work.clock, run.first_members()
        # The spectral bound is quick, and the better one where features are many.
        units = min(work.units, self._least_work(problem)) / 10
        yield from run.follow(Spectral(), _cost.Work(_cost.bound_work(units, 1), clock))
        levels = max(round(math.log2(problem.n / self.size)), 0)
        parts = halved(problem, members, min(levels, problem.n.bit_length() - 1))
        shift, objective, prices = _least_shift(root.instance), problem.value(members), (0.0, 0.0)
        cap = cost_cap(root.instance, objective) or math.inf

        def task(rows: Ints, start: Checked | None, steps: int) -> GroupTask:
            node, share = root.group(rows, prices), len(rows) / problem.n
            start = start or check(Floor(), node)
            return GroupTask(node, start, members[rows], cap, share, share * objective, steps)

        with open_workers(run.context.executor, None) as workers:
            # The prices come from a sample of the groups, each under its own share of the budgets.
            if (root.restrictions.low < root.restrictions.high).any():
                sample = [
                    task(x, None, FURTHER_STEPS) for x in parts[:: max(len(parts) // _SAMPLE, 1)]
                ]
                sample = [x for x in sample if min(x.node.instance.n, x.members.nnz) >= problem.k]
                if found := list(workers.answers(group_prices, sample, clock).values()):
                    membership, covering = np.median(np.cumsum(found, axis=1), axis=0).tolist()
                    prices = membership, max(covering - membership, 0.0)
            groups = [Group(rows, check(Floor(), root.group(rows, prices))) for rows in parts]
            merges = min(self.work, run.clock.remaining) < math.inf
            allocation, gap = Allocation(groups, problem.k, merges), objective
            while not clock.stopped and (actions := allocation.actions(gap)[:_BATCH]):
                affordable = np.cumsum([action.work for action in actions]) <= work.units
                if not (actions := actions[: affordable.sum()]):
                    yield Step(None, {}, Status.ITERATION_LIMIT)
                tasks = [task(*allocation.start(action), action.steps) for action in actions]
                for index, best in workers.answers(solve_group, tasks, clock).items():
                    allocation.take(actions[index], best)
                work.spend(sum(action.work for action in actions))
                rows, proofs = zip(*allocation.groups.values(), strict=True)
                whole = check(Sum(rows, prices, shift, tuple(x.proof for x in proofs)), root)
                gap = max(objective - whole.bound, 1e-6 * objective)
                yield Step(whole.proof, {"groups": len(rows)})
        yield Step(None, {}, clock.stopped or Status.CONVERGED)


def _least_shift(instance: Instance) -> float:
    """The least of a few claims about the kernel's negative eigenvalues that passes the checker."""
    instead, n = "Semidefinite() up to 8,000 points, or Spectral()", instance.n
    if instance.kind == "points":
        return 0.0
    _checks.fits("Groups on a kernel", n, _MOST_KERNEL_POINTS, 24.0 * n**2, instead)
    # Rounding, also to single precision, leaves eigenvalues a little below zero.
    for share in (1e-12, 1e-9, 1e-6):
        with suppress(CertificateError), checking():
            semidefinite_shift(instance, claim := share * instance.costs().size + 1e-290)
            return claim
    raise InputError(f"Groups needs a positive semidefinite kernel, and this is not; use {instead}")
