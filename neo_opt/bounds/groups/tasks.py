"""The work on one group. A task carries its group's data, so no worker needs all the points."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from neo_opt import checker
from neo_opt._cost import Work
from neo_opt._parallel import one_blas_thread
from neo_opt._types import Members
from neo_opt.bounds.counts import Counts, PricedCounts
from neo_opt.bounds.leaf import Leaf
from neo_opt.bounds.semidefinite.program import Program
from neo_opt.bounds.semidefinite.splitting import Estimate, Splitting
from neo_opt.bounds.semidefinite.steps import WIDTH, Prove, Schedule
from neo_opt.model.constraints import Constraints
from neo_solvers import Clock, Status

_ACCURACY = 1e-3  # of a group's bound, which lies further below the optimum in any case


@dataclass(frozen=True, eq=False)
class Task:
    """Some steps of the splitting on one group. Its answer is the same wherever it runs.

    Attributes
    ----------
    start : Leaf
        The group's rows and its proof so far. Without multipliers, the steps start at `members`.
    members
        The incumbent's memberships of these rows.
    share : float
        About the group's part of the objective.
    """

    instance: checker.Instance
    start: Leaf
    members: Members
    cap: float
    share: float
    steps: int


def solve_group(_: None, task: Task, clock: Clock) -> Leaf:
    """The group's best proof."""
    allowed = task.instance.restrictions
    counts = PricedCounts(1.0 * allowed.low, 1.0 * allowed.high, *task.instance.prices or ())
    program = _program(task, task.instance, counts)
    leaf = _solved(task, program, program.proven, clock)
    return replace(leaf, rows=task.start.rows)


def group_prices(_: None, task: Task, clock: Clock) -> tuple[float, float]:
    """The multipliers of the budgets, if the group has its own share of them."""
    whole, allowed = task.instance, task.instance.restrictions
    covered = min(int(np.count_nonzero(np.diff(task.members.indptr))), whole.covered)
    counts = Counts(1.0 * allowed.low, 1.0 * allowed.high, task.members.nnz, covered)
    program = _program(task, replace(whole, prices=None), counts)
    draft = _solved(task, program, lambda draft, _: replace(draft, lower_bound=math.inf), clock)
    return counts.prices(draft.mu) if draft.mu is not None else (0.0, 0.0)


def _program(task: Task, instance: checker.Instance, counts: Counts | PricedCounts) -> Program:
    allowed = instance.restrictions
    constraints = Constraints(allowed.low, allowed.high, 1, allowed.max_size)
    return Program(instance, constraints, counts, task.cap)


def _solved(task: Task, program: Program, prove: Prove[Leaf], clock: Clock) -> Leaf:
    accuracy = _ACCURACY * task.share

    def has_converged(estimates: Sequence[Estimate], infeasibility_cost: float) -> bool:
        return estimates[-1].error + infeasibility_cost <= accuracy

    schedule = Schedule(
        prove, has_converged, lambda _: accuracy, WIDTH, max_steps=task.steps, is_watched=False
    )
    with one_blas_thread():
        start = program.start(task.members) if task.start.mu is None else task.start
        splitting = Splitting(program, start, np.random.default_rng(len(task.start.cuts)))
        for step in schedule.steps(splitting, task.start, Work(math.inf, clock)):
            leaf = step.state
            if clock.stopped is Status.INTERRUPTED:
                break
    return leaf
