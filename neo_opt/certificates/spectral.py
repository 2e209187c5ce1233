"""A bound with N = 0, in O(nk + edges) memory.

Let v have length 1, and let θ be at least the top eigenvalue of C − QQᵀ off v. For any counts f,
put A = θI − C + QQᵀ and x = v∘f. If μ is the gradient in f of xᵀAx / vᵀx, then λmax(S) is θ exactly.
So the best μ comes from a smooth convex problem over F, with no eigenvalues in it.

Q lowers the eigenvalues above θ to θ, which leaves one number to search. Without overlap and
outliers the result is the classic bound: the sum of the top k − 1 eigenvalues off v.
"""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import linalg, sparse

from neo_opt._types import Floats
from neo_opt.certificates.certificate import Certificate
from neo_opt.certificates.polyhedron import nearest_counts
from neo_opt.certificates.prove import draft, prove_gram, prove_randomized
from neo_opt.certificates.verify import cheapest_counts
from neo_opt.model.problem import Problem
from neo_solvers import Clock, Status, Step
from neo_solvers.eigen import lanczos_range, ritz_pairs

_MOST_VECTORS = 32
_MOST_FEATURES = 1_000  # for a Gram matrix
_DEPTH = 6
_FIRST_DEGREE = 100


def spectral_steps(
    problem: Problem, best: Certificate, clock: Clock, *, tol: float, work: float
) -> Iterator[Step[Certificate]]:
    """Rounds that each double the effort. Each step holds the best certificate so far."""
    yield Step(best, {"bound": best.lower_bound})
    program = _Program(problem)
    seconds, previous = 0.0, np.inf
    for effort in (2**i for i in itertools.count()):
        work -= effort * program.round_work
        if effort > 1 and work < 0:
            yield Step(best, {"bound": best.lower_bound}, Status.ITERATION_LIMIT)
        if 2 * seconds > clock.remaining:  # a check cannot stop halfway
            yield Step(best, {"bound": best.lower_bound}, Status.TIME_LIMIT)
        began = time.monotonic()
        for _ in range(effort):
            program.refine()
            yield Step(best, {"bound": best.lower_bound})
        hope, claim = program.multipliers(10 * effort)
        if program.is_gram:
            found = prove_gram(problem, claim)
        else:
            found = prove_randomized(problem, claim, _FIRST_DEGREE * effort)
        best = max(best, found, key=lambda c: c.lower_bound)
        doubt = max(hope - best.lower_bound, 0) + abs(hope - previous)
        settled = doubt <= tol * max(abs(hope), 1e-9 * program.radius)
        yield Step(best, {"bound": best.lower_bound}, Status.CONVERGED if settled else None)
        seconds, previous = time.monotonic() - began, hope


class _Program:
    """The top eigenpairs of C off v, and the multipliers that follow from them."""

    def __init__(self, problem: Problem) -> None:
        self.problem, n = problem, problem.n
        v = np.sqrt(problem.weights)
        self.C, self.v = problem.kernel.scaled(v), v / linalg.norm(v)
        random = np.random.default_rng(2)
        extremes = lanczos_range(self.C.__matmul__, random.standard_normal(n), 20)
        self.radius = 1.05 * max(map(abs, extremes)) or 1.0
        self.count = min(problem.k + 2, _MOST_VECTORS)
        self.vectors = random.standard_normal((n, self.count + 4))
        self.f = np.full(n, problem.budgets.total / n)
        features = getattr(self.C, "features", None)
        self.is_gram = isinstance(features, np.ndarray) and features.shape[1] <= _MOST_FEATURES
        data = self.C.matrix if features is None else features  # type: ignore[attr-defined]
        product = data.size * (2e-9 if sparse.issparse(data) else 5e-10) + n * 2e-8 + 2e-5
        self.round_work = 300 * product + n * 2e-8 * self.vectors.shape[1] ** 2

    def refine(self) -> None:
        """Improve the eigenpairs."""
        values, vectors = ritz_pairs(self._off_v, self.vectors, _DEPTH)
        self.values, self.vectors = values[: self.count], vectors[:, : self.vectors.shape[1]].copy()

    def multipliers(self, steps: int) -> tuple[float, Certificate]:
        """The best multipliers found, and their bound if the eigenpairs are right."""
        above = self.values[0] + self.radius * 4.0 ** np.arange(6, -6, -1)
        levels = np.r_[above, self.values]
        attempt = cache(lambda i: self._at_level(levels[i], steps))
        # The bound rises and then falls along the levels, so climb from the best level without overlap.
        best = min(len(above) + round(self.problem.k / self.f.mean()) - 1, len(levels) - 1)
        for stride in (4, 2, 1):
            for move in (-stride, stride):
                while 0 <= best + move < len(levels) and attempt(best + move)[0] > attempt(best)[0]:
                    best += move
        hope, mu, Q, self.f = attempt(best)
        claim = draft(self.problem, mu, Q=Q if Q.size else None)
        return hope, replace(claim, method="spectral")

    def _at_level(self, level: float, steps: int) -> tuple[float, Floats, Floats, Floats]:
        """The bound, μ, Q and f for θ = level, by accelerated projected gradient steps on f."""
        v, budgets, high = self.v, self.problem.budgets, self.values > level
        Q = self.vectors[:, : len(high)][:, high] * np.sqrt(self.values[high] - level)
        costs = self.problem.d - (Q**2).sum(axis=1)
        f = ahead = self.f
        best = -np.inf, np.zeros(len(v)), Q, f
        for step in range(steps):
            x = v * ahead / (v**2 @ ahead)
            Ax = level * x - self.C @ x + Q @ (Q.T @ x)
            mu = v * (2 * Ax - (x @ Ax) * v)
            bound = np.sort(costs + mu) @ cheapest_counts(budgets) - budgets.k * level
            if bound > best[0]:
                best = bound, mu, Q, f
            slopes = (v**2 @ ahead) / (2 * (abs(level) + self.radius) * (x @ x) * v**2)
            before, f = f, nearest_counts(ahead - slopes * (costs + mu), slopes, budgets)
            ahead = np.maximum(f + step / (step + 3) * (f - before), 0)
        return best

    def _off_v(self, block: Floats) -> Floats:
        """C off v, with v itself sent to the bottom of the spectrum."""
        along = self.v @ block
        image = self.C @ (block - np.outer(self.v, along))
        image -= np.outer(self.v, self.v @ image + self.radius * along)
        return image
