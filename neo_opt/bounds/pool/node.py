"""One node of a pool's tree: its covers are listed, or it closes by its bound, or it is split."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from neo_opt._types import Floats, Members
from neo_opt.bounds.branch_and_cut.node import SemidefiniteSolver
from neo_opt.bounds.branch_and_cut.rounding import rounded
from neo_opt.bounds.checking import Checked
from neo_opt.bounds.pool.branching import FEW_COVERS, chain, doubtful_points, holds, pair_counts
from neo_opt.bounds.pool.moves import Moves
from neo_opt.bounds.run import ideal
from neo_opt.bounds.tree import NodeOutcome, NodeTask
from neo_opt.checker import Dual, Floor, Node, Only, Rejected, signature
from neo_opt.model.problem import Problem
from neo_solvers import Clock, Status, Step

# How far a bound is below the node's best cover, in units of what a typical move costs. It is
# raised to the first. Beyond the second, each child of a chain would need a tree of its own.
_NEAR_ENOUGH, _WORTH_A_CHAIN = 0.02, 0.1
_STEPS_A_CHOICE = 8  # of the backtracking, for each point and cluster
_MOST_STEPS = 500_000  # half of what a checker must allow


class Found(NamedTuple):
    """A cover, both sparse and as the array U."""

    objective: float
    signature: tuple[bytes, ...]
    members: Members
    U: np.ndarray

    @classmethod
    def of(cls, problem: Problem, members: Members) -> Found:
        return cls(problem.value(members), signature(U := members.toarray()), members, U)


@dataclass(frozen=True, eq=False)
class PoolSolver:
    """The `relaxation`, and the good covers that are `known` at the start, the best first.

    Its leaves `Only` are not checked yet, since the run has to list their covers first.
    """

    relaxation: SemidefiniteSolver
    known: tuple[Found, ...]
    tol: float

    def steps(self, task: NodeTask, clock: Clock, is_watched: bool) -> Iterator[Step[NodeOutcome]]:
        """An outcome for each better bound, and the last."""
        node = Node(self.relaxation.program.instance, task.leaf.path)
        outcome, target = NodeOutcome(task.leaf.best, None, None, 0.0), task.cutoff
        if only := _listed(node):
            yield Step(outcome._replace(best=only), {}, Status.CONVERGED)
            return
        if held := _held(task, *self.known) or _held(task, self._rounded(task, outcome)):
            target = held[0].objective - _NEAR_ENOUGH * self._typical_rise(node, held)
        if outcome.best.bound < target:
            aimed = task._replace(cutoff=target, tol=self.tol)
            for step in self.relaxation.steps(aimed, clock, is_watched):
                is_news, outcome = step.state.best is not outcome.best, step.state
                if step.status in (Status.CONVERGED, Status.INACCURATE):
                    break
                if is_news or step.status or clock.stopped:
                    yield step
                if step.status:
                    return
        if outcome.best.bound < task.cutoff:
            yield Step(self._with_split(task, node, outcome), {}, Status.CONVERGED)
        else:
            yield Step(outcome._replace(best=_cold(outcome.best)), {}, Status.CONVERGED)

    def _with_split(self, task: NodeTask, node: Node, outcome: NodeOutcome) -> NodeOutcome:
        """A chain, unless the relaxation is still weak and has a split of its own."""
        nearest = self._rounded(task, outcome)
        if _held(task, nearest):
            outcome = outcome._replace(cover=nearest.members)
        held = sorted(_held(task, *self.known, nearest), key=lambda x: x.objective)
        gap = held[0].objective - outcome.best.bound if held else math.inf
        is_weak = not held or gap > _WORTH_A_CHAIN * self._typical_rise(node, held)
        if is_weak and outcome.split and not isinstance(outcome.split, Floor):
            return outcome
        split = chain(node, (held := held or [nearest])[0].U, self._certainty(held))
        if isinstance(split, Floor) and (only := _listed(node, is_last_resort=True)):
            return outcome._replace(best=only, split=None)
        return outcome._replace(split=split)

    def _rounded(self, task: NodeTask, outcome: NodeOutcome) -> Found:
        """The cover nearest to the node's solution. It need not meet the constraints."""
        solver, best = self.relaxation, outcome.best
        # A bound that stays at the floor keeps no solution, but the relaxation has rounded it.
        members = solver.members if outcome.cover is None else outcome.cover
        if isinstance(best.proof, Dual) and solver.program.can_resume(best.proof):
            V, rng = best.proof.warm_start["factor"].astype(float), np.random.default_rng(task.seed)
            members = rounded(solver.problem, V, solver.program.instance.v, rng)
        return Found.of(solver.problem, members)

    def _certainty(self, covers: list[Found]) -> Floats:
        """The least rise with which each point changes its clusters, by a move or in the covers."""
        best, *others = covers
        rises = Moves(self.relaxation.program).rises(best.U)
        for other in others:
            matched = linear_sum_assignment(best.U.T.astype(int) @ other.U, maximize=True)[1]
            differs = (other.U[:, matched] != best.U).any(axis=1)
            np.minimum(rises, other.objective - best.objective, out=rises, where=differs)
        return rises

    def _typical_rise(self, node: Node, covers: list[Found]) -> float:
        rises = self._certainty(covers)
        rises = rises[_is_free(node) & np.isfinite(rises)]
        typical = float(np.median(rises)) if len(rises) else 0.0
        size = abs(covers[0].objective - ideal(self.relaxation.problem))
        return typical if typical > self.tol * size else 0.01 * size  # ties give no scale


def _held(task: NodeTask, *covers: Found) -> list[Found]:
    """Those that lie in the node, and below its cutoff."""
    return [x for x in covers if x.objective < task.cutoff and holds(task.leaf.path, x.U)]


def _is_free(node: Node) -> np.ndarray:
    """Which points have a choice of clusters, and are tied to no other point."""
    r, is_tied = node.restrictions, pair_counts(node) > 0
    is_tied[[j for _, j in r.together]] = True
    return ~is_tied & (r.high > 0) & (r.low < node.instance.k)


def _listed(node: Node, *, is_last_resort: bool = False) -> Checked | None:
    """A leaf that tries every cover of the node, if they are few and soon found."""
    steps, most = 1_000 + _STEPS_A_CHOICE * node.instance.n * node.instance.k, FEW_COVERS
    if is_last_resort:
        steps = most = _MOST_STEPS
    elif _is_free(node).sum() > doubtful_points(node) + 1:
        return None
    order = np.argsort(-pair_counts(node), kind="stable")  # the anchors first
    with suppress(Rejected):
        if next(islice(node.covers(order, min(steps, _MOST_STEPS)), most, None), None) is None:
            return Checked(Only(order), math.inf)
    return None


def _cold(closed: Checked) -> Checked:
    """Without its warm start, which no checker reads. So the copy keeps the receipt."""
    if not isinstance(closed.proof, Dual):
        return closed
    vars(proof := copy.copy(closed.proof))["warm_start"] = None
    return Checked(proof, closed.bound)
