"""The best covers of a problem, and a proof that none is missing, from one tree.

It is the `Tree` of branch and cut, whose cutoff is the threshold of the pool. A node that holds a
cover below that cannot close by its bound. So `branching` splits it down to a few covers, which
`node` then lists. `moves` finds covers near a good one, so that the threshold is tight early.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from operator import attrgetter
from typing import TypeAlias

import numpy as np
from scipy import sparse

from neo_opt._parallel import one_blas_thread, open_workers
from neo_opt._types import Members
from neo_opt.bounds.branch_and_cut.node import SemidefiniteSolver
from neo_opt.bounds.checking import check, check_each, checking
from neo_opt.bounds.pool.moves import Moves
from neo_opt.bounds.pool.node import Found, PoolSolver
from neo_opt.bounds.run import BoundRun, ideal
from neo_opt.bounds.semidefinite.program import Program
from neo_opt.bounds.tree import NodeSolver, Tree
from neo_opt.checker import TINY, Branch, Dual, Node, Only, Path, Proof, Proven, leaves, signature
from neo_opt.errors import CertificateError
from neo_opt.method import Context
from neo_opt.model.problem import Problem
from neo_solvers import Status, Step

_Signature: TypeAlias = tuple[bytes, ...]
_OBJECTIVE = attrgetter("objective")
_BATCH = 8
_EXPLORED = 200  # covers whose neighbours are tried before the tree, which gives a bound, starts
_TRIED = 60  # neighbours of each


class PoolRun(BoundRun):
    """A run that keeps every cover that it meets, and whose cutoff is the pool's threshold.

    Attributes
    ----------
    ranked : list of Found
        The best first.
    """

    def __init__(
        self, problem: Problem, context: Context, size: int | None, within: float | None
    ) -> None:
        super().__init__(problem, context)
        self.size, self.within = size, within
        self.ranked: list[Found] = []
        self._tree: Tree | None = None
        self._start = self.certificate.proof
        self._met: dict[_Signature, Found | None] = {}  # None if it is not feasible
        self._explored: set[_Signature] = set()
        self._held: dict[Only, set[_Signature]] = {}  # by the leaf that tries them
        # The terms of an objective may cancel, unless they are squared distances.
        costs = None if self.root.instance.is_scatter else self.root.instance.costs()
        self._terms = 0.0 if costs is None else problem.k * (costs.size + abs(costs.d).sum())
        for cover in context.covers:
            self.offer(problem.members(cover))

    @property
    def best(self) -> list[Found]:
        """The covers that are asked for, of those that are known."""
        count = bisect.bisect_right(self.ranked, self._reach(), key=_OBJECTIVE)
        return self.ranked[: min(count, self.size or count)]

    @property
    def objective(self) -> float:
        """The threshold: no cover that is this bad is asked for."""
        if len(best := self.best) == self.size:
            return super().cutoff(objective=best[-1].objective)
        return self._reach()

    @property
    def nodes(self) -> int:
        return 0 if self._tree is None else self._tree.nodes

    def cutoff(self, tol: float | None = None, objective: float | None = None) -> float:
        """The threshold, which has its tolerance in it already."""
        return min(self.objective, math.inf if objective is None else objective)

    def offer(self, members: Members | None) -> None:
        """Keep memberships if they are feasible and new."""
        if members is None or (name := signature(members)) in self._met:
            return
        problem = self.problem
        if problem.budgets.violations(members) or problem.constraints.violations(members):
            self._met[name] = None
            return
        found = Found.of(problem, members)
        if abs(found.objective) < 1e-5 * self._terms:  # too few digits for two sums to agree on
            costs = map(self.root.instance.cluster_cost, map(np.flatnonzero, found.U.T))
            found = found._replace(objective=math.fsum(costs))
        self._met[name] = found
        bisect.insort(self.ranked, found, key=_OBJECTIVE)
        if self.ranked[0] is found:
            super().offer(members)

    def resume(self, proof: Proof) -> None:
        """Start from the tree of another pool, if it holds for this problem."""
        with suppress(CertificateError):
            self.root = Node(replace(self.root.instance, excluded=self._listed_by(proof)))
            self._start = check(proof, self.root).proof

    def grow(self) -> Generator[Step[None]]:
        """Until the threshold is proven, or no leaf can be split, or time is up."""
        with one_blas_thread():
            for _ in islice(self._explore(Moves(self._program())), _EXPLORED):
                yield self._step()
            program, first = self._program(), self.first_members()
            relaxation = SemidefiniteSolver(self.problem, program, first, self.given())
            solver: NodeSolver = PoolSolver(relaxation, tuple(self.best), self.context.tol)
            with open_workers(self.context.executor, solver) as workers:
                self._tree = tree = Tree(self, workers, math.inf, _BATCH, self._start)
                for _ in tree.grow(math.inf, math.inf):
                    for leaf in tree.leaves:
                        self._list(leaf.best.proof, leaf.path)
                    yield self._step()
                    for _ in islice(self._explore(Moves(program)), _BATCH):
                        yield self._step()
        yield self._step(self.clock.stopped or tree.limit or Status.CONVERGED)

    def settle(self) -> tuple[Proof, list[Found]]:
        """The proof so far, and the covers besides the `best` that it lists."""
        proof = self._start
        if self._tree is not None:
            with checking():
                proof = Branch.of([(leaf.best.proof, leaf.path) for leaf in self._tree.leaves])
        listed = self._listed_by(proof)
        # Ctrl-C may have come between noting a cover and ranking it.
        self.ranked = sorted(filter(None, self._met.values()), key=_OBJECTIVE)
        return proof, [x for x in self.ranked[len(self.best) :] if x.signature in listed]

    def check_each(self, parts: Sequence[tuple[Proof, Node]]) -> list[Proven]:
        """For the check of the whole pool. A `Dual` reads no listed cover, so its receipt holds."""
        ours = self.root.instance
        return check_each([(x, Node(ours, y.path) if isinstance(x, Dual) else y) for x, y in parts])

    def rounding(self, objective: float) -> float:
        """How far rounding may have moved an objective."""
        return 1e-12 * abs(objective - ideal(self.problem)) + math.ulp(self._terms)

    def _program(self) -> Program:
        """A threshold that is only the rounding of 0 gives no scale to cap the costs at."""
        return Program.capped(self.root.instance, self.objective if self.objective > TINY else 0)

    def _listed_by(self, proof: Proof) -> frozenset[_Signature]:
        """The feasible covers in its leaves `Only`."""
        with checking():
            names = (name for leaf, path in leaves(proof) for name in self._list(leaf, path))
            return frozenset(filter(self._met.get, names))

    def _list(self, leaf: Proof, path: Path) -> set[_Signature]:
        """Keep the covers of a leaf, if it is closed by trying them all."""
        if not isinstance(leaf, Only):
            return set()
        if leaf not in self._held:
            covers = list(Node(self.root.instance, path).covers(leaf.order))
            for U in covers:
                self.offer(sparse.csr_array(U))
            self._held[leaf] = set(map(signature, covers))
        return self._held[leaf]

    def _explore(self, moves: Moves) -> Generator[None]:
        """Try the neighbours of the best cover that has not had its turn, and so on."""
        while found := next((x for x in self.best if x.signature not in self._explored), None):
            self._explored.add(found.signature)
            for rise, U in islice(moves.neighbours(found.U), _TRIED):
                if found.objective + rise > self.objective:
                    break
                self.offer(sparse.csr_array(U))
            yield

    def _reach(self) -> float:
        """The highest objective that is `within` of the best, with room for rounding."""
        if self.within is None or not self.ranked:
            return math.inf
        best = self.ranked[0].objective
        reach = best + self.within * abs(best - ideal(self.problem))
        return reach + 4 * self.rounding(reach)

    def _step(self, status: Status | None = None) -> Step[None]:
        bound = self.certificate.lower_bound if self._tree is None else self._tree.lower_bound
        figures = {"covers": len(self.best), "gap": self.problem.gap(self.objective, bound)}
        return Step(None, figures | {"nodes": self.nodes}, status)
