"""The semidefinite bound, by a splitting made for this relaxation. It holds n × n matrices."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from neo_opt._cost import Work
from neo_opt._types import Floats
from neo_opt.bounds import prove
from neo_opt.bounds.certificate import Certificate
from neo_opt.bounds.polyhedron import Polyhedron, least_cost
from neo_opt.bounds.verify import DualMatrix
from neo_opt.model.scaled import Scaled
from neo_opt.relaxations.cuts import separate, separation_work
from neo_solvers import Status, Step
from neo_solvers.splitting import Splitting

LIMIT = 8_000
"""The most points that the splitting takes."""

_SINGLE_FROM = 200  # points, at which single precision begins to pay
_CUTS_A_POINT = 10  # added in one round
_ROUND = 20  # steps between rounds of cuts
_CUTS_FROM = 1e-2  # the relative gap at which the first round comes, or else at step 100


class Start(NamedTuple):
    """Where the splitting starts: at X = VVᵀ, with the multipliers of a certificate."""

    V: Floats
    multipliers: Certificate


class Estimate(NamedTuple):
    """What a step is thought to prove, the objective at X, and how far apart they may be."""

    bound: float
    objective: float
    gap: float
    vectors: Floats


def peak_bytes(n: int) -> float:
    """The memory that the splitting may need: its own matrices, two certificates and a check."""
    return 8.0 * 8 * n**2


def step_work(n: int, width: int, cuts: int = 0) -> float:
    """The work of a step in single precision with `width` vectors, estimates included."""
    return 4e-4 + n * n * (5e-9 + 1.2e-10 * width) + n * width**2 * 4e-9 + 2e-7 * cuts


def splitting_steps(
    scaled: Scaled,
    best: Certificate,
    start: Start,
    work: Work,
    *,
    cuts: bool,
    tol: float,
    target: float,
    max_steps: int,
) -> Iterator[Step[Certificate]]:
    """Each step holds the best certificate so far, which starts as `best`."""
    program = _Program(scaled, start, cuts)
    del start  # its N is as large as a matrix of the splitting
    n, proof_work = scaled.problem.n, prove.dense_work(scaled.problem.n)
    estimate_at, cut_at, unproven = 5, 100 if cuts else math.inf, 0.0
    for count, step in enumerate(program.solver.steps(), 1):
        spent, record = program.step_work(), dict(step.record)
        if count >= cut_at:
            program.add_cuts()
            spent, cut_at = spent + separation_work(n), count + _ROUND
        work.spend(spent)
        unproven += spent
        status = Status.ITERATION_LIMIT if count >= max_steps else work.forbids(spent + proof_work)
        if count >= estimate_at or status:
            estimate_at = count + min(max(5, count // 10), 50)
            estimate = program.estimate(best.lower_bound)
            hope = max(estimate.bound, best.lower_bound)
            allowed = tol * abs(hope) + 1e-10 * scaled.unit
            is_close = estimate.gap + program.cut_doubt <= allowed
            # Proofs take a fifth of the work at most, but one always comes before the end.
            is_due = status or is_close or hope >= target or unproven >= 4 * proof_work
            if is_due and estimate.bound > best.lower_bound:
                best, unproven = prove.better(best, program.certificate(estimate.vectors)), 0.0
                work.spend(proof_work)
            if is_close and hope - best.lower_bound <= allowed:
                status = Status.CONVERGED
            if program.cut_doubt == math.inf and estimate.gap <= _CUTS_FROM * abs(hope):
                cut_at = count
            record["relaxed"] = estimate.objective
        yield Step(best, record | ({"cuts": len(program.side.y)} if cuts else {}), status)


class _Program:
    """The relaxation as the splitting sees it.

    Attributes
    ----------
    cut_doubt
        How much the cuts that X broke in the last round may be worth.
    """

    def __init__(self, scaled: Scaled, start: Start, cuts: bool) -> None:
        self.scaled, problem, given = scaled, scaled.problem, start.multipliers
        self.cut_doubt = math.inf if cuts else 0.0
        self._cut_unit = scaled.unit * problem.weights.sum()
        self._random = np.random.default_rng(0)
        # −QQᵀ is a non-negative matrix, less what this change of μ takes up.
        mu = given.mu - (0 if given.Q is None else (given.Q**2).sum(axis=1))
        self.side = Polyhedron(scaled.d, scaled.v, problem.budgets, mu / scaled.unit)
        if cuts:
            self.side.cuts, self.side.y = given.cuts, given.cut_multipliers / self._cut_unit
        dual = DualMatrix(problem, given).add_multipliers(np.zeros((problem.n, problem.n)))
        dual /= scaled.unit
        if problem.n >= _SINGLE_FROM and not cuts:
            dual = dual.astype(np.float32)
        # Each round of cuts raises new eigenvalues, which a depth of 1 is slow to find.
        self.solver = Splitting(
            scaled.C.__matmul__, problem.k, self.side.prox, start.V, dual, depth=2 if cuts else 1
        )

    def step_work(self) -> float:
        (n, width), is_double = self.solver.vectors.shape, self.solver.T.itemsize > 4
        matrices = step_work(n, width, len(self.side.y)) * (1.5 if is_double else 1)
        return matrices + 3 * width * self.scaled.column_work

    def estimate(self, proven: float) -> Estimate:
        scaled, side, V = self.scaled, self.side, self.solver.factor
        values, vectors = self.solver.dual_pairs()
        bound = least_cost(side.d + side.mu, side.budgets) - side.budgets.k * values[0]
        excess = V @ (V.T @ side.v) / side.v - side.f
        objective = side.d @ side.f - side.mu @ excess - np.vdot(V, scaled.C @ V)
        # X is infeasible by the residual, which may put its objective too low by this much.
        doubt = float(np.linalg.norm(self.solver.dual())) * self.solver.residual
        # What is proven may lie above this relaxation, if the start brought cuts.
        gap = min(abs(objective - bound), abs(objective - proven / scaled.unit)) + doubt
        unit, width = scaled.unit, self.solver.vectors.shape[1]
        return Estimate(unit * bound, unit * objective, unit * gap, vectors[:, :width])

    def add_cuts(self) -> None:
        V = self.solver.factor
        new, distances = separate(V, self.side.v, _CUTS_A_POINT * len(V), self._random)
        self.side.replace_cuts(new, self._random)
        price = self.scaled.unit * float(np.linalg.norm(self.solver.dual()))
        self.cut_doubt = price * linalg.norm(distances)

    def certificate(self, guess: Floats) -> Certificate:
        """What the present multipliers prove."""
        side, unit, tight = self.side, self.scaled.unit, self.side.y > 0
        N = side.signs(self.solver.T, self.solver.penalty)
        N *= unit
        claim = prove.draft(
            self.scaled.problem,
            unit * side.mu,
            N=N,
            cuts=side.cuts[tight],
            cut_multipliers=self._cut_unit * side.y[tight],
        )
        return prove.dense(self.scaled.problem, claim, guess)
