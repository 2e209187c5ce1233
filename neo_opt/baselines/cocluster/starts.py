"""Starting covers for NEO co-clustering.

The first is NEO-K-Means on the rows and on the columns. Repeating that tends to give the same local
minimum, so restarts also use spectral and random starts, and recluster one side of the best result.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from neo_opt._parallel import one_blas_thread
from neo_opt._types import Floats, Matrix, Members
from neo_opt.baselines.cocluster.blocks import Covers, Side
from neo_opt.model.cover import memberships
from neo_opt.model.problem import Problem
from neo_opt.primal.kmeans import iterative_steps
from neo_opt.primal.starts import start
from neo_solvers import Clock, run

# NEO-K-Means only supplies a start, so its long tail of small gains is cut off.
_STEPS, _TOL = 20, 1e-5
_MOST_RANK, _POWER_STEPS = 64, 8


@dataclass(frozen=True, eq=False)
class Starts:
    """The starts of one search. `problems` are the rows alone and the columns alone."""

    problems: tuple[Problem, Problem]
    sides: tuple[Side, Side]
    rng: np.random.Generator
    clock: Clock

    def first(self) -> Covers:
        """NEO-K-Means on X and on its transpose."""
        return Covers(*map(self._neo_k_means, self.problems))

    def later(self, attempt: int, best: Covers) -> Covers:
        """Each kind in turn, from attempt 1. Those that build on the best so far come last."""
        kinds: list[Callable[[], Covers]] = [
            self.first,
            self._spectral,
            lambda: Covers(*map(self._random, self.problems)),
            partial(self._reclustered, best, 0),
            partial(self._reclustered, best, 1),
        ]
        return kinds[attempt % len(kinds)]()

    def _spectral(self) -> Covers:
        """NEO-K-Means on the leading singular vectors, in which the blocks are less noisy."""
        return Covers(*map(self._neo_k_means, self.problems, self._embeddings))

    def _random(self, problem: Problem) -> Members:
        n, k, total = problem.n, problem.k, problem.budgets.total
        return memberships(
            self.rng.integers(n, size=total), self.rng.integers(k, size=total), (n, k)
        )

    def _reclustered(self, best: Covers, side: int) -> Covers:
        """One side clustered anew, as points whose distances are its costs up to a constant."""
        profiles = self.sides[side].profiles(best[1 - side])
        points = profiles.sums @ sparse.diags_array(profiles.sizes**-0.5)
        return best.replaced(side, self._neo_k_means(self.problems[side], points))

    def _neo_k_means(self, problem: Problem, points: Matrix | None = None) -> Members:
        if points is not None:
            problem = Problem.from_points(
                points, problem.k, problem.alpha, problem.beta, weights=problem.weights
            )
        problem = problem.balanced()
        steps = iterative_steps(problem, start(problem, self.rng, self.clock), _TOL)
        return run(steps, clock=self.clock, max_steps=_STEPS).state

    @cached_property
    def _embeddings(self) -> tuple[Floats, Floats]:
        """The rows and the columns in the leading singular subspaces, by subspace iteration."""
        rows, columns = self.sides
        rank = min(*(problem.k for problem in self.problems), _MOST_RANK)
        basis = self.rng.normal(size=(rows.matrix.shape[1], rank + 6))
        with one_blas_thread():
            for _ in range(_POWER_STEPS):
                products = columns.matrix @ (rows.weights[:, None] * (rows.matrix @ basis))
                basis, squares, _ = np.linalg.svd(products, full_matrices=False)
                if self.clock.stopped:
                    break
        return rows.matrix @ basis[:, :rank], basis[:, :rank] * np.sqrt(squares[:rank])


def default_restarts(problems: tuple[Problem, Problem], entries: int) -> int:
    """From 50 for a tiny matrix down to one of each kind."""
    work = entries + sum(problem.n * problem.k for problem in problems)
    return 5 * int(np.clip(1_200_000 // work, 1, 10))
