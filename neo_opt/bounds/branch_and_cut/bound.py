"""`BranchAndCut`: the tree, and for small problems the enumeration by turns with it."""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from neo_opt import _checks, _cost
from neo_opt._cost import Work
from neo_opt._parallel import one_blas_thread, open_workers
from neo_opt.bounds import prove
from neo_opt.bounds.branch_and_cut.rounding import improved
from neo_opt.bounds.branch_and_cut.tree import COARSE_TOL, Tree
from neo_opt.bounds.certificate import Certificate
from neo_opt.bounds.common import check_settings, first_members, given_multipliers
from neo_opt.bounds.leaf import Leaf
from neo_opt.bounds.semidefinite.bound import check_size, spectral_instead
from neo_opt.bounds.semidefinite.whole import WholeProgram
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
        also stops once the tree does not promise to close within it.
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
        check_settings(None, self.work)
        if not isinstance(self.enumeration, bool):
            raise InputError(f"enumeration must be True or False; got {self.enumeration!r}")
        if self.batch is not None:
            _checks.integer("batch", self.batch, 1)

    def steps(self, problem: Problem, context: Context) -> Iterator[Step[Any]]:
        """The certificate and the incumbent, after each batch or each step of a lone node."""
        check_size(problem, "Spectral() or Groups()")
        work = Work(_cost.bound_work(self.work, context.effort), context.clock)
        resumed = _resumed(problem, context.certificate)
        yield Step(resumed or prove.trivial(problem))
        if limit := work.forbids(_cost.useful_splitting_work(problem.n, problem.k)):
            yield from spectral_instead(problem, context, work, limit)
            return
        batch = self.batch or min(max(2000 // problem.n, 2), 8)
        with one_blas_thread():
            tree = _first_tree(problem, context, resumed, batch)
            with open_workers(context.executor, tree.program) as workers:
                turns = _Turns(tree, tree.steps(workers, work.units), context, self.enumeration)
                yield from turns.steps(work.units)


def _resumed(problem: Problem, certificate: Certificate | None) -> Certificate | None:
    """The certificate with the bound that it proves, if it holds for this problem."""
    with suppress(CertificateError):
        if certificate is not None:
            return replace(certificate, lower_bound=certificate.verify(problem))
    return None


def _first_tree(
    problem: Problem, context: Context, resumed: Certificate | None, batch: int
) -> Tree:
    """The tree at its start: that of the earlier run, or else a root at the best cover."""
    first = first_members(problem, context)
    members = first if context.covers else improved(problem, first, context.rng, context.clock, 0.3)
    objective = math.inf if members is None else problem.value(members)
    if resumed is not None and resumed.leaves:
        program, root = WholeProgram.of(problem, resumed.cap), prove.checked(problem, resumed)
    else:
        program = WholeProgram.of(problem).capped(objective)
        root = prove.checked(problem, resumed) if resumed else prove.trivial(problem)
    start = program.start(first if members is None else members)
    if resumed is None or not resumed.leaves:
        given = given_multipliers(problem, replace(context, certificate=resumed))
        leaves = [start if given is None else program.restart(given, start)]
        if program.checked(Leaf()).lower_bound == math.inf:  # no counts meet the constraints
            leaves = [Leaf(lower_bound=math.inf)]
    else:
        leaves = [
            leaf
            if leaf.factor is not None or leaf.lower_bound == math.inf
            else replace(start, path=leaf.path)
            for leaf in map(program.checked, resumed.leaves)
        ]
    tree = Tree(program, replace(root, leaves=(), groups=()), leaves, context, batch)
    tree.offer(members)
    return tree


class _Turns:
    """Shares the work between the tree and the enumeration, and reports on both."""

    def __init__(
        self, tree: Tree, growth: Iterator[None], context: Context, enumerates: bool
    ) -> None:
        self.tree, self.problem, self.context = tree, tree.program.problem, context
        self._growth, self._is_growing, self._enumerates = growth, True, enumerates
        self._spent, self._bounds = [0.0], [-math.inf]  # the tree's history
        self._enumeration: Iterator[Step] | None = None
        self._enumerated: Step | None = None
        self._counts = True  # whether the enumeration's bound is reported

    def steps(self, work: float) -> Iterator[Step[Progress]]:
        if work < math.inf:
            yield from self._grow(work, least=_LEAST_SHARE * work)
            # Under a budget its bound counts only for the last digits, so that `lower_bound` stays
            # checkable. On a tiny problem it is still the surest way to the best cover.
            self._counts = self._gap <= COARSE_TOL
            most_points = _FEW_POINTS if self._counts else _VERY_FEW_POINTS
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
        """Until the tree has had this work, or after the least does not promise to close in it."""
        tree = self.tree
        while (
            self._is_growing and tree.spent < work and (tree.spent <= least or self._promises(work))
        ):
            self._is_growing = next(self._growth, False) is None
            if tree.lower_bound > self._bounds[-1]:
                self._spent.append(tree.spent)
                self._bounds.append(tree.lower_bound)
            yield self._step()

    def _promises(self, work: float) -> bool:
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
            bound = tree.lower_bound
            self._enumeration = exact_steps(
                problem, tree.members, bound, context.tol, context.clock
            )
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
        certificate = replace(
            tree.certificate(), method="branch and cut", status=status or Status.RUNNING
        )
        cover = None if tree.members is None else self.problem.cover(tree.members)
        state = Progress(certificate, cover)
        # A closed gap ends the run, so the enumeration's bound waits while the tree may catch up.
        waits = self._is_enumerated and not status and not self.context.clock.stopped
        if last is not None and self._counts and not waits:
            how = f"enumeration of {last.state.nodes:,} nodes; trusts the search's code"
            state = Progress(certificate, cover, last.state.lower_bound, how)
        return Step(state, {"nodes": tree.nodes}, status)
