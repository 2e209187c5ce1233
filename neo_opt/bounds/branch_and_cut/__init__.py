"""Branch and cut on the semidefinite relaxation, after Piccialli, Sudoso and Wiegele (2022).

`tree` holds the leaves and has them solved side by side. `node` solves one, `branching` splits
it, and `rounding` looks for a better cover in it. This module decides how long all that goes on,
and for small problems gives the enumeration turns with the tree.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from neo_opt import _checks, _cost
from neo_opt._parallel import one_blas_thread, open_workers
from neo_opt.bounds import prove
from neo_opt.bounds.branch_and_cut.tree import COARSE_TOL, Tree
from neo_opt.bounds.run import BoundRun, check_settings
from neo_opt.bounds.semidefinite import check_size, spectral_instead
from neo_opt.errors import CertificateError, InputError
from neo_opt.method import Bound, Context, Progress
from neo_opt.model.problem import Problem
from neo_solvers import Status, Step

_LEAST_SHARE = 0.15  # of the budget, that the tree gets before its progress is judged
_FEW_POINTS = 128  # up to which the enumeration may finish before the tree
_VERY_FEW_POINTS = 24
_ENUMERATION_SHARE = 0.25  # of the tree's work
_LAST_WORK = 60.0  # of either, once the other has ended


@dataclass(frozen=True)
class BranchAndCut(Bound):
    """Branch and cut on the semidefinite relaxation, with a stored proof, for up to 8,000 points.

    The certificate holds the leaves of the tree, and is valid whenever the run stops. A result of
    the same problem, passed to `solve` as ``init=``, resumes its tree.

    Parameters
    ----------
    work : float
        The budget, in nominal seconds of one core, which ``effort`` scales. With a budget, the run
        also stops once the tree seems unlikely to close within it.
    enumeration : bool
        Whether a combinatorial search may finish small problems that the tree does not. Its bound
        cannot be checked, and the result then says so. With a budget, it only closes a gap that
        the tree has brought within 1e-4.
    batch : int, optional
        How many leaves are split at a time, whose children are solved side by side. By default
        from 8 for small problems to 2 for large ones. Raise it for a large cluster.

    References
    ----------
    Piccialli, Sudoso and Wiegele (2022).

    Examples
    --------
    >>> import neo_opt as neo
    >>> problem = neo.Problem.from_graph(neo.datasets.karate(), k=2, alpha=0.2, weighted=False)
    >>> result = neo.solve(problem, bound=neo.BranchAndCut(), tol=1e-4)
    >>> problem.gap(result.objective, result.certificate.verify(problem)) <= 1e-4
    True
    """

    work: float = math.inf
    enumeration: bool = True
    batch: int | None = None

    def __post_init__(self) -> None:
        check_settings(self.work)
        if not isinstance(self.enumeration, bool):
            raise InputError(f"enumeration must be True or False; got {self.enumeration!r}")
        if self.batch is not None:
            _checks.integer("batch", self.batch, 1)

    def steps(self, problem: Problem, context: Context) -> Iterator[Step[Any]]:
        """The certificate and the incumbent, after each batch or each step of a lone node."""
        check_size(problem, "Spectral() or Groups()")
        run, root = BoundRun(problem, context, self.work), prove.trivial(problem)
        if given := context.certificate:
            with suppress(CertificateError):  # it may be of another problem
                root = replace(given, lower_bound=given.verify(problem))
        yield Step(root)
        if steps := spectral_instead(run):
            yield from steps
            return
        with one_blas_thread():
            tree = Tree(run, root, self.batch or min(max(2000 // problem.n, 2), 8))
            with open_workers(context.executor, tree.program) as workers:
                turns = _Turns(run, tree, tree.steps(workers), self.enumeration)
                yield from turns.steps(run.work.units)


class _Turns:
    """Shares the work between the tree and the enumeration, and reports on both."""

    def __init__(self, run: BoundRun, tree: Tree, growth: Iterator[None], enumerates: bool) -> None:
        self.tree, self.problem, self.context = tree, run.problem, run.context
        self._growth, self._is_growing, self._enumerates = growth, True, enumerates
        self._spent, self._bounds = [0.0], [-math.inf]  # the tree's history
        self._enumeration: Iterator[Step] | None = None
        self._enumerated: Step | None = None
        self._reports_enumeration = True

    def steps(self, work: float) -> Iterator[Step[Progress]]:
        if work < math.inf:
            yield from self._grow(work, least=_LEAST_SHARE * work)
            # Under a budget its bound counts only for the last digits, so that `lower_bound` stays
            # checkable. On a tiny problem it is still the surest way to the best cover.
            self._reports_enumeration = self._gap <= COARSE_TOL
            most_points = _FEW_POINTS if self._reports_enumeration else _VERY_FEW_POINTS
            yield from self._enumerate(_ENUMERATION_SHARE * work, most_points)
        else:
            yield from self._until_closed()
        tree, status = self.tree, self.context.clock.stopped
        is_closed = self._gap <= self.context.tol or self._is_enumerated
        if not is_closed and not status:
            timed_out = tree.limit is Status.TIME_LIMIT
            status = tree.limit if timed_out else Status.INACCURATE if work == math.inf else None
        yield self._step(status or Status.CONVERGED)

    def _until_closed(self) -> Iterator[Step[Progress]]:
        problem, turn = self.problem, _cost.TREE_WORK
        yield from self._grow(turn, least=_LEAST_SHARE * turn)
        while self._is_growing and not self._is_enumerated and not self.context.clock.stopped:
            yield from self._enumerate(_ENUMERATION_SHARE * turn, _FEW_POINTS)
            if not self._is_enumerated:
                yield from self._grow(turn := 2 * turn, least=turn)
        if self._gap > COARSE_TOL:
            yield from self._grow(_LAST_WORK, least=0)
        if not self.tree.limit:
            may_finish = problem.n <= _FEW_POINTS and problem.constraints.max_jaccard == 1
            yield from self._enumerate(math.inf if may_finish else _LAST_WORK, problem.n)

    def _grow(self, work: float, least: float) -> Iterator[Step[Progress]]:
        """Until the tree has had this work, or after the least seems unlikely to close in it."""
        tree = self.tree
        while self._is_growing and tree.spent < work:
            if tree.spent > least and not self._may_close(work):
                return
            self._is_growing = next(self._growth, False) is None
            if tree.lower_bound > self._bounds[-1]:
                self._spent.append(tree.spent)
                self._bounds.append(tree.lower_bound)
            yield self._step()

    def _may_close(self, work: float) -> bool:
        """Whether the bound would reach the cutoff, at twice its pace over the last half."""
        tree = self.tree
        gain = tree.lower_bound - self._bounds[bisect.bisect(self._spent, tree.spent / 2) - 1]
        return not 4 * gain * (work / tree.spent - 1) < tree.cutoff - tree.lower_bound

    def _enumerate(self, work: float, most_points: int) -> Iterator[Step[Progress]]:
        """Until it has had this work in all."""
        tree, problem, context = self.tree, self.problem, self.context
        if not self._enumerates or problem.n > most_points or self._gap <= context.tol:
            return
        from neo_opt.bounds.enumeration import exact_steps, fits

        if self._enumeration is None and fits(problem):
            members, bound = tree.members, tree.lower_bound
            self._enumeration = exact_steps(problem, members, bound, context.tol, context.clock)
        for step in self._enumeration or ():
            self._enumerated = step
            tree.offer(step.state.members)
            yield self._step()
            if step.state.work >= work:
                return

    @property
    def _gap(self) -> float:
        return self.problem.gap(self.tree.objective, self.tree.lower_bound)

    @property
    def _is_enumerated(self) -> bool:
        last = self._enumerated
        return last is not None and last.status in (Status.OPTIMAL, Status.INFEASIBLE)

    def _step(self, status: Status | None = None) -> Step[Progress]:
        tree, last = self.tree, self._enumerated
        certificate = tree.certificate(method="branch and cut", status=status or Status.RUNNING)
        cover = None if tree.members is None else self.problem.cover(tree.members)
        state = Progress(certificate, cover)
        # A closed gap ends the run, so the enumeration's bound waits while the tree may catch up.
        waits = self._is_enumerated and not status and not self.context.clock.stopped
        if last is not None and self._reports_enumeration and not waits:
            how = f"enumeration of {last.state.nodes:,} nodes; trusts the search's code"
            state = Progress(certificate, cover, last.state.lower_bound, how)
        return Step(state, {"nodes": tree.nodes}, status)
