"""The semidefinite bound, by a splitting made for this relaxation. It holds n × n matrices."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from neo_opt._types import Floats
from neo_opt.certificates.certificate import Certificate
from neo_opt.certificates.polyhedron import Polyhedron
from neo_opt.certificates.prove import draft, prove_dense
from neo_opt.formulations.cuts import separate
from neo_opt.model.problem import Problem
from neo_solvers import Status, Step
from neo_solvers.eigen import lanczos_range
from neo_solvers.splitting import Splitting

LIMIT = 8_000
"""The most points that the splitting takes."""

_CUTS_A_POINT = 10  # added in one round
_ROUND = 25  # steps between rounds of cuts
P = dict(c=2.0, first=1.0, every=5, damp=0.0, geo=5, mix=0.5, cutgap=1e-2)


@dataclass(frozen=True)
class Start:
    """Where the splitting starts: X = VVᵀ, and multipliers. Any of them may be missing."""

    V: Floats | None = None
    mu: Floats | None = None


def peak_bytes(n: int) -> float:
    """The memory that the splitting needs: its own matrices, two certificates and a check."""
    return 8.0 * 7 * n**2


def step_work(n: int, width: int = 24, cuts: int = 0) -> float:
    """About the seconds that one core takes for a step with `width` vectors, checks included."""
    return 6e-4 + n * n * (6e-9 + 1.5e-10 * width) + 1.5e-7 * cuts


def splitting_steps(
    problem: Problem,
    best: Certificate,
    start: Start,
    *,
    cuts: bool,
    tol: float,
    max_steps: int,
    work: float,
) -> Iterator[Step[Certificate]]:
    """Each step holds the best certificate so far, which starts as `best`."""
    yield Step(best, {"bound": best.lower_bound})
    program = _Program(problem, start)
    solver, polyhedron = program.solver, program.polyhedron
    check_at, cutting, broken = 5, False, np.inf if cuts else 0.0
    adapt_at = 5
    for step in itertools.count(1):
        solver.step()
        work -= step_work(problem.n, solver.vectors.shape[1], len(polyhedron.y))
        status = Status.ITERATION_LIMIT if step >= max_steps or work <= 0 else None
        record: dict[str, float] = {"residual": solver.residual, "rank": solver.factor.shape[1]}
        if step >= adapt_at:
            adapt_at = step + max(P["every"], step // P["geo"])
            program.adapt_penalty()
        if step >= check_at or status:
            check_at = step + min(max(10, step // 5), 100)
            best = max(best, program.certificate(), key=lambda c: c.lower_bound)
            objective, doubt = program.objective()
            size = max(abs(best.lower_bound), 1e-9 * program.scale)
            gap = abs(objective - best.lower_bound) + doubt * solver.residual
            cutting = cutting or (cuts and (gap <= P["cutgap"] * size or step >= 100))
            if gap + (doubt * broken if broken else 0) <= tol * size:
                status = Status.CONVERGED
            record |= {"relaxed": objective, "gap": gap / size}
        if cutting and step % _ROUND == 0:
            broken = program.add_cuts()
        record |= {"penalty": solver.penalty, "cuts": len(polyhedron.y)}
        yield Step(best, {"bound": best.lower_bound, **record}, status)


class _Program:
    """The relaxation as the splitting sees it: C scaled to norm 1, and v to length 1."""

    def __init__(self, problem: Problem, start: Start) -> None:
        self.problem, n = problem, problem.n
        v = np.sqrt(problem.weights)
        C = problem.kernel.scaled(v).dense
        extremes = lanczos_range(C.__matmul__, np.random.default_rng(0).standard_normal(n), 12)
        self.scale = max(map(abs, extremes)) or 1.0
        C /= self.scale
        d, v = problem.d / self.scale, v / linalg.norm(v)
        # With this μ the matrix C + (mvᵀ + vmᵀ)/2 holds squared distances.
        mu = d.mean() - d if start.mu is None else start.mu / self.scale
        V = v[:, None] * np.sqrt(problem.budgets.total / n) if start.V is None else start.V
        self.polyhedron = Polyhedron(d, v, problem.budgets, mu)
        dual = np.column_stack([mu / v, v]) @ np.array([v, mu / v]) / 2
        self.solver = Splitting(
            C, problem.k, self.polyhedron.prox, V, dual=dual, penalty=P["first"]
        )

    def adapt_penalty(self) -> None:
        solver = self.solver
        wanted = P["c"] * solver.dual_norm() / linalg.norm(solver.factor.T @ solver.factor)
        L = solver.penalty * (solver.Z - solver.T)
        if hasattr(self, "snap"):
            moved = (linalg.norm(L - self.snap[1]) + 1e-14) / (
                linalg.norm(solver.Z - self.snap[0]) + 1e-14
            )
            wanted = wanted ** (1 - P["mix"]) * moved ** P["mix"]
        self.snap = solver.Z.copy(), L
        wanted = wanted ** (1 - P["damp"]) * solver.penalty ** P["damp"]
        change = np.clip(np.clip(wanted, 1e-6, 1e3) / solver.penalty, 1 / 3, 3)
        if abs(np.log(change)) > 0.3:
            solver.set_penalty(solver.penalty * change)

    def objective(self) -> tuple[float, float]:
        """The objective at X, and by how much it may be too low for each unit of infeasibility."""
        V, side = self.solver.factor, self.polyhedron
        excess = V @ (V.T @ side.v) / side.v - side.f
        value = side.d @ side.f - side.mu @ excess - np.vdot(V, self.solver.C @ V)
        return self.scale * value, self.scale * self.solver.dual_norm()

    def add_cuts(self) -> float:
        """Separate, and say how far X is from the cuts that it breaks."""
        V = self.solver.factor
        new, distances = separate(V @ V.T, self.polyhedron.v, _CUTS_A_POINT * len(V), 1e-12)
        self.polyhedron.replace_cuts(new)
        return linalg.norm(distances)

    def certificate(self) -> Certificate:
        """What the present multipliers prove."""
        side, tight = self.polyhedron, self.polyhedron.y > 0
        N = side.signs(self.solver.T, self.solver.penalty)
        N *= self.scale
        claim = draft(
            self.problem,
            self.scale * side.mu,
            N=N,
            cuts=side.cuts[tight],
            cut_multipliers=self.scale * self.problem.weights.sum() * side.y[tight],
        )
        return prove_dense(self.problem, replace(claim, method="splitting"), self.solver.vectors)
