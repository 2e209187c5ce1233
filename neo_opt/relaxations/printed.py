"""The low-rank method as printed in Whang (2015), kept as a reference.

    minimise    dᵀf − trace(YᵀKY)   over Y ≥ 0, 0 ≤ f ≤ k, 0 ≤ g ≤ 1, s ≥ 0, r ≥ 0,
    subject to  trace(YᵀW⁻¹Y) = k,   YYᵀe = Wf,   Σf = total,   f − g = s,   Σg − r = covered.

Its augmented Lagrangian (4.4), with one penalty σ for all constraints, is minimised by SciPy's
L-BFGS-B with an analytic NumPy gradient.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import optimize

from neo_opt._types import Floats
from neo_opt.errors import InputError
from neo_opt.model.problem import Problem
from neo_opt.relaxations.relaxation import Relaxation
from neo_opt.relaxations.request import Request
from neo_opt.relaxations.scaled import Scaled
from neo_solvers import Clock, Status, Step

_TOL = 1e-4


@dataclass(frozen=True)
class Printed:
    """The printed method. The thesis gives no schedule, so σ grows when feasibility lags.

    Attributes
    ----------
    penalty, growth
        The first σ, for a kernel of norm 1, and the factor by which it grows.
    memory, inner_steps
        The pairs that L-BFGS-B keeps, and the most steps that it takes on one subproblem.
    """

    penalty: float = 0.1
    growth: float = 2.0
    memory: int = 10
    inner_steps: int = 2_000

    def steps(
        self, problem: Problem, request: Request, clock: Clock, max_steps: int | None
    ) -> Iterator[Step[Callable[[], Relaxation]]]:
        if request.extras:
            raise InputError('the printed method takes no additions; use method="alm"')
        scaled, tol = Scaled.of(problem), request.tol or _TOL
        program = PrintedProgram(scaled)
        request = replace(request, rank=request.rank or problem.k)
        x = program.start(request.first_factor(scaled, clock))
        multipliers, sigma = np.zeros(2 * problem.n + 3), self.penalty * scaled.norm
        bounds, evaluations, previous, inner_tol = program.bounds(len(x)), 0, np.inf, 1e-3

        def stop_on_time(_: Floats) -> None:
            if clock.stopped:
                raise StopIteration

        while True:
            infeasibility = program.infeasibility(x)
            gradient = program.lagrangian(x, multipliers, 0)[1] / scaled.norm
            stationarity = np.abs(x - np.clip(x - gradient, bounds.lb, bounds.ub)).max()
            record = {
                "objective": program.objective(x),
                "infeasibility": infeasibility,
                "stationarity": stationarity,
                "penalty": sigma / scaled.norm,
                "evaluations": evaluations,
            }
            done = evaluations > 0 and max(infeasibility, stationarity) <= tol
            state = partial(program.relaxation, x, multipliers)
            yield Step(state, record, Status.CONVERGED if done else None)
            if infeasibility > max(tol, previous / 2):
                sigma *= self.growth
            previous = infeasibility if evaluations else np.inf
            options = {"maxcor": self.memory, "maxiter": self.inner_steps, "ftol": 0}
            found = optimize.minimize(
                program.lagrangian,
                x,
                (multipliers, sigma),
                method="L-BFGS-B",
                jac=True,
                bounds=bounds,
                callback=stop_on_time,
                options={**options, "gtol": inner_tol * scaled.norm},
            )
            x, evaluations, inner_tol = found.x, evaluations + found.nfev, max(inner_tol / 3, tol)
            multipliers = multipliers - sigma * program.residuals(x)


@dataclass(frozen=True)
class PrintedProgram:
    """The program over the flat vector x = (Y, f, g, s, r)."""

    scaled: Scaled

    def split(self, x: Floats) -> tuple[Floats, Floats, Floats, Floats, float]:
        n = self.scaled.problem.n
        f, g, s = x[-3 * n - 1 : -1].reshape(3, n)
        return x[: -3 * n - 1].reshape(n, -1), f, g, s, x[-1]

    def start(self, V: Floats) -> Floats:
        f = np.minimum(self.scaled.counts(V), self.scaled.problem.k)
        g = np.minimum(f, 1)
        r = max(g.sum() - self.scaled.covered, 0)
        return np.concatenate([(self.scaled.v[:, None] * V).ravel(), f, g, f - g, [r]])

    def bounds(self, size: int) -> optimize.Bounds:
        upper = np.full(size, np.inf)
        _, f, g, _, _ = self.split(upper)
        f[:], g[:] = self.scaled.problem.k, 1
        return optimize.Bounds(np.zeros(size), upper)

    def objective(self, x: Floats) -> float:
        problem, (Y, f, *_) = self.scaled.problem, self.split(x)
        return float(problem.d @ f - np.vdot(Y, problem.kernel @ Y))

    def residuals(self, x: Floats) -> Floats:
        """The constraints YYᵀe = Wf and f − g = s, and then the three scalar ones."""
        problem, (Y, f, g, s, r) = self.scaled.problem, self.split(x)
        w = problem.weights
        trace = np.vdot(Y, Y / w[:, None]) - problem.k
        scalars = [trace, f.sum() - self.scaled.total, g.sum() - self.scaled.covered - r]
        return np.concatenate([Y @ Y.sum(axis=0) - w * f, f - g - s, scalars])

    def infeasibility(self, x: Floats) -> float:
        violations = np.abs(self.residuals(x))
        violations[: self.scaled.problem.n] /= self.scaled.problem.weights
        return float(violations.max())

    def lagrangian(self, x: Floats, multipliers: Floats, sigma: float) -> tuple[float, Floats]:
        """The value and the gradient of (4.4)."""
        problem, (Y, f, *_) = self.scaled.problem, self.split(x)
        w, KY, c = problem.weights, problem.kernel @ Y, self.residuals(x)
        value = problem.d @ f - np.vdot(Y, KY) + c @ (sigma / 2 * c - multipliers)
        prices = sigma * c - multipliers
        (counts, slack), (trace, total, covered) = prices[:-3].reshape(2, -1), prices[-3:]
        dY = np.outer(counts, Y.sum(axis=0)) + counts @ Y + 2 * ((trace / w)[:, None] * Y - KY)
        df = problem.d - w * counts + total + slack
        return float(value), np.concatenate([dY.ravel(), df, covered - slack, -slack, [-covered]])

    def relaxation(self, x: Floats, multipliers: Floats) -> Relaxation:
        problem, (Y, f, g, *_) = self.scaled.problem, self.split(x)
        return Relaxation.of(
            problem,
            "printed",
            Y=Y,
            f=f,
            g=g,
            mu=problem.weights * multipliers[: problem.n],
            objective=self.objective(x),
            infeasibility=self.infeasibility(x),
        )
