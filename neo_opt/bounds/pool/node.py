"""One node of a pool's tree: its covers are listed, or it closes by its bound, or it is split."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy.optimize import linear_sum_assignment

from neo_opt._types import Floats
from neo_opt.bounds.branch_and_cut.node import SemidefiniteSolver
from neo_opt.bounds.branch_and_cut.rounding import rounded
from neo_opt.bounds.checking import Checked
from neo_opt.bounds.pool.branching import FEW_COVERS, chain, doubtful_points, holds, pair_counts
from neo_opt.bounds.pool.moves import Moves
from neo_opt.bounds.tree import NodeOutcome, NodeTask
from neo_opt.checker import Dual, Floor, Node, Only, Rejected
from neo_solvers import Clock, Status, Step

import os

_NEAR = float(
    os.environ.get("NEAR", 0.1)
)  # of a typical move's cost: a bound so near a cover is worth a chain
_AIM = float(os.environ.get("AIM", 0.1))
_STEPS_A_CHOICE = 8  # of the backtracking, for each point and cluster


@dataclass(frozen=True, eq=False)
class PoolSolver:
    """The `relaxation`, with the covers that are `known` at the start and their objectives.

    Its leaves `Only` are not checked yet, since the run has to list their covers first.
    """

    relaxation: SemidefiniteSolver
    known: tuple[tuple[float, np.ndarray], ...]
    tol: float

    def steps(self, task: NodeTask, clock: Clock, is_watched: bool) -> Iterator[Step[NodeOutcome]]:
        """An outcome for each better bound, and the last."""
        problem, program = self.relaxation.problem, self.relaxation.program
        node, cutoff = Node(program.instance, task.leaf.path), task.cutoff
        if only := _listed(node):
            yield Step(NodeOutcome(Checked(only, math.inf), None, None, 0.0), {}, Status.CONVERGED)
            return
        inside = [(x, U) for x, U in self.known if x < cutoff and holds(node.path, U)]
        outcome, target = NodeOutcome(task.leaf.best, None, None, 0.0), cutoff
        if inside:  # the bound will stay below this cover, so near it is enough
            target = inside[0][0] - _AIM * self._typical_rise(node, inside)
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
        best, split = outcome.best, outcome.split
        if best.bound < cutoff:
            if not inside:
                members = self._rounded(task, best)
                inside = [(problem.value(members), members.toarray())]
                if problem.is_feasible(problem.cover(members)) and holds(node.path, inside[0][1]):
                    outcome = outcome._replace(cover=members)
            objective, U = inside[0]
            is_near = objective - best.bound <= _NEAR * self._typical_rise(node, inside)
            is_held = objective < cutoff and holds(node.path, U)
            if split is None or isinstance(split, Floor) or (is_near and is_held):
                split = chain(node, U, self._certainty(inside))
            if isinstance(split, Floor) and (only := _listed(node, thoroughly=True)):
                outcome, split = outcome._replace(best=Checked(only, math.inf)), None
        yield Step(outcome._replace(split=split), {}, Status.CONVERGED)

    def _rounded(self, task: NodeTask, best: Checked):
        """The cover nearest to the node's solution. No search follows, which would leave the node."""
        problem, program = self.relaxation.problem, self.relaxation.program
        if not (isinstance(best.proof, Dual) and program.can_resume(best.proof)):
            return self.relaxation.members
        V, rng = best.proof.warm_start["factor"].astype(float), np.random.default_rng(task.seed)
        return rounded(problem, V, program.instance.v, rng)

    def _certainty(self, covers: list[tuple[float, np.ndarray]]) -> Floats:
        """The least rise with which each point changes its clusters, by a move or in the covers."""
        (objective, U), *others = covers
        rises = Moves(self.relaxation.program).rises(U)
        for x, V in others:
            matched = linear_sum_assignment(U.T.astype(int) @ V, maximize=True)[1]
            np.minimum(rises, x - objective, out=rises, where=(V[:, matched] != U).any(axis=1))
        return rises

    def _typical_rise(self, node: Node, covers: list[tuple[float, np.ndarray]]) -> float:
        rises = self._certainty(covers)[_is_free(node)]
        rises = rises[np.isfinite(rises)]
        return max(float(np.median(rises)), 0.0) if len(rises) else 0.0


def _is_free(node: Node) -> np.ndarray:
    """The points that have a choice of clusters, and are in no pair."""
    r, is_linked = node.restrictions, pair_counts(node) > 0
    is_linked[[j for _, j in r.together]] = True
    return ~is_linked & (r.high > 0) & (r.low < node.instance.k)


def _listed(node: Node, thoroughly: bool = False) -> Only | None:
    """A leaf that tries every cover of the node, if they are few and soon found."""
    n, k = node.instance.n, node.instance.k
    if not thoroughly and _is_free(node).sum() > doubtful_points(node) + 1:
        return None
    order = np.argsort(-pair_counts(node), kind="stable")  # anchors first
    steps, most = (
        (500_000, None) if thoroughly else (1000 + _STEPS_A_CHOICE * n * k, FEW_COVERS + 1)
    )
    with suppress(Rejected):
        count = sum(1 for _ in islice(node.covers(order, steps), most))
        return Only(order) if thoroughly or count <= FEW_COVERS else None
    return None
