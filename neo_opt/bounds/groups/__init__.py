"""A bound for many points, as a sum over groups of them (Croella, Piccialli and Sudoso, 2025).

Giving each group cluster means of its own can only lower the objective. Prices on memberships and
on covered points replace the budgets, which would tie the groups together. Any groups and prices
give a valid bound, and a good one when each group resembles the whole.

`halving` makes such groups, `tasks` solves one, and `allocation` chooses which to work on next.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from neo_opt import _checks, _cost, checker
from neo_opt._parallel import Workers, open_workers
from neo_opt._types import Ints
from neo_opt.bounds import prove
from neo_opt.bounds.certificate import Certificate, Leaf, as_instance, checking
from neo_opt.bounds.groups.allocation import FIRST_STEPS, FURTHER_STEPS, Allocation
from neo_opt.bounds.groups.halving import halved
from neo_opt.bounds.groups.tasks import Task, group_prices, solve_group
from neo_opt.bounds.run import BoundRun, check_settings
from neo_opt.bounds.semidefinite.program import cost_cap
from neo_opt.bounds.spectral import Spectral
from neo_opt.errors import CertificateError, InputError
from neo_opt.method import Bound, Context
from neo_opt.model.problem import Problem
from neo_solvers import Status, Step

_BATCH = 128  # tasks between two certificates
_SAMPLE = 8  # groups from which the prices come
_MOST_KERNEL_POINTS = 30_000  # for the factorization that shows a kernel to be semidefinite


@dataclass(frozen=True)
class Groups(Bound):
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

    def __post_init__(self) -> None:
        _checks.integer("size", self.size, 2, 4_000)
        check_settings(self.work)

    def steps(self, problem: Problem, context: Context) -> Iterator[Step[Certificate]]:
        """The certificate so far, after each batch of groups."""
        if problem.graph is not None:
            raise InputError(
                f"Groups takes points or a semidefinite kernel; for {problem!r}, use "
                "BranchAndCut() or Semidefinite() up to 8,000 nodes, and Spectral() beyond"
            )
        run = BoundRun(problem, context, self.work)
        return run.labelled("groups", self._steps(run))

    def _steps(self, run: BoundRun) -> Iterator[Step[Certificate]]:
        problem, context, clock, work = run.problem, run.context, run.clock, run.work
        groups = _Groups(run)
        # The spectral bound is quick, and the better one where features are many.
        spectral = Spectral(work=min(work.units, first_work(problem.n, problem.k, self.size)) / 10)
        for step in spectral.steps(problem, replace(context, effort=1, certificate=None)):
            yield Step(certificate := step.state)
        levels = max(round(math.log2(problem.n / self.size)), 0)
        parts = halved(problem, groups.members, min(levels, problem.n.bit_length() - 1))
        is_limited = min(work.units, clock.remaining) < math.inf
        with open_workers(context.executor, None) as workers:
            groups.set_prices(workers, parts)
            leaves = {(0, number): groups.blank(rows) for number, rows in enumerate(parts)}
            allocation = Allocation(leaves, problem.k, is_limited)
            gap = groups.objective
            while not clock.stopped and (actions := allocation.actions(gap)[:_BATCH]):
                affordable = np.cumsum([action.work for action in actions]) <= work.units
                if not (actions := actions[: affordable.sum()]):
                    yield Step(certificate, {}, Status.ITERATION_LIMIT)
                    return
                tasks = [groups.task(allocation.start(action), action.steps) for action in actions]
                for index, leaf in workers.answers(solve_group, tasks, clock).items():
                    allocation.take(actions[index], leaf)
                work.spend(sum(action.work for action in actions))
                found = groups.certificate(list(allocation.leaves.values()))
                certificate = prove.better(certificate, found)
                gap = max(groups.objective - found.lower_bound, 1e-6 * groups.objective)
                yield Step(certificate, {"groups": len(allocation.leaves)})
        yield Step(certificate, {}, clock.stopped or Status.CONVERGED)


def first_work(n: int, k: int, size: int = Groups.size) -> float:
    """The work after which every group has a bound."""
    return n / size * _cost.group_work(size, k, FIRST_STEPS)


class _Groups:
    """What the groups of one run have in common."""

    def __init__(self, run: BoundRun) -> None:
        problem = run.problem
        self.problem, self.clock, self.instance = problem, run.clock, as_instance(problem)
        self.shift_claim, self.shift = _semidefinite_shift(problem, self.instance)
        self.root, self.members = prove.trivial(problem), run.first_members()
        self.objective, self.prices = problem.value(self.members), (0.0, 0.0)
        self.cap = cost_cap(problem, self.objective) or math.inf

    def set_prices(self, workers: Workers[None], parts: list[Ints]) -> None:
        """From a sample of the groups, each under its own share of the budgets."""
        allowed, k = self.instance.restrictions, self.problem.k
        if (allowed.low < allowed.high).any():
            sample = parts[:: max(len(parts) // _SAMPLE, 1)]
            tasks = [self.task(Leaf(rows=rows), FURTHER_STEPS) for rows in sample if len(rows) >= k]
            tasks = [task for task in tasks if task.members.nnz >= k]
            if found := list(workers.answers(group_prices, tasks, self.clock).values()):
                membership, covering = np.median(np.cumsum(found, axis=1), axis=0).tolist()
                self.prices = membership, max(covering - membership, 0.0)

    def task(self, start: Leaf, steps: int) -> Task:
        rows, n = start.rows, self.problem.n
        covered = round(self.instance.covered * len(rows) / n)
        group = replace(self.instance.group(rows, self.prices), covered=covered)
        share = len(rows) / n * self.objective
        return Task(group, start, self.members[rows], self.cap, share, steps)

    def blank(self, rows: Ints) -> Leaf:
        """A group without multipliers: its scatter is at least 0."""
        group = self.instance.group(rows, self.prices)
        bound = group.least_cost(np.zeros(len(rows)), group.restrictions)
        return Leaf(rows=rows, lower_bound=bound)

    def certificate(self, leaves: list[Leaf]) -> Certificate:
        bounds = [leaf.lower_bound for leaf in leaves]
        bound = checker.sum_of_groups(self.instance, self.prices, self.shift, bounds).bound
        if not bound > self.root.lower_bound:
            return self.root
        stated = self.problem.constraints.stated(self.problem.budgets)
        return replace(
            self.root,
            lower_bound=bound,
            groups=tuple(leaves),
            prices=self.prices,
            shift=self.shift_claim,
            cap=self.cap,
            omitted=tuple(name for name in stated if name not in ("memberships", "max_size")),
        )


def _semidefinite_shift(problem: Problem, instance: checker.Instance) -> tuple[float, float]:
    """The least claim of a few that passes the checker, and the shift that it grants."""
    instead = "Semidefinite() up to 8,000 points, or Spectral()"
    if problem.kind == "points":
        return 0.0, 0.0
    _checks.fits("Groups on a kernel", problem.n, _MOST_KERNEL_POINTS, 24.0 * problem.n**2, instead)
    # Rounding, also to single precision, leaves eigenvalues a little below zero.
    for claim in (1e-12, 1e-9, 1e-6):
        with suppress(CertificateError), checking():
            claim = claim * instance.operator.size + 1e-290
            return claim, checker.semidefinite_shift(instance, claim)
    raise InputError(f"Groups needs a positive semidefinite kernel, and this is not; use {instead}")
