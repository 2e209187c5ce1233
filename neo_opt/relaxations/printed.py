"""The low-rank method as printed in Whang (2015), kept as a reference.

    minimise    dᵀf − trace(YᵀKY)   over Y ≥ 0, low ≤ f ≤ high, 0 ≤ g ≤ 1, s ≥ 0, r ≥ 0,
    subject to  trace(YᵀW⁻¹Y) = k,   YYᵀe = Wf,   Σf = total,   f − g = s,   Σg − r = covered,

and to the problem's links and limits. Its augmented Lagrangian (4.4), with one penalty σ for all
constraints, is minimised by SciPy's L-BFGS-B with an analytic NumPy gradient. It shares no
solver with the multiplier methods, because they are measured against it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import optimize

from neo_opt._types import Floats
from neo_opt.errors import InputError
from neo_opt.model.problem import Problem
from neo_opt.model.scaled import Scaled
from neo_opt.relaxations.relaxation import Relaxation
from neo_opt.relaxations.request import Request
from neo_opt.relaxations.statement import LinksAndSizes, relaxed_budgets
from neo_solvers import Clock, Status, Step

_TOL = 1e-4


@dataclass(frozen=True)
class Printed:
    """The printed method. The thesis gives no schedule, so σ grows when feasibility lags.

    Parameters
    ----------
    penalty, growth
        The first σ, for a kernel of norm 1, and the factor by which it grows.
    memory, inner_steps
        The pairs that L-BFGS-B keeps, and the most steps that it takes on one subproblem.
    max_steps
        The most outer steps, unless `relax` sets a limit.

    References
    ----------
    Hou, Whang, Gleich and Dhillon (2015a); Whang (2015), program (4.3).

    Examples
    --------
    >>> import neo_opt as neo
    >>> problem = neo.Problem.from_points([[0], [1], [10], [11]], k=2)
    >>> round(neo.relax(problem, neo.Printed(memory=5)).objective, 1)
    1.0
    """

    penalty: float = 0.1
    growth: float = 2.0
    memory: int = 10
    inner_steps: int = 2_000
    max_steps: int = 500

    def steps(
        self, problem: Problem, request: Request, clock: Clock, max_steps: int | None
    ) -> Iterator[Step[Callable[[], Relaxation]]]:
        """The outer steps. Each state builds its relaxation only if it is called."""
        if request.additions:
            raise InputError('the printed method takes no additions; use method="alm"')
        scaled, tol = Scaled(problem), request.tol or _TOL
        V = replace(request, rank=request.rank or problem.k).first_factor(scaled, clock)
        program = PrintedProgram(scaled, V.shape[1])
        x = program.start(V)
        multipliers, sigma = np.zeros_like(program.residuals(x)), self.penalty * scaled.unit
        bounds, evaluations, previous, inner_tol = program.bounds(len(x)), 0, np.inf, 1e-3

        def stop_on_time(_: Floats) -> None:
            if clock.stopped:
                raise StopIteration

        while True:
            infeasibility = program.infeasibility(x)
            gradient = program.lagrangian(x, multipliers, 0)[1] / scaled.unit
            stationarity = np.abs(x - np.clip(x - gradient, bounds.lb, bounds.ub)).max()
            record = {
                "objective": program.objective(x),
                "infeasibility": infeasibility,
                "stationarity": stationarity,
                "penalty": sigma / scaled.unit,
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
                options={**options, "gtol": inner_tol * scaled.unit},
            )
            x, evaluations, inner_tol = found.x, evaluations + found.nfev, max(inner_tol / 3, tol)
            multipliers = program.updated(multipliers, sigma, program.residuals(x))


class PrintedProgram:
    """The program over the flat vector x = (Y, f, g, s, r).

    Its constraints form one vector too: the 2n + 3 published ones, and then links and limits.
    """

    def __init__(self, scaled: Scaled, rank: int) -> None:
        self.scaled, self.problem, self.further = scaled, scaled.problem, LinksAndSizes.of(scaled)
        self.total, self.covered = relaxed_budgets(self.problem)
        self.roots = np.sqrt(self.problem.weights)[:, None]
        self.published = 2 * self.problem.n + 3
        values = self.further.values(np.zeros((self.problem.n, rank)))
        self.shapes = {name: value.shape for name, value in values.items()}

    def split(self, x: Floats) -> tuple[Floats, Floats, Floats, Floats, float]:
        n = self.problem.n
        f, g, s = x[-3 * n - 1 : -1].reshape(3, n)
        return x[: -3 * n - 1].reshape(n, -1), f, g, s, x[-1]

    def start(self, V: Floats) -> Floats:
        f = self.scaled.counts(V).clip(self.problem.constraints.low, self.problem.constraints.high)
        g = np.minimum(f, 1)
        r = max(g.sum() - self.covered, 0)
        return np.concatenate([(self.roots * V).ravel(), f, g, f - g, [r]])

    def bounds(self, size: int) -> optimize.Bounds:
        lower, upper = np.zeros(size), np.full(size, np.inf)
        (_, least, *_), (_, most, g, *_) = self.split(lower), self.split(upper)
        least[:], most[:], g[:] = self.problem.constraints.low, self.problem.constraints.high, 1
        return optimize.Bounds(lower, upper)

    def objective(self, x: Floats) -> float:
        Y, f, *_ = self.split(x)
        return float(self.problem.d @ f - np.vdot(Y, self.problem.kernel @ Y))

    def residuals(self, x: Floats) -> Floats:
        """YYᵀe = Wf and f − g = s, the three scalar constraints, and the links and limits."""
        w, (Y, f, g, s, r) = self.problem.weights, self.split(x)
        trace = np.vdot(Y, Y / w[:, None]) - self.problem.k
        scalars = [trace, f.sum() - self.total, g.sum() - self.covered - r]
        further = map(np.ravel, self.further.values(Y / self.roots).values()) if self.shapes else ()
        return np.concatenate([Y @ Y.sum(axis=0) - w * f, f - g - s, scalars, *further])

    def named(self, vector: Floats) -> dict[str, Floats]:
        """Views of the entries that belong to the links and limits."""
        views, rest = {}, vector[self.published :]
        for name, shape in self.shapes.items():
            views[name], rest = rest[: math.prod(shape)].reshape(shape), rest[math.prod(shape) :]
        return views

    def updated(self, multipliers: Floats, sigma: float, residuals: Floats) -> Floats:
        """λ − σc, which for an inequality c ≤ 0 must not be positive."""
        updated = multipliers - sigma * residuals
        for name, view in self.named(updated).items():
            if name != "must_link":
                np.minimum(view, 0, out=view)
        return updated

    def infeasibility(self, x: Floats) -> float:
        c = self.residuals(x)
        c[: self.problem.n] /= self.problem.weights
        return float(abs(self.updated(0 * c, 1, c)).max())

    def lagrangian(self, x: Floats, multipliers: Floats, sigma: float) -> tuple[float, Floats]:
        """The value and the gradient of (4.4)."""
        problem, (Y, f, *_) = self.problem, self.split(x)
        w, KY, c = problem.weights, problem.kernel @ Y, self.residuals(x)
        y = -self.updated(multipliers, sigma, c)
        if sigma:  # the residual of an inactive inequality, with its best slack
            c = np.where(y == 0, multipliers / sigma, c)
        value = problem.d @ f - np.vdot(Y, KY) + c @ (sigma / 2 * c - multipliers)
        counts, slack = y[: 2 * problem.n].reshape(2, -1)
        trace, total, covered = y[2 * problem.n : self.published]
        dY = np.outer(counts, Y.sum(axis=0)) + counts @ Y + 2 * ((trace / w)[:, None] * Y - KY)
        if self.shapes:
            dY += self.further.gradient(Y / self.roots, self.named(y)) / self.roots
        df = problem.d - w * counts + total + slack
        return float(value), np.concatenate([dY.ravel(), df, covered - slack, -slack, [-covered]])

    def relaxation(self, x: Floats, multipliers: Floats) -> Relaxation:
        Y, f, g, *_ = self.split(x)
        return Relaxation.of(
            self.problem,
            "printed",
            Y=Y,
            f=f,
            g=g,
            mu=self.problem.weights * multipliers[: self.problem.n],
            objective=self.objective(x),
            infeasibility=self.infeasibility(x),
            multipliers=self.named(-multipliers),
        )
