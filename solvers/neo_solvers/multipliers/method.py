"""The outer iteration that all multiplier methods share."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from neo_solvers.loop import Step
from neo_solvers.multipliers.inner import Descent, InnerSolver, QuasiNewton
from neo_solvers.multipliers.program import Lagrangian, Multipliers, Program, Variable
from neo_solvers.status import Status

_FIRST_TOL = 1e-2
_LARGEST_PENALTY = 1e12


class Iterate(NamedTuple):
    """A primal point; by constraint name, its multipliers and its residuals; and the penalty."""

    x: Variable
    multipliers: Multipliers
    residuals: Multipliers
    penalty: float


class Progress(NamedTuple):
    """How far an outer step ended from the optimality conditions, and how far it was to go."""

    infeasibility: float
    stationarity: float
    inner_tol: float


@dataclass(frozen=True)
class MultiplierMethod(ABC):
    """Lower the augmented Lagrangian, update the multipliers, adjust the penalty, and repeat.

    A method supplies `descend`. One outer step is one compiled call, in double precision.

    Attributes
    ----------
    inner
        The solver of the subproblems.
    inner_evaluations
        The most evaluations that one subproblem gets.
    penalty, growth
        The first penalty, and the factor by which it grows when feasibility lags.
    """

    inner: InnerSolver = field(default_factory=QuasiNewton)
    inner_evaluations: int = 100
    penalty: float = 2.0
    growth: float = 2.0

    def __post_init__(self) -> None:
        if not isinstance(self.inner, InnerSolver):
            raise ValueError(
                f"inner must be an InnerSolver, such as QuasiNewton(); got {self.inner}"
            )
        if not (self.penalty > 0 and self.growth >= 1 and self.inner_evaluations >= 2):
            raise ValueError(f"need penalty > 0, growth ≥ 1 and inner_evaluations ≥ 2; got {self}")

    @abstractmethod
    def descend(self, lagrangian: Lagrangian, x: Variable, tol: Array, scale: Array) -> Descent:
        """Lower the augmented Lagrangian from x, and report its stationarity where that ends."""

    def lags(self, history: list[Progress]) -> bool:
        """Whether the penalty should grow, given the outer steps since it last did.

        Infeasibility must halve at each step whose subproblem was solved. After unfinished
        subproblems a larger penalty only makes them harder, so it gets several steps to do so.
        """
        last = history[-1]
        span = 1 if last.stationarity <= last.inner_tol else 5
        return len(history) > span and last.infeasibility > history[-1 - span].infeasibility / 2

    def steps(
        self,
        program: Program,
        x: Variable,
        *,
        tol: float = 1e-6,
        multipliers: Multipliers | None = None,
        penalty: float | None = None,
    ) -> Iterator[Step[Iterate]]:
        """The outer steps from `x`, for `neo_solvers.run`.

        They end once infeasibility and stationarity are both at most `tol`. `multipliers` and
        `penalty` warm-start the method; a multiplier that is missing starts at zero.
        """
        penalty = float(penalty or self.penalty)
        with jax.enable_x64(True):
            x = jax.tree.map(lambda block: np.asarray(block, dtype=np.float64), x)
            program, x, residuals, figures = _start(program, x)
        current = {name: np.zeros(residual.shape) for name, residual in residuals.items()}
        for name, given in (multipliers or {}).items():
            if name in current and np.shape(given) == current[name].shape:
                current[name] += given
        objective, infeasibility = np.asarray(figures).tolist()
        if not math.isfinite(objective + infeasibility):
            raise FloatingPointError("the objective or a constraint is not finite at the start")
        stationarity, scale, evaluations = math.nan, 1 / penalty, 0
        inner_tol = max(tol, min(_FIRST_TOL, infeasibility / 10) if multipliers else _FIRST_TOL)
        history: list[Progress] = []
        status = None
        while True:
            record = {
                "objective": objective,
                "infeasibility": infeasibility,
                "stationarity": stationarity,
                "penalty": penalty,
                "evaluations": evaluations,
            }
            last = Step(Iterate(x, current, residuals, penalty), record, status)
            yield last
            if status is not None:
                return
            if history and infeasibility > tol and self.lags(history):
                penalty, history = penalty * self.growth, history[-1:]
            with jax.enable_x64(True):
                settings = np.array([penalty, inner_tol, scale])
                x, current, residuals, figures = _step(self, program, x, current, settings)
            objective, infeasibility, stationarity, scale, spent = np.asarray(figures).tolist()
            evaluations += int(spent)
            if not math.isfinite(objective + infeasibility + stationarity):
                yield Step(last.state, last.record, Status.INACCURATE)
                return
            if max(infeasibility, stationarity) <= tol:
                status = Status.CONVERGED
            elif penalty > _LARGEST_PENALTY:
                status = Status.INFEASIBLE if infeasibility > math.sqrt(tol) else Status.INACCURATE
            history.append(Progress(infeasibility, stationarity, inner_tol))
            inner_tol = max(tol, min(inner_tol, infeasibility / 10))


@jax.jit
def _start(program: Program, x: Variable) -> tuple[Program, Variable, Multipliers, Array]:
    """The program on the device, x in its box, and the residuals and figures there."""
    x = jax.tree.map(jnp.clip, x, *box(program, x))
    residuals = {name: c.value - c.nearest(c.value) for name, c in program.constraints(x).items()}
    return program, x, residuals, jnp.array([program.objective(x), _largest(residuals)])


@partial(jax.jit, static_argnames="method")
def _step(
    method: MultiplierMethod, program: Program, x: Variable, old: Multipliers, settings: Array
) -> tuple[Variable, Multipliers, Multipliers, Array]:
    penalty, tol, scale = settings
    lagrangian = Lagrangian(program, old, penalty)
    x, stationarity, scale, evaluations = method.descend(lagrangian, x, tol, scale)
    multipliers, residuals = {}, {}
    for name, constraint in program.constraints(x).items():
        excess = lagrangian.excess(name, constraint)
        multipliers[name] = penalty * constraint.weight * excess
        # This is c(x) less a point of the set at which the new multiplier is complementary.
        residuals[name] = excess - lagrangian.offset(name, constraint)
    figures = [program.objective(x), _largest(residuals), stationarity, scale, evaluations]
    return x, multipliers, residuals, jnp.array(figures)


def box(program: Program, x: Variable) -> tuple[Variable, Variable]:
    """The program's bounds, with the blocks of x."""
    lower, upper = (jax.tree.broadcast(bound, x) for bound in program.bounds())
    return lower, upper


def _largest(residuals: Multipliers) -> Array:
    return jnp.array([0.0, *(jnp.abs(r).max(initial=0) for r in residuals.values())]).max()
